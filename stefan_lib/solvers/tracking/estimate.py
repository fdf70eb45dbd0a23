"""The error of a run, from its difference from one with ten times the tolerance."""

import math
from itertools import pairwise

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.solvers.runs import largest_delay
from stefan_lib.solvers.tracking.solution import TrackingSolution

_LATE = 0.8  # of a step: a time at which it is less accurate than at its ends
SHARE = 1 / 3  # of the gap between two runs: the coarser has at least four times the error
_COMPARED = 200  # times between two events, at most


def late_in_steps(run: TrackingSolution) -> Array:
    """A time late in each step, and the last time."""
    ends = run.times
    return np.append(ends[:-1] + _LATE * np.diff(ends), run.t_end)


def of_run(fine: TrackingSolution, coarse: TrackingSolution) -> float:
    """An event's time counts against t_end, and a front or the mass removed against its largest."""
    delay = largest_delay(fine.events, coarse.events)
    if delay is None:
        return math.inf
    found: dict[object, list[Array]] = {}  # for each quantity, its values in the two runs
    compared = late_in_steps(coarse)
    for early, late in pairwise([fine.t_start, *(event.time for event in fine.events), math.inf]):
        # Near an event, the two may have different layers.
        first = compared.searchsorted(early + 2 * delay, side="right")
        times = compared[first : compared.searchsorted(late - 2 * delay)]
        if not len(times):
            continue
        times = times[:: -(1 + len(times) // _COMPARED)]  # from the last one back
        fronts = np.array([run.fronts(times, warn=False) for run in (fine, coarse)])
        for k, pair in enumerate(pairwise(fine.phases(times[0]))):
            found.setdefault(pair, []).append(fronts[:, :, k])
        if fine.problem.ablation:
            removed = np.array([fine.removed(times), coarse.removed(times)])
            found.setdefault("removed", []).append(removed)
    errors = [delay / fine.t_end]
    for ours, theirs in map(np.hstack, found.values()):
        errors.append(np.abs(ours - theirs).max() / max(ours.max(), LEAST_DIVISOR))
    return SHARE * float(max(errors))
