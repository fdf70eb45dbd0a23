"""Why a run is far from its reference. Nothing is corrected: each finding is a warning."""

from collections.abc import Iterator, Sequence

import numpy as np

from stefan_lib.solvers.solution import Solution
from stefan_lib.verification import space
from stefan_lib.verification.advice import UNLIKE, advice_for, in_words
from stefan_lib.verification.fractions import FractionProfile
from stefan_lib.verification.norms import ROUND_OFF, local_spacing, norms
from stefan_lib.verification.reading import Reading
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison, Report, order_of
from stefan_lib.verification.samples import FrontHistory, Profile, Samples

_CONVERGING = 0.7  # an order: errors that fall so fast are the grid's, and no number is fitted
_STALLED = 0.4  # an order: below the ½ that a smeared front has
_LUCKLESS = 0.5  # an order over three grids that one poor pair does not explain
_SAME_ERROR = 0.6  # of its size: the errors of two runs that differ by less look alike
_LEVEL = 1.4  # the ratio within which the errors of runs without an order count as level
_WELL_ABOVE = 10  # times the reference's own error, or round-off: an error that is the run's
_AT_THE_FLOOR = 3  # times the reference's own error, whose estimate is good to about that
_BEYOND_THE_BACK = 1.05  # times the body's extent: ghost cells reach less far
_STANDS_OUT = 1.1  # times the L2: an error at the far end that is more than a uniform one
_FELT = 2.5  # the factor within which an error at the far end is like the change there
_IN_STEP = 0.9  # the share of a history's moves that go the reference's way, even if very coarse
_COARSEST_DEPTHS = (0.2, 1.5)  # of a front within a cell or two, over its true depth
_COARSEST_PROBE = 0.3  # of the case's range: the error of a probe in a cell that is melting
_LAYER_ERRORS, _LAYER_CELLS = 2, 1.5  # front errors plus cells, by which a layer's edges may be off
_UNFELT = 0.25  # of a short domain: the part that its far end has hardly changed


def check(report: Report, readings: Sequence[Reading], reference: Reference) -> list[str]:
    """The warnings about each run, and then about the runs together."""
    finest, solution, found, is_misread = report.coarse_to_fine[-1], reference.solution, [], False
    orders = [report.order, *report.pairwise_orders[-1:]]
    is_converging = any(order and order.l2 > _CONVERGING for order in orders)
    for reading, result in zip(readings, report.files):
        samples = reading.samples
        size = samples.size(result.expected, solution)
        error = result.l2 / size if size else 0.0
        outside, doubts = _outside_the_body(samples, solution), _near_the_reference(result, report)
        # Any coarse grid lags, so a clock is judged by the finest alone.
        may_shift = result is finest and not outside and not doubts
        with np.errstate(over="ignore", invalid="ignore"):  # a run that blew up gets no advice
            advice = advice_for(reading, reference, error, not is_converging, may_shift)
        is_misread |= any("time_shift" not in suggestion.options for suggestion in advice)
        causes = list(map(in_words, advice)) or outside or _short_domain(samples, result, solution)
        is_bettered = is_converging and result is not finest
        if error > UNLIKE and not (causes or is_bettered or _follows(samples, result, solution)):
            causes = [_no_resemblance(samples, result, solution)]
        causes = causes or _displaced_layer(samples, result, report)
        found += [f"{result.path}: {note}" for note in [*_notes(samples), *causes, *doubts]]
    return found + ([] if is_misread else _stalled(report))


def _notes(run: Samples) -> Iterator[str]:
    if isinstance(run, Profile) and run.time == 0 and run.options.time is None:
        yield "the data are at t = 0, when nothing has happened: if that is not so, give --time"
    yield from run.log.warnings


def _follows(run: Samples, result: Comparison, solution: Solution) -> bool:
    """Whether a history rises and falls with the reference, as even a very coarse run's does."""
    if not run.is_history:
        return False
    moves, true_moves = np.diff(run.values, axis=0), np.diff(result.expected, axis=0)
    if (moves * np.sign(true_moves)).sum() <= _IN_STEP * np.abs(moves).sum():
        return False
    if isinstance(run, FrontHistory):
        depth, true = (x[-1] - solution.problem.radius for x in (run.values, result.expected))
        least, most = _COARSEST_DEPTHS
        return bool(((least * true < depth) & (depth < most * true)).all())
    is_near = result.l2 < _COARSEST_PROBE * run.temperature_range(solution)
    return run.options.field == "temperature" and is_near


def _no_resemblance(run: Samples, result: Comparison, solution: Solution) -> str:
    if result.front is not None:
        found = f"they put the front at {result.front:.4g}, and it at {result.expected_front:.4g}"
    else:
        found = (
            f"they go from {run.values.min():.4g} to {run.values.max():.4g}, and it from "
            f"{result.expected.min():.4g} to {result.expected.max():.4g}"
        )
    warning = (
        f"the data do not resemble the reference: {found}. Check what was read (the columns, their "
        "units and the time), and that the case is the one that was run"
    )
    if solution.problem.ablation and not run.is_history:
        warning += ". Distances count from the receding surface: give its place as --wall-position"
    return warning


