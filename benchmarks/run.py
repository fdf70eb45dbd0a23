"""Speed, as ratios to a yardstick that is timed in the same run. Name groups to run only those."""

import io
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from timeit import repeat

import numpy as np
from scipy.linalg.lapack import dgtsv
from scipy.optimize import fsolve
from scipy.special import erfc

import stefan_lib as sl

Row = tuple[str, float, float | None]  # what, its measured value, and the most that it should be
ALUMINIUM = sl.load_material("aluminium")
PAPER = sl.Problem(ALUMINIUM, 5000.0, 298.0)


def seconds(work: Callable[[], object], number: int = 1, tries: int = 3) -> float:
    return min(repeat(work, number=number, repeat=tries)) / number


def yardstick() -> float:
    """One LAPACK solve of a tridiagonal system of 1280 rows."""
    off, diagonal = -np.ones(1279), np.full(1280, 4.0)
    return seconds(lambda: dgtsv(off, diagonal, off, diagonal), 2000, 5)


def megabytes(call: str) -> float:
    """The peak memory of a fresh process that makes this call."""
    code = (
        f"from run import *; {call}; import resource; "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent))
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def paper_equations(root: np.ndarray) -> tuple[float, float]:
    """In scalar arithmetic, which is the quickest way to write them in Python."""
    (S, L, V), (melt, boil), (lam, beta) = ALUMINIUM.phases, ALUMINIUM.transitions, root.tolist()
    s, l, v = math.sqrt(S.diffusivity), math.sqrt(L.diffusivity), math.sqrt(V.diffusivity)  # noqa: E741
    near, far = lam * V.density / L.density, beta * s / l - lam * (1 - V.density / L.density)
    z_v, z_s, pi = lam * l / v, far * L.density * l / (S.density * s), math.sqrt(math.pi)
    liquid = L.conductivity * (boil.temperature - melt.temperature) / (pi * l)
    liquid /= math.erf(far) - math.erf(near)
    vapour = V.conductivity * (5000 - boil.temperature) * math.exp(-(z_v**2)) / math.erf(z_v)
    solid = S.conductivity * (melt.temperature - 298) * math.exp(-(z_s**2)) / math.erfc(z_s)
    return (
        vapour / (pi * v) - liquid * math.exp(-(near**2)) - V.density * lam * l * boil.latent_heat,
        liquid * math.exp(-(far**2)) - solid / (pi * s) - L.density * far * l * melt.latent_heat,
    )


def exact() -> Iterator[Row]:
    solution = sl.solve_exact(PAPER)
    assert np.allclose(fsolve(paper_equations, [0.9, 1.0]), [solution.lambda_, solution.beta])
    ours = seconds(lambda: sl.solve_exact(PAPER), 200)
    yield "solve_exact / fsolve", ours / seconds(lambda: fsolve(paper_equations, [0.9, 1]), 200), 10
    x = np.linspace(0, 0.15, 10**6)
    eta = x / (2 * math.sqrt(ALUMINIUM.phases[0].diffusivity * 5))
    ours = seconds(lambda: solution.temperature(x, 5.0), tries=9)
    yield "temperature / erfc, a million points", ours / seconds(lambda: erfc(eta), tries=9), 4


def largest_run() -> int:
    return len(sl.solve_fixed_grid(PAPER, cells=1280, t_start=1, t_end=5, cfl=1e-4).times) - 1


def grid() -> Iterator[Row]:
    steps = largest_run()
    yield (
        "a step of the paper's largest run / dgtsv",
        seconds(largest_run) / steps / yardstick(),
        0.25,
    )
    yield "  its peak memory (MB)", megabytes("largest_run()"), 400


def pulses(count: int) -> None:
    times = [8 * k + t for k in range(count) for t in (0, 1, 2, 4)]
    wall = sl.Schedule(times, [298, 5000, 5000, 298] * count)
    sl.solve_tracking(sl.Problem(ALUMINIUM, wall, 298.0), t_end=8.0 * count)


def tracking() -> Iterator[Row]:
    def paper() -> np.ndarray:
        return sl.solve_tracking(PAPER, t_start=1, t_end=5, rtol=1e-9).fronts(times)

    times = np.linspace(1, 5, 101)
    yield "the paper's case at rtol=1e-9 / dgtsv", seconds(paper) / yardstick(), 10_000
    yield "  its fronts' error", abs(paper() / sl.solve_exact(PAPER).fronts(times) - 1).max(), 1e-8
    one = seconds(lambda: pulses(1))
    yield "the full cycle / dgtsv", one / yardstick(), 150_000
    yield "  its peak memory (MB)", megabytes("pulses(1)"), 400
    yield "ten cycles / one", seconds(lambda: pulses(10), tries=2) / one, None


def tables() -> Iterator[Row]:
    def verify(rows: int) -> float:
        x = (np.arange(rows) + 0.5) / rows
        np.savetxt(path, np.column_stack([x, solution.temperature(x, 5)]), header="x T")
        return seconds(lambda: sl.verify(PAPER, path, time=5))

    with tempfile.TemporaryDirectory() as folder:
        path, solution = Path(folder, "big.dat"), sl.solve_exact(PAPER)
        small, large = verify(10**5), verify(10**6)
        yield (
            "verify / numpy.loadtxt, a million rows",
            large / seconds(lambda: np.loadtxt(path)),
            None,
        )
        yield "verify, a million rows / a tenth of them", large / small, None


def explorer() -> Iterator[Row]:
    from matplotlib.figure import Figure

    from stefan_lib import plots

    def plain() -> None:
        figure = Figure((9.5, 3.6))
        for ax in figure.subplots(1, 2):
            ax.plot([0, 1])
        figure.savefig(io.BytesIO())

    wall = plots.explorer().children[1]
    ours = seconds(lambda: setattr(wall, "value", wall.value + 1), 5)
    yield "a move of a slider / drawing two bare axes", ours / seconds(plain, 5), None
    yield "  in seconds", ours, 0.3


def sweep() -> Iterator[Row]:
    import papermill

    from stefan_lib.workbook.course import TEMPLATE

    walls = np.linspace(1500, 5000, 20).tolist()
    cases = {
        "fixed": {"material": "aluminium", "initial_temperature": 298.0},
        "vary": {"wall": walls},
    }

    def serial() -> None:
        for wall in walls:
            output = Path(folder, f"{wall}.ipynb")
            papermill.execute_notebook(
                TEMPLATE,
                output,
                {"wall": wall},
                progress_bar=False,
                extra_arguments=["--log-level=ERROR"],
            )

    with tempfile.TemporaryDirectory() as folder:
        ours = seconds(lambda: sl.run_sweep(cases, folder, jobs=2, progress=False), tries=1)
        yield (
            "20 cases in two jobs / a serial papermill loop",
            ours / seconds(serial, tries=1),
            0.65,
        )


if __name__ == "__main__":
    groups = {group.__name__: group for group in (exact, grid, tracking, tables, explorer, sweep)}
    print(f"One dgtsv call of 1280 rows takes {yardstick() * 1e6:.1f} µs here.")
    for name in sys.argv[1:] or groups:
        for what, value, most in groups[name]():
            verdict = (
                "" if most is None else f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
            )
            print(f"{what:50}{value:10.3g}   {verdict}", flush=True)
