"""The paper's sharp-interface method on a fixed grid: setting up a run, and its result."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.display import Tables
from stefan_lib.model.errors import InputError, SolverError, choose, count, finite, positive
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.exact import ExactSolution, require_self_similar, solve_exact
from stefan_lib.solvers.fixed_grid import limits
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.solution import Solution, within

_WORK_PER_CALL = 2 * 10**7  # cell-steps between two looks at an interrupt or the progress bar


def solve_fixed_grid(
    problem: Problem,
    *,
    cells: int,
    t_start: float,
    t_end: float,
    cfl: float | None = None,
    steps: int | None = None,
    length: float = 1.0,
    scheme: str = "published",
    save_at: Iterable[float] = (),
    progress: bool = False,
) -> "FixedGridSolution":
    """Run the paper's method on `cells` cells over `length` (m), from the exact solution.

    Give `steps`, or `cfl`: the step is then cfl Δx over the fastest front speed at `t_start`,
    shrunk until whole steps land on `t_end`. The temperature is kept at both of those times and
    at `save_at`. `scheme="in-phase"` keeps the convection stencil from reaching across a front,
    which restores second order on fine grids. `progress=True` shows a bar.
    """
    require_self_similar(problem, "solve_fixed_grid")
    scheme = choose("scheme", scheme, ("published", "in-phase"))
    cells, length = count("cells", cells, limits.MAX_CELLS), positive("length", length)
    if finite("t_start", t_start) <= 0:
        raise InputError(
            "t_start must be above 0, since every phase must be on the grid from the start: "
            "solve_tracking can start from 0"
        )
    if finite("t_end", t_end) <= t_start:
        raise InputError(f"t_end ({t_end:g} s) must be later than t_start ({t_start:g} s)")
    wanted = list(save_at) if np.iterable(save_at) else [save_at]
    saved = np.union1d(within("save_at", wanted, t_start, t_end, "s"), [t_start, t_end])
    if len(saved) * cells > limits.MAX_SAVED:
        raise InputError(
            f"save_at asks for {len(saved) * cells:.3g} temperatures, beyond the limit of "
            f"{limits.MAX_SAVED:,}: keep fewer times"
        )
    exact = solve_exact(problem)
    limits.check_grid(exact, cells, length, t_start, t_end)
    steps = limits.checked_steps(exact, cells, length / cells, t_start, t_end, cfl, steps)
    result = FixedGridSolution(exact, cells, length, np.linspace(t_start, t_end, steps + 1), scheme)
    result._run(saved, progress)
    return result


class FixedGridSolution(Solution):
    """`x` holds the cell centres and `times` the time levels.

    Values between them are interpolated linearly, in x also through the wall and the fronts.
    """

    def __init__(
        self, exact: ExactSolution, cells: int, length: float, times: Array, scheme: str
    ) -> None:
        self.problem, self.times, self.scheme = exact.problem, times, scheme
        self.t_start, self.t_end = float(times[0]), float(times[-1])
        self.x = (np.arange(cells) + 0.5) * (length / cells)
        self._exact, self._length = exact, length
        self._fronts = np.zeros((len(times), len(exact.phases()) - 1))
        self._profiles: dict[float, Array] = {}

    def _run(self, saved: Array, progress: bool) -> None:
        from tqdm.auto import tqdm

        from stefan_lib.solvers.fixed_grid import kernel  # loads numba

        exact, steps = self._exact, len(self.times) - 1
        dx, dt = self._length / len(self.x), (self.t_end - self.t_start) / steps
        base = exact._edge_temperatures[-1]
        r = np.array([phase.diffusivity for phase in exact._phases]) * dt / (2 * dx**2)
        setup = kernel.Setup(
            half_fourier=r,
            decay=2 * r / (1 + 2 * r + np.sqrt(1 + 4 * r)),
            conductance=np.array([phase.conductivity for phase in exact._phases]) * dt / dx**2,
            density=exact._densities,
            edge_temperature=np.array(exact._edge_temperatures) - base,
            enthalpy_jump=exact._sign * np.array([t.latent_heat for t in exact._transitions]),
            lead=1.0 if len(r) == 2 else 0.5,
            in_phase=self.scheme == "in-phase",
        )
        excess = np.pad(exact.temperature(self.x, self.t_start) - base, 2)
        excess[-2:] = -excess[-3:-5:-1]
        flow = np.pad(exact.velocity(self.x, self.t_start) * dt / dx, 2, mode="edge")
        speeds = exact.front_speeds(self.t_start) * dt / dx
        state = kernel.State(excess, excess.copy(), flow, flow.copy(), speeds, self._fronts)
        self._fronts[0] = exact.fronts(self.t_start) / dx

        level = 0
        with tqdm(total=steps, unit="step", unit_scale=True, disable=not progress) as bar:
            for time in saved.tolist():
                target = max(1, int(np.searchsorted(self.times, time)))
                while level < target:
                    goal = min(target, level + 1 + _WORK_PER_CALL // (len(self.x) + 200))
                    reached = kernel.advance(setup, state, level, goal)
                    self._check(level, reached, goal, dx)
                    bar.update(reached - level)
                    level = reached
                past = (self.times[level] - time) / (self.times[level] - self.times[level - 1])
                between = (1 - past) * state.temperature + past * state.old_temperature
                self._profiles[time] = base + between[2:-2]
        self._fronts *= dx

    def _check(self, first: int, reached: int, goal: int, dx: float) -> None:
        """Stop a run whose fronts have gone astray, in spite of the checks beforehand."""
        exact, times = self._exact, self.times[first : reached + 1]
        risky = self.times[1] - self.t_start > limits.stable_step(exact, dx, self.t_start)
        allowed = 0.02 if risky else 0.15
        close = abs(self._fronts[first : reached + 1] * dx / exact.fronts(times) - 1) < allowed
        if reached == goal and close.all():
            return
        time = float(times[-1 if close.all() else close.all(axis=1).argmin()])
        what = "a layer is thinner than the stencil"
        if not close.all():
            what = f"a front is over {allowed:.0%} from its exact position"
        cure = f"the grid is too coarse. Use cells={2 * len(self.x)} at the same CFL number"
        if self._length < limits.needed_length(exact, time):
            longer = limits.longer_grid(exact, len(self.x), self._length, self.t_end)
            cure = f"the far end is felt. Use {longer}"
        elif risky:
            safe = limits.safe_setting(exact, dx, self.t_start, self.t_end)
            cure = f"the step is unstable. Lower the CFL number to {safe}"
        raise SolverError(f"at t = {time:.6g} s {what}: {cure}, or use solve_tracking", time)

    def phases(self, t: float = 1.0) -> tuple[str, ...]:
        return self._exact.phases()

    def fronts(self, t: ArrayLike) -> Array:
        t = self._times(t)
        result = np.empty((*t.shape, self._fronts.shape[1]))
        for k, history in enumerate(self._fronts.T):
            result[..., k] = np.interp(t, self.times, history)
        return result

    def temperature(self, x: ArrayLike, t: ArrayLike) -> Any:
        def profile(x: Array, t: float) -> Array:
            nearest = min(self._profiles, key=lambda time: abs(time - t))
            if not math.isclose(nearest, t, rel_tol=1e-12):
                raise InputError(
                    f"the temperature was not kept at t = {t:.12g} s (the nearest kept time is "
                    f"{nearest:.12g} s): add it to save_at"
                )
            nodes = np.concatenate([[0.0], self.fronts(t), [self._length], self.x])
            values = np.concatenate([self._exact._edge_temperatures, self._profiles[nearest]])
            order = np.argsort(nodes, kind="stable")
            return np.interp(x, nodes[order], values[order])

        return self._time_by_time(profile, x, t, self._length)

    def _tables(self) -> Tables:
        names = self.phases()
        rows = [
            ("scheme", self.scheme),
            ("grid", f"{len(self.x):,} cells over {self._length:g} m"),
            ("time", f"{len(self.times) - 1:,} steps from {self.t_start:g} s to {self.t_end:g} s"),
        ]
        for behind, beyond, position in zip(names, names[1:], self._fronts[-1]):
            rows.append((f"{behind} | {beyond} at the end", f"{position:.7g} m"))
        return [(f"Fixed-grid run for {self.problem.material.name}", rows)]