def _outside_the_body(run: Samples, solution: Solution) -> list[str]:
    """A code that leaves out a change of density keeps the first thickness, which is let pass."""
    end, show = solution.back([0.0, run.latest]).max(), solution.problem.material.units.show
    if run.farthest < _BEYOND_THE_BACK * end:
        return []
    return [
        f"the data reach {show(run.farthest, 'm', '.4g')}, but the body ends at "
        f"{show(end, 'm', '.4g')}: check the thickness in the case file, or leave the rest out "
        f"with --x-range 0 {end:.4g}"
    ]


def _displaced_layer(run: Samples, result: Comparison, report: Report) -> list[str]:
    """Of a phase between two others, the implied front tells how much there is, but not where."""
    if not isinstance(run, FractionProfile):
        return []
    phase, before, is_outermost = run.front.order
    found, true = (run.weights * shares[:, 0] for shares in (run.values, result.expected))
    if is_outermost or not before or min(found.sum(), true.sum()) <= 0:
        return []
    shift = np.average(run.points, weights=found) - np.average(run.points, weights=true)
    if abs(shift) < _LAYER_ERRORS * result.l2 + _LAYER_CELLS * run.spacing:
        return []
    return [
        f"the {phase} lies {report.units.show(abs(shift), 'm', '.2g')} "
        f"{'farther out' if shift > 0 else 'farther in'} than the reference's, which this error "
        f"does not show: verify the fraction of the {before[-1]} too"
    ]


def _short_domain(run: Samples, result: Comparison, solution: Solution) -> list[str]:
    """The error at the far end stands out, and is like an endless body's own change there."""
    problem, show = solution.problem, solution.problem.material.units.show
    is_endless_plane = problem.thickness is None and problem.dimensions == 1
    if run.is_history or run.options.field != "temperature" or not is_endless_plane:
        return []
    error, start = (run.values - result.expected)[-1, 0], solution.temperature(run.farthest, 0.0)
    change = result.expected[-1, 0] - start
    noise = max(_STANDS_OUT * result.l2, _WELL_ABOVE * ROUND_OFF * np.abs(result.expected).max())
    if abs(error) < noise or not abs(change) / _FELT < abs(error) < _FELT * abs(change):
        return []
    end = space.far_end(run.points)
    densities = solution.density(end * (np.arange(10_000) + 0.5) / 10_000, run.latest)
    thickness = end * densities.mean() / solution.density(end, 0.0)  # before it swelled or shrank
    back = f" and back = {start:.10g}" if error * change < 0 else ""
    return [
        f"the far end of the domain is felt: the error is {show(error, 'K', '+.4g')} there, "
        f"where an endless body has itself changed by {show(change, 'K', '+.4g')}. Put "
        f"thickness = {thickness:.3g}{back} in the case file, or compare near the wall with "
        f"--x-range 0 {_UNFELT * end:.3g}"
    ]


def _near_the_reference(result: Comparison, report: Report) -> list[str]:
    own = result.reference_error
    if own is None or result.l2 > _WELL_ABOVE * own:
        return []
    error, own_error = (report.units.show(x, report.error_unit, ".2g") for x in (result.l2, own))
    return [
        f"the error, {error}, is not well above the reference's own, about {own_error}: the run "
        "may be better than this shows, and an order is not to be trusted"
    ]


def _stalled(report: Report) -> list[str]:
    """An error that is down to round-off, or to the reference's own, has not stalled."""
    runs = report.coarse_to_fine
    last = runs[-1]
    size = last.expected_front or np.abs(last.expected).max()
    floor = max(ROUND_OFF * size, _AT_THE_FLOOR * (last.reference_error or 0.0))
    if len(runs) < 2 or min(run.l2 for run in runs[-2:]) < floor:
        return []
    before = runs[-2]
    if order := order_of(runs[-2:]):
        # One poor pair may be luck, unless the two runs are converging on each other.
        is_sure = _alike(before, last) or (order_of(runs[-3:]) or order).l2 < _LUCKLESS
        has_stalled = order.l2 < _STALLED and is_sure
    else:
        is_level = 1 / _LEVEL < before.l2 / last.l2 < _LEVEL and before.l2 != last.l2
        has_stalled = report.is_history and is_level
    if not has_stalled:
        return []
    return [
        ("" if order else "if these runs are on ever finer grids, ")
        + f"the error has stalled: L2 goes {', '.join(f'{run.l2:.3g}' for run in runs)}. Look "
        "beyond the grid: at the properties in the case file, the time step, the start "
        "(--time-shift) and the far end (--x-range)"
    ]


def _alike(before: Comparison, last: Comparison) -> bool:
    """Whether two runs have much the same error."""
    if before.front is not None and last.front is not None:
        return abs(before.front - last.front) < _SAME_ERROR * last.l2
    then = np.interp(last.at, before.at, (before.values - before.expected)[:, -1])
    now, weights = (last.values - last.expected)[:, -1], local_spacing(last.at)
    return norms(weights, now - then).l2 < _SAME_ERROR * norms(weights, now).l2
