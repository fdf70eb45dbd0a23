"""The error of a run, from its difference from one with half the cells and steps.

The fronts are of first order, so the coarser run has about twice the error, and the difference is
about the error itself.
"""

from typing import Any

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.model.geometry import Shape
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.enthalpy.body import temperatures
from stefan_lib.solvers.enthalpy.layers import MASS, VOLUME, ZONE
from stefan_lib.solvers.enthalpy.stepping import History
from stefan_lib.solvers.enthalpy.steps import HELD
from stefan_lib.solvers.initial import Start
from stefan_lib.solvers.runs import largest_delay
from stefan_lib.solvers.solution import Event

TIMES = 10_000  # at which the fronts are compared, at most
RESTING = 0.9  # A front that has not moved since this share of the time is not merely on a stair.
ROUND_OFF = 1e3  # times the table's slack: a lesser change is no scale for an error


def of_start(start: Start, history: History, edges: Array) -> float:
    """In the cells with these `edges` at t = 0, against the profile that was given."""
    table = history.body.table
    cell = np.searchsorted(edges[1:-1], start.samples, side="right") + 1
    profile = table.base + temperatures(table, history.initial)[cell]
    zone = table.code[history.initial.piece[cell]] // 2
    return start.mismatch(profile, zone, span=np.ptp(history.totals.surface))


def of_fronts(problem: Problem, fine: History, coarse: History) -> float:
    """In the fronts of any transition, over the farthest that they get; from either face."""
    times = fine.totals.time[fine.totals.time <= coarse.totals.time[-1]]
    stride = 1 + len(times) // TIMES
    times = times[::-stride]  # from the last one back
    shape, zones, depths = Shape(problem.dimensions), [], []
    for history in (fine, coarse):
        layers = history.layers_at(times)
        edges = shape.radius(layers[..., VOLUME]) - problem.radius
        zones.append(layers[..., ZONE].astype(int))
        depths.append(np.pad(edges, [(0, 0), (1, 0)]))
    ends = np.array([depth[:, -1] for depth in depths])  # a slab's back moves with its fronts
    errors = [float(np.ptp(ends, axis=0).max() / ends.max())]
    for bound in range(len(fine.body.table.bounds)):
        hot = [zone > bound for zone in zones]
        errors.append(_disagreement(hot, depths))
        if problem.back is not None:
            from_back = [depth[:, -1:] - depth[:, ::-1] for depth in depths]
            errors.append(_disagreement([each[:, ::-1] for each in hot], from_back))
    return max(errors)


def _disagreement(hot: list[Any], depths: list[Array]) -> float:
    """The greatest width in which one run is hot and the other is not, over the deepest front.

    That is the distance between two fronts, but it also has a meaning when one run has a layer
    that the other lacks. Each run has a row for each time, of its layers and of their edges.
    """
    end = np.minimum(depths[0][:, -1:], depths[1][:, -1:])
    places, fronts = [], []
    for is_hot, depth in zip(hot, depths):
        is_front = is_hot[:, :-1] != is_hot[:, 1:]
        places += [np.where(is_front, depth[:, 1:-1], 0.0), np.where(is_hot[:, -1:], end, 0.0)]
        fronts.append(depth[:, 1:-1][is_front])
    if not fronts[0].size and not fronts[1].size:
        return 0.0
    if fronts[0].size and fronts[0].max() <= 0:
        return 1.0  # a layer that no cell is thin enough to hold
    # Inward from the end, the runs part at one of these places and agree again at the next.
    inward = np.sort(np.minimum(np.hstack(places), end))[:, ::-1]
    width = (inward[:, ::2].sum(axis=1) - inward[:, 1::2].sum(axis=1)).max()
    return float(width / max(np.concatenate(fronts).max(), width, LEAST_DIVISOR))


def of_resting_fronts(history: History, t: float) -> float:
    """Half a cell, over its mass from the nearer face, for a front that has stopped at `t`.

    It stops at the edge of a cell, and a coarser run may well stop at the same one.
    """
    now, earlier = (history.layers_at(time)[:-1, MASS] for time in (t, RESTING * t))
    edges, first = history.body.mass[:-1].cumsum(), history.layers(0)[:-1, MASS]
    resting = now[np.isin(now, earlier) & np.isin(now, edges[1:-1]) & ~np.isin(now, first)]
    cells = history.body.mass[np.searchsorted(edges, resting)]
    shares = cells / 2 / np.minimum(resting, edges[-1] - resting)
    return min(float(shares.max(initial=0.0)), 1.0)


def of_events(ours: list[Event], theirs: list[Event], t_end: float) -> float:
    """In the time of any event, over that of the run."""
    delay = largest_delay(ours, theirs)
    return 0.0 if delay is None else delay / t_end  # a layer that one run lacks counts by its width


def of_fields(fine: History, coarse: History) -> float:
    """In the heat through either face; and in the temperature, if there is no front to go by."""
    body = fine.body

    def gaps(ours: Array, theirs: Array) -> Array:
        there = [np.interp(coarse.totals.time, fine.totals.time, column) for column in ours.T]
        return np.abs(np.transpose(there) - theirs).max(axis=0)

    heat = fine.totals.heat.cumsum(axis=0)
    gap = gaps(heat, coarse.totals.heat.cumsum(axis=0)).max()
    moved = body.mass @ np.abs(fine.final.u - fine.initial.u) / 2  # within the body
    round_off = ROUND_OFF * body.table.slack[0] * body.mass[1:3].sum()
    error = gap / max(np.ptp(heat), moved, gap, round_off)
    if fine.totals.counts.max() > 1:
        return float(error)

    is_free = np.isnan(fine.steps.start[0, :, HELD])
    gap = gaps(fine.totals.surface, coarse.totals.surface)[is_free].max(initial=0.0)
    ours, theirs = (temperatures(body.table, run.final) for run in (fine, coarse))
    here, there = (run.body.mass.cumsum() - run.body.mass / 2 for run in (fine, coarse))
    gap = max(gap, np.abs(np.interp(there, here, ours) - theirs)[1:-1].max())
    span = np.ptp(np.append(fine.totals.surface, temperatures(body.table, fine.initial)))
    return float(max(error, gap / max(span, gap, ROUND_OFF * body.table.slack[-1])))
