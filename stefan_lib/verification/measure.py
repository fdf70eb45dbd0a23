"""One run's samples against the reference."""

import numpy as np

from stefan_lib.model.conditions import LineSource
from stefan_lib.model.errors import InputError
from stefan_lib.verification.fractions import Amount
from stefan_lib.verification.norms import local_spacing, norms
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison
from stefan_lib.verification.samples import Samples


def comparable(run: Samples, reference: Reference) -> Samples:
    """The run in the shape of the reference, and without what that has no value for."""
    if reference.options.fronts:
        return _as_fronts(run, reference)
    if isinstance(reference.problem.wall, LineSource) and not reference.options.by_fraction:
        return _off_the_source(run)
    return run


def _as_fronts(run: Samples, reference: Reference) -> Samples:
    """A history with a column for each of the reference's fronts."""
    if (amount := run.amount) is not None:
        implied, solution = reference.implied, reference.solution
        run.account.remarks.append(implied.describe())
        fronts = implied.found(solution, run.points, amount._replace(volume=run.values[:, 0]))
        return run._replace(values=fronts[:, None])

    clear = reference.has_all_fronts(run.points)
    if len(np.unique(run.points[clear])) < 2:
        raise InputError("the data miss the times at which all of the case's fronts exist")
    if unclear := np.count_nonzero(~clear):
        run.account.warnings.append(
            f"left out {unclear} rows, at times when a front of the case does not exist"
        )
        run = run.rows(clear)._replace(weights=local_spacing(run.points[clear]))
    # Fronts cannot pass each other, so their columns can be told apart by position.
    fronts = run.values[:, np.argsort(run.values.mean(axis=0))]
    if reference.front is not None and fronts.shape[1] == reference.fronts:
        fronts = fronts[:, [reference.front - 1]]
    if fronts.shape[1] != (reference.fronts if reference.front is None else 1):
        raise InputError(
            f"the case has {reference.fronts} front(s), and the data {run.values.shape[1]} "
            f"({'; '.join(run.account.columns)}). Choose each with --column; if only one of "
            "several is there, say which with --front, counting from 1 at the wall; if it is the "
            "amount of a phase, add --field fraction"
        )
    return run._replace(values=fronts)


def _off_the_source(run: Samples) -> Samples:
    """Without the points on a line source, where the temperature has no bound."""
    if run.probe is not None:
        if run.probe == 0:
            raise InputError("the probe is on the line source, where the temperature has no bound")
        return run
    on_the_axis = run.points <= 1e-6 * run.spacing
    if on_the_axis.any():
        run.account.warnings.append(
            f"left out {np.count_nonzero(on_the_axis)} points that lie on the line source"
        )
    return run.rows(~on_the_axis)


def _check_reach(run: Samples, amount: Amount, reference: Reference) -> None:
    """What a fraction does not cover is taken from the reference, and so has no error."""
    fronts = reference.solution.fronts(run.time)
    is_missed = (fronts < amount.start) | (fronts >= amount.end)
    if not is_missed.any():
        return
    start, end, front = (
        reference.units.show(x, "m", ".4g")
        for x in (amount.start, amount.end, fronts[is_missed][0])
    )
    gap = f"the data go from {start} to {end}, and a front of the case is beyond that, at {front}"
    if is_missed.all() and np.ptp(run.values) < 0.01:
        raise InputError(f"{gap}. Their fraction shows no front: see --time and --wall-position")
    run.account.warnings.append(gap)


def measured(name: str, run: Samples, reference: Reference) -> Comparison:
    expected, account = reference(run), run.account
    front = expected_front = None
    if run.amount is not None and run.time is not None:
        implied = reference.implied
        front = float(implied.found(reference.solution, run.time, run.amount))
        expected_front = float(implied.expected(reference.solution, run.time, run.amount))
        errors = norms(np.ones(1), np.array([front - expected_front]))
        account.remarks.append(implied.describe())
        _check_reach(run, run.amount, reference)
    else:
        errors = norms(run.weights, run.values - expected)
    if reference.problem.ablation:
        account.remarks.append("distances count from the receding surface")
    read = {"format": account.format, "columns": "; ".join(account.columns), "time": account.time}
    if account.remarks:
        read["remarks"] = "; ".join(account.remarks)
    return Comparison(
        name,
        len(run.points),
        float(run.spacing),
        *errors,
        at=run.points,
        values=run.values,
        expected=expected,
        read=read,
        reference_error=reference.own_error(run, expected),
        front=front,
        expected_front=expected_front,
        places=run.places,
    )
