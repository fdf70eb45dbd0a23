"""The error of a run, from its difference from one with half the cells and steps.

The fronts are of first order, so the coarser run has about twice the error, and the difference is
about the error itself.
"""

import numpy as np

from stefan_lib.solvers.enthalpy.result import EnthalpySolution
from stefan_lib.solvers.flow import Array

TIMES = 20_000  # at which the two are compared, at most


def difference(fine: EnthalpySolution, coarse: EnthalpySolution) -> float:
    """The largest relative difference in the fronts, the thicknesses and the times of events."""
    times = coarse.times[coarse.times <= fine.t_end]
    times = times[:: -1 - len(times) // TIMES]
    thicknesses = fine.amounts(times)[1], coarse.amounts(times)[1]
    gaps = np.abs(np.subtract(*thicknesses)).max(axis=0)
    thickest = np.maximum(np.max(thicknesses, axis=(0, 1)), 1e-300)
    return float(max(_of_fronts(fine, coarse, times), *gaps / thickest, _of_events(fine, coarse)))


def _of_fronts(fine: EnthalpySolution, coarse: EnthalpySolution, times: Array) -> float:
    """The width in which the runs are on different sides of a transition, over its farthest front.

    That is the distance between two fronts, but it also has a meaning when one run has a layer
    that the other lacks.
    """
    outlines = fine.outline(times), coarse.outline(times)
    wall, worst = fine.problem.radius, 0.0
    back = np.maximum(*(edges[:, -1:] for _, edges in outlines))
    for bound in range(max(zones.max() for zones, _ in outlines)):
        fronts, backs = [], []
        for zones, edges in outlines:
            hot = zones > bound
            fronts.append(np.where(hot[:, :-1] != hot[:, 1:], edges[:, 1:-1], wall))
            backs.append(np.where(hot[:, -1:], back, wall))
        # Inward from the back, the runs part at one of these places and agree again at the next.
        inward = np.sort(np.hstack(fronts + backs) - wall)[:, ::-1]
        width = inward[:, ::2].sum(axis=1) - inward[:, 1::2].sum(axis=1)
        if farthest := np.hstack(fronts).max(initial=0.0):
            worst = max(worst, width.max() / farthest)
    return worst


def _of_events(fine: EnthalpySolution, coarse: EnthalpySolution) -> float:
    ours, theirs = (sorted((e.phase, e.kind, e.time) for e in run.events) for run in (fine, coarse))
    if [event[:2] for event in ours] != [event[:2] for event in theirs]:
        return 0.0  # a layer that only one run has counts by its thickness
    return max((abs(a[2] - b[2]) for a, b in zip(ours, theirs)), default=0.0) / fine.t_end
