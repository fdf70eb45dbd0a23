"""A suggestion, and how well a run fits the reference with some. Sizes are mean absolute values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.arrays import Array, spread
from stefan_lib.solvers.solution import Solution
from stefan_lib.verification.fractions import VolumeHistory
from stefan_lib.verification.histories import AT_REST
from stefan_lib.verification.norms import ROUND_OFF
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.samples import FrontHistory, Samples

HONEST = 0.25  # of the reference's size: the error that a run which is read rightly may have
GAIN = 3  # a choice among a few, or one free number, rarely cuts an error so many times by chance
_LEVELS = 100  # in a history's range: values that are closer count as the same
_MOST_POINTS, _MOST_SLOW_POINTS = 1000, 30  # at which advice is tried: enough to tell a fit


class Burden(NamedTuple):
    """What a suggestion has to show. The more it can mimic a grid's own error, the more that is."""

    gain: float  # how many times it must cut the error
    margin: float  # how many times closer than a constant it must come to the data
    is_fitted: bool = True  # or else it is a choice among a few


UNIT = Burden(GAIN, 0, is_fitted=False)  # no grid changes all its values by a unit's factor
CHOICE = Burden(GAIN, 1, is_fitted=False)
FITTED = Burden(4 * GAIN, 4)  # a number that is fitted takes up much of any smooth error


class Suggestion(NamedTuple):
    reason: str
    options: Mapping[str, Any]
    burden: Burden = CHOICE
    doubt: str = ""  # what else the data could mean


class Trial(NamedTuple):
    """How a run fits with some advice."""

    advice: Sequence[Suggestion]
    run: Samples
    expected: Array
    error: float
    error_of_shape: float  # of a front: GAIN times what an honest factor in its depth leaves
    size: float  # a front's depth, or a field's variation
    # Trials are ranked by root mean squares, since under noise a mean does not see a small gain.
    scatter: float  # of the error of shape, over the size
    distance: float  # that and the error's own together

    @property
    def misfit(self) -> float:
        return min(self.error, self.error_of_shape)

    @property
    def variation(self) -> float:
        """Of the reference. None counts in a history of two levels, as almost anything fits two."""
        steps = np.linspace(self.expected.min(), self.expected.max(), _LEVELS)[1:-1]
        levels = np.unique(np.searchsorted(steps, self.expected))
        return 0.0 if self.run.is_history and len(levels) <= 2 else _variation(self.expected)

    @property
    def is_fitted(self) -> bool:
        return any(suggestion.burden.is_fitted for suggestion in self.advice)


def rounded(number: Any, digits: int = 7) -> float:
    """What is tried must be what the user is told to type."""
    return float(f"{number:.{digits}g}")


def factor(x: Array, y: Array) -> float:
    """That which takes x nearest to y."""
    return float(np.vdot(x, y) / (np.vdot(x, x) or 1.0))


def honest_factor(true: Array, found: Array) -> float:
    """A front's own error is mostly a factor near 1, which no fitted number is to take up."""
    return min(max(factor(true, found), 1 - HONEST), 1 + HONEST)


def thinned(run: Samples, reference: Reference) -> Samples:
    """A numerical solution, and a volume, are evaluated one time after another."""
    is_slow = isinstance(run, VolumeHistory) or reference.solution.solver != "exact"
    most = _MOST_SLOW_POINTS if is_slow and run.is_history else _MOST_POINTS
    return run.rows(spread(len(run.points), most))


def _variation(values: Array) -> float:
    return np.abs(values - values.mean(axis=0)).mean()


def trial_of(advice: Sequence[Suggestion], run: Samples, solution: Solution) -> Trial:
    expected = run.expected(solution)
    errors = of_shape = run.values - expected
    size = _variation(expected)
    if isinstance(run, FrontHistory):
        found, true = (x - solution.problem.radius for x in (run.values, expected))
        size = true.mean()
        if not run.needs_a_scale:
            of_shape = GAIN * (found - honest_factor(true, found) * true)
    floor = ROUND_OFF * np.abs(expected).max() + np.finfo(float).tiny
    error, error_of_shape = (np.abs(x).mean() + floor for x in (errors, of_shape))
    size += floor
    whole, scatter = ((np.sqrt(np.mean(x**2)) + floor) / size for x in (errors, of_shape))
    return Trial(advice, run, expected, error, error_of_shape, size, scatter, whole + scatter)


def left_by_a_grid(present: Trial, solution: Solution) -> float:
    """The part of a run's error that a coarse grid cannot account for.

    A grid may put a profile half a cell out of place. A history does not tell its grid, but while
    its front is within one cell it is nearly a straight line. That may be bent into a parabola,
    though not so as to match a reference's own bend by chance.
    """
    run, true, wall = present.run, present.expected, solution.problem.radius
    if not run.is_history:
        places = np.maximum([run.points - run.spacing / 2, run.points + run.spacing / 2], wall)
        beside = [true, *(replace(run, points=x).expected(solution) for x in places)]
        within = np.clip(run.values, np.min(beside, axis=0), np.max(beside, axis=0))
        return np.abs(run.values - within).mean()

    def left_by(degree: int) -> float:
        curves = np.column_stack([_after_a_wait(run.points, x, degree) for x in run.values.T])
        if isinstance(run, FrontHistory):  # which may lag by any amount, but hardly leads
            curves = np.clip(curves, wall, true + HONEST * (true - wall))
        return np.abs(run.values - curves).mean()

    return max(left_by(2), left_by(1) / FITTED.gain)


def _after_a_wait(times: Array, values: Array, degree: int) -> Array:
    """A polynomial through a history, which may first stand still while a cell warms or melts."""
    waits = np.abs(values - values[0]) < AT_REST * np.ptp(values)
    waits[0] = waits[1]  # the first value is always near itself, which is no sign of a wait
    powers = np.vander((times - times[0]) / np.ptp(times), degree + 1)
    curve = powers @ np.linalg.lstsq(powers[~waits], values[~waits], rcond=None)[0]
    return np.where(waits, values, curve)
