"""The cells and the steps: their spacing, their limits, and the start cut into cells."""

from typing import NamedTuple

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.model.errors import InputError
from stefan_lib.model.geometry import Shape
from stefan_lib.solvers.enthalpy.body import Body, State
from stefan_lib.solvers.enthalpy.kirchhoff import KirchhoffTable, locate, tabulate
from stefan_lib.solvers.faces import WALL
from stefan_lib.solvers.initial import Start

MOST_CELLS = 100_000
MOST_STEPS = 2_000_000
MOST_WORK = 1e10  # cells × (steps + cells), since each cell that a front crosses costs a solve
EVEN = 1e-9  # a lesser growth of the scale, as a logarithm, would make its formulas 0/0


class Grid(NamedTuple):
    edges: Array  # of the cells, as depths
    times: Array


def refuse_if_absurd(cells: int, steps: int) -> None:
    if steps > MOST_STEPS or cells * (steps + cells) > MOST_WORK:
        raise InputError(
            f"{cells:,} cells and {steps:,} steps are too many: the limits are {MOST_STEPS:,} "
            f"steps, and {MOST_WORK:.0e} for cells × (steps + cells). Ask for fewer, or shorten "
            "the run"
        )


def table_for(start: Start) -> KirchhoffTable:
    """All counts from the far end, whose large cells have the most to lose to round-off."""
    base, far = float(start.profile[-1]), start.zones[start.zone_of(start.profile)[-1]]
    return tabulate(start.zones, base, hotter=base == far.low)


def cut(start: Start, table: KirchhoffTable, edges: Array) -> tuple[Body, State]:
    """The body in cells with these edges, and its state."""
    shape, radius = Shape(start.problem.dimensions), start.problem.radius
    profile = np.pad(_mean_temperatures(start, edges), 1, mode="edge")
    T, zone = profile - table.base, start.zone_of(profile)
    piece, faces = locate(table, T, zone), [0, -1]
    piece[faces] = locate(table, T[faces], zone[faces], face=True)
    offset = (T - table.T[piece]) / table.dT[piece]
    volume = np.diff(edges) * shape.mean_area(radius + edges[:-1], radius + edges[1:])
    mass = np.pad(volume, 1) / (table.v[piece] + table.dv[piece] * offset)
    phi = table.phi[piece] + table.slope[piece] * offset
    flow = -np.diff(phi) * 2 * shape.area(radius + edges) ** 2 / (mass[:-1] + mass[1:])
    hollow, wall_area = shape.volume(radius), shape.area(radius) or 1.0
    kelvin = table.base - start.faces[WALL].absolute_zero
    body = Body(table, mass, shape.dimensions, hollow, wall_area, kelvin)
    return body, State(table.u[piece] + offset, piece, flow)


def _mean_temperatures(start: Start, edges: Array) -> Array:
    """Over each cell's volume, so that a feature keeps its heat even if no cell resolves it."""
    points = np.union1d(start.samples, edges)
    x, firsts = start.problem.radius + points, np.searchsorted(points, edges[:-1])
    volumes = np.diff(points) * Shape(start.problem.dimensions).mean_area(x[:-1], x[1:])
    values = start.temperature((points[:-1] + points[1:]) / 2)
    means = np.add.reduceat(volumes * values, firsts) / np.add.reduceat(volumes, firsts)
    # Round-off must not take a cell that is at a transition off it.
    return np.clip(means, np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts))


def graded(points: Array, scales: Array) -> Array:
    """The largest scales below these that grow no faster than the distance covered."""
    return np.minimum(scales, points + np.minimum.accumulate(scales - points))


class Spacing:
    """Intervals in proportion to a local scale, which is linear between `points`.

    The intervals end on all the `breakpoints`, which include both ends and are among the points.
    `units` is the length of the line, measured everywhere in its local scale.
    """

    def __init__(self, points: Array, scales: Array, breakpoints: Array) -> None:
        self.points, self.scales, self.breakpoints = points, scales, breakpoints
        growth = np.diff(np.log(scales))
        self._growth = np.where(np.abs(growth) < EVEN, EVEN, growth)
        lengths = np.diff(points) / scales[:-1] * self._growth / np.expm1(self._growth)
        self._measure = np.append(0.0, lengths.cumsum())
        self._at_breakpoints = self._measure[np.searchsorted(points, breakpoints)]
        self.units = float(self._measure[-1])

    def counts(self, per_unit: float, least: int) -> Array:
        """The number of intervals between each two breakpoints."""
        return np.maximum(np.round(per_unit * np.diff(self._at_breakpoints)), least).astype(int)

    def share_out(self, total: int, least: int) -> Array:
        """Counts that add up to `total`, unless it takes more to give each its `least`."""
        lengths = np.diff(self._at_breakpoints)
        spare = total - least * len(lengths)
        if spare <= 0:
            return np.full(len(lengths), least)
        wanted = np.maximum(total * lengths / self.units - least, 0.0).cumsum()
        return least + np.diff(np.round(spare * wanted / wanted[-1]), prepend=0).astype(int)

    def divide(self, counts: Array) -> Array:
        """The ends of the intervals, with that many between each two breakpoints."""
        at_breakpoints = np.append(0, counts.cumsum())
        measure = np.interp(np.arange(at_breakpoints[-1] + 1), at_breakpoints, self._at_breakpoints)
        i = np.searchsorted(self._measure, measure, side="right").clip(1, len(self.points) - 1) - 1
        length = np.maximum(np.diff(self._measure)[i], LEAST_DIVISOR)
        growth, part = self._growth[i], np.minimum((measure - self._measure[i]) / length, 1.0)
        ends = self.points[i] + np.diff(self.points)[i] * np.expm1(part * growth) / np.expm1(growth)
        ends[at_breakpoints] = self.breakpoints
        return np.unique(np.clip(ends, self.breakpoints[0], self.breakpoints[-1]))
