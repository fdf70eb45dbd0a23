"""Whether a run is at all like its reference."""

from typing import Any

import numpy as np

from stefan_lib.verification.norms import norms
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison
from stefan_lib.verification.samples import Samples
from stefan_lib.verification.slips import ROUND_OFF


def relative_error(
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


def follows(run: Samples, result: Comparison, reference: Reference) -> bool:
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


def no_resemblance(run: Samples, result: Comparison, reference: Reference) -> str:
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
