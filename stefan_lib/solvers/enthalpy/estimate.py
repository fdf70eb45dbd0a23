"""The error of a run, from its difference from one with half the cells and steps.

The fronts are of first order, so the coarser run has about twice the error, and the difference is
about the error itself.
"""

import numpy as np

from stefan_lib.model.problem import Problem
from stefan_lib.solvers.enthalpy.body import Shape
from stefan_lib.solvers.enthalpy.layers import VOLUME, ZONE
from stefan_lib.solvers.enthalpy.record import Record
from stefan_lib.solvers.enthalpy.steps import HELD
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.solution import Event

TIMES = 20_000  # at which the fronts are compared, at most


def of_fronts(problem: Problem, fine: Record, coarse: Record) -> float:
    """The width in which the runs are on different sides of a transition, over its fronts' reach.

    That is the distance between two fronts, but it also has a meaning when one run has a layer
    that the other lacks. The reach is the farthest that they get from the nearer face.
    """
    times = fine.totals.time[fine.totals.time <= coarse.totals.time[-1]]
    times = times[:: -1 - len(times) // TIMES]
    runs = fine.layers_at(times), coarse.layers_at(times)
    zones = [layers[..., ZONE] for layers in runs]
    shape = Shape(problem.dimensions)
    depths = [shape.radius(layers[..., VOLUME]) - problem.radius for layers in runs]
    back, worst = np.maximum(depths[0][:, -1:], depths[1][:, -1:]), 0.0
    for bound in range(len(fine.body.law.bounds)):
        places, reaches = [], []
        for zone, depth in zip(zones, depths):
            hot = zone > bound
            is_front = hot[:, :-1] != hot[:, 1:]
            places += [np.where(is_front, depth[:, :-1], 0.0), np.where(hot[:, -1:], back, 0.0)]
            reaches.append(np.minimum(depth, depth[:, -1:] - depth)[:, :-1][is_front])
        # Inward from the back, the runs part at one of these places and agree again at the next.
        inward = np.sort(np.hstack(places))[:, ::-1]
        width = (inward[:, ::2].sum(axis=1) - inward[:, 1::2].sum(axis=1)).max()
        if reaches[0].size and reaches[0].max() <= 0:
            return 1.0  # a layer that no cell is thin enough to hold
        if width > 0 and (reach := np.concatenate(reaches).max(initial=0.0)):
            worst = max(worst, width / max(reach, width))
    return float(worst)


def of_events(ours: list[Event], theirs: list[Event], t_end: float) -> float:
    """In the time of any event, over that of the run."""
    fine, coarse = (sorted((e.phase, e.kind, e.time) for e in run) for run in (ours, theirs))
    if [event[:2] for event in fine] != [event[:2] for event in coarse]:
        return 0.0  # a layer that only one run has counts by its width
    return max((abs(a[2] - b[2]) for a, b in zip(fine, coarse)), default=0.0) / t_end


def of_faces(fine: Record, coarse: Record) -> float:
    """In the heat through either face; and in its temperature, if there is no front to go by."""

    def gaps(ours: Array, theirs: Array, round_off: float) -> Array:
        there = [np.interp(coarse.totals.time, fine.totals.time, column) for column in ours.T]
        largest = np.abs(np.transpose(there) - theirs).max(axis=0)
        return largest / max(np.ptp(ours), largest.max(), 1e3 * round_off)

    slack, heat = fine.body.law.slack, fine.totals.heat.cumsum(axis=0)
    errors = gaps(heat, coarse.totals.heat.cumsum(axis=0), slack[0] * fine.body.mass[1:3].sum())
    if fine.totals.counts.max() == 1:
        free = np.isnan(fine.steps.start[0, :, HELD])
        errors = np.append(
            errors, gaps(fine.totals.surface, coarse.totals.surface, slack[-1])[free]
        )
    return float(errors.max())
