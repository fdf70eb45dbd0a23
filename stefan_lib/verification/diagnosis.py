"""Why a run is far from its reference. Nothing is corrected: each finding is a warning."""

from collections.abc import Sequence

import numpy as np

from stefan_lib.verification import slips
from stefan_lib.verification.norms import local_spacing, norms
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison, Report, order_of
from stefan_lib.verification.rereading import Evidence, other_reading
from stefan_lib.verification.resemblance import follows, no_resemblance, relative_error
from stefan_lib.verification.samples import Samples
from stefan_lib.verification.slips import ROUND_OFF, Slip

_UNLIKE = 0.5  # an error of this share of the reference's own size is no resemblance


def diagnose(report: Report, runs: Sequence[Evidence], reference: Reference) -> list[str]:
    """The warnings about each run, and then about the runs together."""
    ordered, found, is_misread = report.coarse_to_fine, [], False
    orders = [report.order, *report.pairwise_orders[-1:]]
    converging = any(order and order.l2 > 0.7 for order in orders)
    for run in runs:
        samples, result = run.samples, run.result
        unlike = relative_error(samples, reference, result.expected) > _UNLIKE
        # Any coarse grid lags, so a clock is judged by the finest alone.
        with_clock = result is ordered[-1] and result.l2 > 10 * (result.reference_error or 0.0)
        outside = _outside_the_body(samples, reference)
        causes = other_reading(run, reference, unlike) or _slips(
            samples, reference, unlike, converging, with_clock and not outside
        )
        is_misread |= any("shifted in time" not in cause for cause in causes)
        causes = causes or outside or _short_domain(samples, result, reference)
        is_bettered = converging and result is not ordered[-1]
        if unlike and not (causes or is_bettered or follows(samples, result, reference)):
            causes = [no_resemblance(samples, result, reference)]
        causes = causes or _displaced_layer(samples, result, reference)
        causes += _near_the_reference(result, report)
        found += [f"{result.path}: {note}" for note in samples.account.warnings + causes]
    return found + ([] if is_misread else _stalled(ordered, report))


def _slips(
    whole: Samples, reference: Reference, unlike: bool, converging: bool, with_clock: bool
) -> list[str]:
    """The warnings of the slip that explains a run best, if any does."""
    options = reference.options
    blank = options.side * (options.offset - options.wall_position)  # what a 0 in the file became
    starts_at_zero = options.fronts and len(whole.points) > 3 and (whole.values[0] == blank).all()
    run = reference.thinned(whole.rows(slice(1, None)) if starts_at_zero else whole)
    is_an_amount = options.fronts and run.account.is_an_amount  # to which no unit of length applies

    # A unit is likelier than a number that was fitted, unless it leaves much unexplained.
    slip = slips.wrong_frame(run, whole, reference)
    is_close = slip is not None and slip.misfit < 0.05 * np.abs(slip.undone(run).values).mean()
    if not converging and (is_an_amount or not is_close):
        fitted = [] if is_an_amount else [slip]
        if options.fronts:
            fitted.append(slips.wrong_scale(run, reference, starts_at_zero and whole.points[0] > 0))
        if with_clock and slip is None and (run.amount is None or run.time is None):
            fitted.append(slips.wrong_clock(run, reference))
        if unlike:
            fitted.append(slips.is_a_probe(run, reference))
        slip = min(filter(None, fitted), key=lambda slip: slip.misfit, default=slip)
    slip = slip or Slip([], lambda run: run)
    if starts_at_zero:
        return slip.warnings + _placeholder(whole, run, slip, reference)
    return slip.warnings


def _placeholder(whole: Samples, rest: Samples, slip: Slip, reference: Reference) -> list[str]:
    """A first row of 0, which a code wrote before it had a front, and which the rest belie."""
    first, others = slip.undone(whole.rows([0])), slip.undone(rest)
    solution = reference.longer if slip.warnings else None
    error = slips.misfit(first, reference, solution)
    usual = slips.misfit(others, reference, solution)
    if not (error > 10 * usual and error > 0.05 * np.abs(others.values).mean() and error < np.inf):
        return []
    return [
        "the first row, with a front of 0, does not fit the others and looks like a placeholder: "
        f"remove it, or leave it out with --x-range {whole.values[1:].min() / 2:.3g} inf"
    ]


