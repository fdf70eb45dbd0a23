"""Front tracking's entry point, which checks each run against a coarser one."""

import math

import numpy as np

from stefan_lib.model.errors import InputError, SolverError, finite, non_negative, warn
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.abilities import why_not
from stefan_lib.solvers.initial import Start
from stefan_lib.solvers.progress import Progress
from stefan_lib.solvers.runs import checked_start, warn_about_range
from stefan_lib.solvers.tracking import estimate
from stefan_lib.solvers.tracking.scales import Scales
from stefan_lib.solvers.tracking.solution import TrackingSolution

RTOL = 1e-6  # the default: far below what a plot or a measurement shows
_PROMISED = 10  # times rtol: the most error in a result, as those of the steps add up
_COARSER = 10  # the ratio of the tolerances of two runs, which sets their errors well apart
_LEAST_RTOL, _MOST_RTOL = 1e-12, 0.1  # with more, that promise would be empty
_TIGHTEST = _LEAST_RTOL / 2  # of a run's tolerance: below this, round-off rules,
_LOOSEST = 1e-4  # and above this, the coarser run may miss an event
_MARGIN = 0.7  # the first tolerance over rtol, with which most runs need no tightening
_TIGHTENINGS = 3  # that are always tried, as the error of a thin layer falls unevenly at first
_GAIN = 2  # any further one needs the last to have cut the error by this factor


def solve_tracking(
    problem: Problem,
    *,
    t_end: float,
    rtol: float = RTOL,
    t_start: float = 0.0,
    progress: bool = False,
) -> TrackingSolution:
    """Follow the layers of a plane body as they appear, move, vanish and ablate.

    Each layer has spectral elements that adapt to it, and time is stepped by a Radau IIA method.
    The run is compared with one ten times coarser, and tightened until the two agree. The first
    call on a machine compiles the kernel, which takes some seconds.

    Parameters
    ----------
    problem : Problem
        With any faces, constant properties, sharp transitions, and a start in one stable phase.
    t_end : float
        In s.
    rtol : float
        From 1e-12 to 0.1. The fronts and the mass removed are within 10 × `rtol` of the farthest
        that each gets, and the events within that share of `t_end`, or a warning says otherwise.
    t_start : float
        In s. Above 0, the run starts from the exact solution, so the problem must have one.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    TrackingSolution
        Ask it for ``fronts(t)``, ``temperature(x, t)``, ``events``, ``masses(t)``,
        ``removed(t)`` or ``energy_balance()``.

    Raises
    ------
    SolverError
        If the run cannot go on. The run so far is its ``partial``, as it is of the
        KeyboardInterrupt that stops a run.

    Examples
    --------
    A pulse of heat melts aluminium, which then freezes again.

    >>> import stefan_lib as sl
    >>> pulse = sl.HeatFlux(sl.Schedule([0, 0.1, 0.1], [6e7, 6e7, 0]))
    >>> run = sl.solve_tracking(sl.Problem(sl.load_material("aluminium"), pulse, 298), t_end=0.3)
    >>> for event in run.events:
    ...     print(f"{event.time:.4f} s: {event.phase} {event.kind}")
    0.0457 s: liquid appears
    0.1377 s: liquid vanishes
    >>> run.fronts(0.1).round(5)
    array([0.00066])
    """
    t_start, t_end = non_negative("t_start", t_start), finite("t_end", t_end)
    if t_end <= t_start:
        raise InputError(f"t_end ({t_end:g}) must be later than t_start ({t_start:g})")
    if not _LEAST_RTOL <= finite("rtol", rtol) <= _MOST_RTOL:
        raise InputError(f"rtol must lie between {_LEAST_RTOL:g} and {_MOST_RTOL:g}, not {rtol:g}")
    start = checked_start(problem, t_end, "tracking")
    if t_start > 0 and (reason := why_not(problem, "exact")):
        raise InputError(
            f"t_start must be 0: there is no exact solution to start from, as {reason}"
        )
    return track(start, rtol, progress, t_start)


def track(
    start: Start, rtol: float = RTOL, progress: bool = False, t_start: float = 0.0
) -> TrackingSolution:
    """The same, from arguments that have been checked."""
    from stefan_lib.solvers.tracking.stepping import March  # loads numba

    def attempt(tolerance: float) -> TrackingSolution | None:
        try:
            return March(scales, tolerance, t_start).finish(shown, "checking")
        except SolverError:
            return None

    promised = _PROMISED * rtol
    with np.errstate(all="ignore"), Progress(progress) as shown:  # trial steps may overflow
        scales, tolerance = Scales(start), min(_MARGIN * rtol, _LOOSEST)
        first = March(scales, tolerance, t_start)
        run = first.run
        shown.partial = lambda: run  # the finest that is complete, or else the first so far
        first.finish(shown, "tracking")
        del first
        coarse = attempt(_COARSER * tolerance)
        errors = [estimate.of_run(run, coarse) if coarse else math.inf]
        while (error := errors[-1]) > promised:
            tolerance /= _COARSER
            is_stuck = len(errors) > _TIGHTENINGS and error >= errors[-2] / _GAIN
            if is_stuck or tolerance < _TIGHTEST or not (finer := attempt(tolerance)):
                break
            run, coarse = finer, run
            errors.append(estimate.of_run(run, coarse))
        if coarse:
            times = estimate.late_in_steps(coarse)[::2]
            run.compare(coarse, times, np.unique(run.restarts), estimate.SHARE)
    run.error = max(error, run.mismatch)
    if error > promised:
        found = f"put the error at {error:.1g}" if error < math.inf else "disagree on the events"
        warn(
            f"the fronts may not be within {_PROMISED} × rtol = {promised:g}: runs at the two "
            f"tightest tolerances tried {found}"
        )
    if run.mismatch > promised:
        warn(
            f"the run misplaces {run.mismatch:.1g} of the heat of the initial temperature, which "
            "has features too fine to follow: give it as a table of x and values"
        )
    warn_about_range(start.problem, *run.extremes)
    return run
