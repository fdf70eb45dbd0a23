"""The result of a fixed-grid run."""

import math

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.display import Tables
from stefan_lib.model.errors import InputError
from stefan_lib.solvers.fixed_grid.stepping import March
from stefan_lib.solvers.solution import ROUND_OFF, Solution


class FixedGridSolution(Solution):
    """What `solve_fixed_grid` returns: a `Solution` with no heat flux, flow or totals.

    Fronts are linear between the time levels. The temperature is linear between the wall, the cell
    centres and the fronts, and is kept at `t_start`, `t_end` and `save_at` only.

    Attributes
    ----------
    x : numpy.ndarray
        The cell centres (m).
    times : numpy.ndarray
        The time levels (s), from `t_start` to `t_end`.
    scheme : str
        "published" or "in-phase".
    error : float
        The largest relative error of any front at any time level, against the exact solution.
        With no front, the largest error of the last temperature profile, over its range.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> problem = sl.Problem(sl.load_material("aluminium"), 2200.0, 298.0)
    >>> run = sl.solve_fixed_grid(problem, cells=320, t_start=6, t_end=8, cfl=0.005)
    >>> len(run.x), len(run.times), round(run.error, 4)
    (320, 174, 0.0019)
    """

    solver = "fixed_grid"
    cells: int

    def __init__(self, march: March) -> None:
        grid, done = march.grid, slice(march.level + 1)
        self.problem, self.scheme = march.exact.problem, march.scheme
        self.x, self.times = grid.centres(), march.times[done]
        self.t_start, self.t_end = grid.t_start, float(self.times[-1])
        self._layers, self._x_end = march.exact.layers, grid.length
        self._positions, self._profiles = march.fronts[done] * grid.dx, march.profiles
        self.cells, self.error = grid.cells, march.front_error
        drop = abs(self._layers[0].near_temperature - self._layers[0].far_temperature)
        if len(self._layers) == 1 and drop and grid.t_end in self._profiles:
            x = np.linspace(0, grid.length, 4 * grid.cells + 1)  # between the centres too
            misses = self.temperature(x, grid.t_end) - march.exact.temperature(x, grid.t_end)
            self.error = float(abs(misses).max() / drop)

    def phases(self, t: float = 1.0) -> tuple[str, ...]:
        """The name of each layer, from the wall outward. They are the same at every `t`."""
        return self._phases(t)

    def _phases(self, t: float) -> tuple[str, ...]:
        return tuple(layer.phase.name for layer in self._layers)

    def _fronts(self, t: Array) -> Array:
        result = np.empty((*t.shape, self._positions.shape[1]))
        for k, positions in enumerate(self._positions.T):
            result[..., k] = np.interp(t, self.times, positions)
        return result

    def _temperature(self, x: Array, t: float) -> Array:
        nearest = min(self._profiles, key=lambda time: abs(time - t))
        if not math.isclose(nearest, t, rel_tol=ROUND_OFF):
            show = self.problem.material.units.show
            raise InputError(
                f"the temperature was not kept at t = {show(t, 's', '.12g')} (the nearest kept "
                f"time is {show(nearest, 's', '.12g')}): add it to save_at"
            )
        at_edges = [layer.near_temperature for layer in self._layers]
        at_edges.append(self._layers[-1].far_temperature)
        nodes = np.concatenate([[0.0], self.fronts(t), [self._x_end], self.x])
        values = np.concatenate([at_edges, self._profiles[nearest]])
        order = np.argsort(nodes, kind="stable")
        return np.interp(x, nodes[order], values[order])

    def _tables(self) -> Tables:
        names, show = self.phases(), self.problem.material.units.show
        span = f"from {show(self.t_start, 's')} to {show(self.t_end, 's')}"
        rows = [
            ("scheme", self.scheme),
            ("grid", f"{len(self.x):,} cells over {show(self._x_end, 'm')}"),
            ("time", f"{len(self.times) - 1:,} steps {span}"),
        ]
        for behind, beyond, position in zip(names, names[1:], self._positions[-1]):
            rows.append((f"{behind} | {beyond} at the end", show(position, "m", ".7g")))
        measured = "a front" if len(names) > 1 else "the temperature"
        rows.append((f"largest error of {measured}", f"{100 * self.error:.2g} %"))
        return [(f"Fixed-grid run for {self.problem.material.name}", rows)]