def _outside_the_body(run: Samples, reference: Reference) -> list[str]:
    """A code that leaves out a change of density keeps the first thickness, which is let pass."""
    problem = reference.problem
    if problem.thickness is None or reference.options.fronts:
        return []
    thickness = max(problem.thickness, sum(reference.solution.thicknesses(run.latest).values()))
    end = problem.radius + thickness
    if run.farthest < 1.05 * end:
        return []
    return [
        f"the data reach {reference.units.show(run.farthest, 'm', '.4g')}, but the body ends at "
        f"{reference.units.show(end, 'm', '.4g')}: check the thickness in the case file, or leave "
        f"the rest out with --x-range 0 {end:.4g}"
    ]


def _displaced_layer(run: Samples, result: Comparison, reference: Reference) -> list[str]:
    """Of a phase between two others, the implied front tells how much there is, but not where."""
    if result.front is None or reference.implied.is_outermost or not reference.implied.before:
        return []
    found, true = (run.weights * shares[:, 0] for shares in (run.values, result.expected))
    if min(found.sum(), true.sum()) <= 0:
        return []
    shift = np.average(run.points, weights=found) - np.average(run.points, weights=true)
    if abs(shift) < 2 * result.l2 + 1.5 * run.spacing:
        return []
    return [
        f"the {reference.implied.phase} lies {reference.units.show(abs(shift), 'm', '.2g')} "
        f"{'farther out' if shift > 0 else 'farther in'} than the reference's, which this error "
        f"does not show: verify the fraction of the {reference.implied.before[-1]} too"
    ]


def _short_domain(run: Samples, result: Comparison, reference: Reference) -> list[str]:
    problem, solution, units = reference.problem, reference.solution, reference.units
    is_endless_plane = problem.thickness is None and problem.dimensions == 1
    if reference.options.quantity != "temperature" or run.time is None or not is_endless_plane:
        return []
    error, start = (run.values - result.expected)[-1, 0], solution.temperature(run.points[-1], 0.0)
    change = result.expected[-1, 0] - start
    noise = max(1.1 * result.l2, 10 * ROUND_OFF * np.abs(result.expected).max())
    if abs(error) < noise or not 0.4 * abs(change) < abs(error) < 2.5 * abs(change):
        return []
    end = slips.far_end(run.points)
    densities = solution.density(end * (np.arange(10_000) + 0.5) / 10_000, run.time)
    thickness = end * densities.mean() / solution.density(end, 0.0)  # before it swelled or shrank
    back = f" and back = {start:.10g}" if error * change < 0 else ""
    return [
        f"the far end of the domain is felt: the error is {units.show(error, 'K', '+.4g')} there, "
        f"where an endless body has itself changed by {units.show(change, 'K', '+.4g')}. Put "
        f"thickness = {thickness:.3g}{back} in the case file, or compare near the wall with "
        f"--x-range 0 {end / 4:.3g}"
    ]


def _size(result: Comparison) -> float:
    """Of what the errors are errors of."""
    if result.expected_front is not None:
        return result.expected_front
    return float(np.abs(result.expected).max())


def _near_the_reference(result: Comparison, report: Report) -> list[str]:
    own = result.reference_error
    if own is None or result.l2 > 10 * own:
        return []
    error, own_error = (report.units.show(x, report.error_unit, ".2g") for x in (result.l2, own))
    return [
        f"the error, {error}, is not well above the reference's own, about {own_error}: the run "
        "may be better than this shows, and an order is not to be trusted"
    ]


def _stalled(runs: Sequence[Comparison], report: Report) -> list[str]:
    """`runs` go from the coarsest to the finest."""
    last = runs[-1]
    floor = max(ROUND_OFF * _size(last), 3 * (last.reference_error or 0.0))
    if len(runs) < 2 or min(run.l2 for run in runs[-2:]) < floor:
        return []
    before = runs[-2]
    if order := order_of(runs[-2:]):
        # One poor pair may be luck, unless the two runs are converging on each other.
        if order.l2 >= 0.4 or not (_alike(before, last) or (order_of(runs[-3:]) or order).l2 < 0.5):
            return []
    elif not (report.is_history and 0.7 < before.l2 / last.l2 < 1.4 and before.l2 != last.l2):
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
        return abs(before.front - last.front) < 0.6 * last.l2
    then = np.interp(last.at, before.at, (before.values - before.expected)[:, -1])
    now, weights = (last.values - last.expected)[:, -1], local_spacing(last.at)
    return norms(weights, now - then).l2 < 0.6 * norms(weights, now).l2
