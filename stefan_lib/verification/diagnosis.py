"""Why a run is far from its reference. Nothing is corrected: each finding is a warning."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.errors import InputError
from stefan_lib.readers.lookup import numeric
from stefan_lib.readers.record import Record
from stefan_lib.verification import fractions, slips, space
from stefan_lib.verification.norms import local_spacing, norms
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison, Report, order_of
from stefan_lib.verification.samples import Samples
from stefan_lib.verification.slips import ROUND_OFF, Slip

_UNLIKE = 0.5  # an error of this share of the reference's own size is no resemblance
_MOST_COLUMNS = 8  # among which others are tried


class Evidence(NamedTuple):
    """A run, and the way to read it again with other options."""

    samples: Samples
    result: Comparison
    record: Record | None
    read_again: Callable[[dict[str, Any]], Samples]


def diagnose(report: Report, runs: Sequence[Evidence], reference: Reference) -> list[str]:
    ordered, found, is_misread = report.coarse_to_fine, [], False
    orders = [report.order, *report.pairwise_orders[-1:]]
    converging = any(order and order.l2 > 0.7 for order in orders)
    for run in runs:
        samples, result = run.samples, run.result
        unlike = _relative_error(samples, reference, result.expected) > _UNLIKE
        # Any coarse grid lags, so a clock is judged by the finest alone.
        with_clock = result is ordered[-1] and result.l2 > 10 * (result.reference_error or 0.0)
        outside = _outside_the_body(samples, reference)
        causes = _other_reading(run, reference, unlike) or _slips(
            samples, reference, unlike, converging, with_clock and not outside
        )
        is_misread |= any("shifted in time" not in cause for cause in causes)
        causes = causes or outside or _short_domain(samples, result, reference)
        is_coarse = (converging and result is not ordered[-1]) or _follows(
            samples, result, reference
        )
        if unlike and not causes and not is_coarse:
            causes = [_no_resemblance(samples, result, reference)]
        causes = causes or _displaced_layer(samples, result, reference)
        causes += _near_the_reference(result, report)
        found += [f"{result.path}: {note}" for note in samples.account.warnings + causes]
    return found + ([] if is_misread else _stalled(ordered, report))


def _thinned(run: Samples, reference: Reference) -> Samples:
    is_slow = run.time is None and (run.amount is not None or reference.solver != "exact")
    return run.rows(
        np.unique(np.linspace(0, len(run.points) - 1, 30 if is_slow else 1000, dtype=int))
    )


def _relative_error(
    run: Samples, reference: Reference, expected: Any = None, least: float = 0.01
) -> float:
    """The L2 error over the size of what there is to see in the reference.

    Where a temperature is flat, as far from the wall, that is `least` of the case's own range.
    """
    problem, solution = reference.problem, reference.solution
    if run.amount is not None and run.time is not None:
        implied = reference.implied
        front, true = (f(solution, run.time, run.amount) for f in (implied.found, implied.expected))
        return abs(front - true) / max(true - problem.radius, 2 * run.spacing)
    expected = reference(run) if expected is None else expected
    error, size = norms(run.weights, run.values - expected).l2, norms(run.weights, expected).l2
    if reference.options.quantity == "temperature":
        spread = norms(run.weights, expected - np.average(expected[:, 0], weights=run.weights)).l2
        size = max(1.5 * spread, least * reference.temperature_range(run), ROUND_OFF * size)
    return error / size if size else 0.0


def _follows(run: Samples, result: Comparison, reference: Reference) -> bool:
    """Whether a history rises and falls with the reference, as even a very coarse run's does.

    A front that stays within a cell or two may yet be at a fraction of its true place, and a probe
    in such a cell is held at the transition.
    """
    if run.time is not None:
        return False
    moves, true_moves = np.diff(run.values, axis=0), np.diff(result.expected, axis=0)
    if (moves * np.sign(true_moves)).sum() <= 0.9 * np.abs(moves).sum():
        return False
    if reference.options.quantity == "temperature":
        return result.l2 < 0.3 * reference.temperature_range(run)
    depth, true_depth = (x[-1] - reference.problem.radius for x in (run.values, result.expected))
    is_near = (0.2 * true_depth < depth) & (depth < 1.5 * true_depth)
    return reference.options.fronts and bool(is_near.all())


def _no_resemblance(run: Samples, result: Comparison, reference: Reference) -> str:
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
    if reference.problem.ablation and run.time is not None:
        warning += ". Distances count from the receding surface: give its place as --wall-position"
    return warning


def _other_readings(run: Evidence, reference: Reference, unlike: bool) -> Iterator[dict[str, Any]]:
    """Other values for the options that the user left to us."""
    options, record, places = reference.options, run.record, run.samples.places
    if record is None:
        return
    numbers = [i + 1 for i in numeric(record)[:_MOST_COLUMNS]]
    axis = "time_column" if run.samples.time is None else "x_column"
    if getattr(options, axis) is None and places is None:
        if len(numbers) == 2 and options.column is None and unlike:
            yield {axis: numbers[1], "column": numbers[0]}
        if len(numbers) > 2 and (unlike or not record.has_header):
            yield from ({axis: number} for number in numbers)
    if not unlike:
        return
    if options.column is None and len(numbers) > 2 and places is None:
        yield from ({"column": number} for number in numbers)
    if places is not None and options.axis is None:
        yield from ({"axis": space.AXES[direction]} for direction in space.varying(places))
    if places is not None and options.centre is None and reference.problem.dimensions > 1:
        low, high = places.min(axis=0), places.max(axis=0)
        middle = (low + high)[space.varying(places)] / 2
        yield {"centre": [float(f"{x:.6g}") for x in middle]}


def _other_reading(run: Evidence, reference: Reference, unlike: bool) -> list[str]:
    """Another column, axis, centre or phase, with which the data would fit."""
    present = _relative_error(run.samples, reference, run.result.expected)
    if present < 0.01:
        return []
    if phase := _other_phase(run.samples, reference):
        return [f"the data look like the fraction of the {phase}: use --phase {phase}"]
    trials = []
    for changes in _other_readings(run, reference, unlike):
        with suppress(InputError):
            trials.append((_relative_error(run.read_again(changes), reference, least=0.0), changes))
    error, changes = min(trials, key=lambda trial: trial[0], default=(present, {}))
    if error > 0.2 or 5 * error > present:
        return []
    cure = " ".join(
        f"--{key.replace('_', '-')} {' '.join(map(str, np.atleast_1d(value)))}"
        for key, value in changes.items()
    )
    return [f"the data fit the reference far better when they are read in another way: use {cure}"]


def _other_phase(run: Samples, reference: Reference) -> str | None:
    if run.amount is None or run.time is None:
        return None
    run, solution = _thinned(run, reference), reference.solution
    errors = {
        name: np.abs(
            run.values[:, 0] - fractions.fraction(solution, run.points, run.time or 0.0, [name])
        ).mean()
        for name in fractions.phases_outward(solution, reference.t_end)
    }
    best = min(errors, key=lambda name: errors[name])
    return best if 5 * errors[best] < errors.get(reference.implied.phase, 1.0) else None


def _slips(
    whole: Samples, reference: Reference, unlike: bool, converging: bool, with_clock: bool
) -> list[str]:
    options = reference.options
    blank = options.side * (options.offset - options.wall_position)
    starts_at_zero = options.fronts and len(whole.points) > 3 and (whole.values[0] == blank).all()
    run = _thinned(whole.rows(slice(1, None)) if starts_at_zero else whole, reference)

    # A unit is likelier than a number that was fitted, unless it leaves much unexplained.
    slip = slips.wrong_frame(run, whole, reference)
    is_close = slip is not None and slip.misfit < 0.05 * np.abs(slip.undone(run).values).mean()
    if not converging and (not is_close or (options.fronts and run.account.is_an_amount)):
        fitted = [None if run.account.is_an_amount and options.fronts else slip]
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
    farthest, time = run.farthest_and_latest
    end = problem.radius + max(
        problem.thickness, sum(reference.solution.thicknesses(time).values())
    )
    if farthest < 1.05 * end:
        return []
    return [
        f"the data reach {reference.units.show(farthest, 'm', '.4g')}, but the body ends at "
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
    own, size = result.reference_error, _size(result)
    if own is None or result.l2 > 10 * own:
        return []
    if result.l2 < 1e-10 * size and own < 1e-7 * size:  # there is no error left to misjudge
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
