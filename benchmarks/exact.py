"""The exact solutions."""

import json
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import ALUMINIUM, PAPER, Row, seconds, yardstick
from scipy.optimize import fsolve
from scipy.special import erfc

import stefan_lib as sl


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


def reference_problems(name: str) -> list[sl.Problem]:
    path = Path(__file__).parents[1] / "tests" / "reference" / f"{name}.json"
    return [sl.load_case(entry["case"]) for entry in json.loads(path.read_text())["cases"]]


def rows() -> Iterator[Row]:
    solution = sl.solve_exact(PAPER)
    assert np.allclose(fsolve(paper_equations, [0.9, 1.0]), [solution.lambda_, solution.beta])
    ours = seconds(lambda: sl.solve_exact(PAPER), 200)
    yield "solve_exact / fsolve", ours / seconds(lambda: fsolve(paper_equations, [0.9, 1]), 200), 10
    x = np.linspace(0, 0.15, 10**6)
    eta = x / (2 * math.sqrt(ALUMINIUM.phases[0].diffusivity * 5))
    ours = seconds(lambda: solution.temperature(x, 5.0), tries=9)
    yield "temperature / erfc, a million points", ours / seconds(lambda: erfc(eta), tries=9), 4

    dgtsv = yardstick()
    for name, what, most in (("real", "real material", 40_000), ("curved", "curved front", 4_000)):
        solves = [partial(sl.solve_exact, problem) for problem in reference_problems(name)]
        slowest = max(map(seconds, solves))
        yield f"solve_exact, the slowest {what} of the references / dgtsv", slowest / dgtsv, most
    steel = sl.Problem(sl.load_material("steel-316l").vary("melting", width=33), 600, 1800)
    for what, problem, most in (
        ("over a melting range", steel, None),
        ("round a line source", sl.load_case("line-source"), 40_000),
        ("round a bubble", sl.load_case("scriven"), 40_000),
    ):
        solution = sl.solve_exact(problem)
        x = np.linspace(0, 2 * solution.fronts(1.0)[-1], 10**6)
        ours = seconds(partial(solution.temperature, x, 1.0))
        yield f"temperature {what}, a million points / dgtsv", ours / dgtsv, most
