"""Other options with which a run would fit the reference far better.

Advice is a set of suggestions. It is tried by reading the data again with their options, and given
only if it then passes one rule, `_accepts`. So it can always be followed, and has the effect seen.

A choice among a few, such as a unit, is preferred to a fitted number, which may also take up the
error that the user came to measure. A fitted --scale takes up the most, and is the last resort.
"""

import shlex
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stefan_lib.model.errors import InputError
from stefan_lib.verification import suggestions
from stefan_lib.verification.reading import Reading
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.trials import (
    FITTED,
    GAIN,
    HONEST,
    UNIT,
    Suggestion,
    Trial,
    left_by_a_grid,
    thinned,
    trial_of,
)

# Errors over the reference's size, above which something is tried:
_LATE = 3e-3  # another clock. An honest run's first steps may shift it by so much
_NOTICEABLE = 0.01  # a choice
_DISPLACED = 0.1  # an offset, or a clock on top of a choice. Less is a lag of part of a cell
UNLIKE = 0.5  # anything: the run has no resemblance to the reference

_SMALL = 0.05  # of the reference's size: smaller distances are no evidence for one over another
_PER_SUGGESTION = 4  # how many times better advice must fit for each further suggestion, and
_PER_FIT = 3  # for a fitted one
_MOST_SHIFTED = 3  # of the likeliest choices, to which another clock is added

_Suggester = Callable[[Trial, Reference], Iterable[Suggestion]]


def _accepts(trial: Trial, present: Trial, coarse: float) -> bool:
    """Advice must draw no new warning, cut the error several times, and leave an honest one.

    It must also hold its own against two plainer accounts of the data: a constant, and a `coarse`
    grid, which a fitted number has to beat. A history is so plain a curve that some pair of units
    nearly fits any, so two must leave half as much as one.
    """
    gain = max(x.burden.gain for x in trial.advice)
    margin = max(x.burden.margin for x in trial.advice)
    units = [x for x in trial.advice if x.burden == UNIT]
    honest = HONEST / 2 if trial.run.is_history and len(units) > 1 else HONEST
    return (
        len(trial.run.log.warnings) <= len(present.run.log.warnings)
        and gain * trial.misfit < present.misfit
        and trial.error < present.error
        and max(trial.error, trial.error_of_shape) < honest * trial.size
        and margin * trial.misfit <= min(trial.variation, FITTED.margin * coarse)
    )


def _cost(distance: float, count: int, is_fitted: bool) -> float:
    """Of the advice that is accepted, that which costs least is given."""
    return (distance + _SMALL) * _PER_SUGGESTION**count * (_PER_FIT if is_fitted else 1)


def _cost_of(trial: Trial) -> float:
    return _cost(trial.distance, len(trial.advice), trial.is_fitted)


def advice_for(
    reading: Reading, reference: Reference, error: float, may_fit: bool, may_shift: bool
) -> list[Suggestion]:
    """The likeliest advice that is accepted, if any. `error` is over the reference's size."""
    if error < _LATE:
        return []
    whole, problem, is_unlike = reading.samples, reference.solution.problem, error > UNLIKE
    present = trial_of([], thinned(whole, reference), reference.solution)
    coarse = left_by_a_grid(present, reference.solution)
    trials: list[Trial] = []
    accepted: list[Trial] = []

    def add(every: Iterable[list[Suggestion]]) -> list[Trial]:
        new = _tried(reading, every, reference)
        trials.extend(new)
        accepted.extend(x for x in new if _accepts(x, present, coarse))
        return new

    def extend(bases: Iterable[Trial], more: _Suggester, is_fitted: bool = True) -> None:
        """Try one more suggestion on each base, unless even a perfect fit would cost too much."""
        least = min(map(_cost_of, accepted), default=np.inf)
        for base in bases:
            if _cost(0.0, len(base.advice) + 1, is_fitted) < least:
                with suppress(InputError):  # beyond the reference
                    add([[*base.advice, extra] for extra in more(base, reference)])

    units = []
    if error > _NOTICEABLE:
        units = add(suggestions.units(whole, problem, is_unlike))
        extend([present, *units], lambda x, _: suggestions.origins(whole, x.run, problem), False)
        extend([present], lambda *_: suggestions.columns(reading, problem, is_unlike), False)
    if may_fit and may_shift:
        near = [x for x in trials if x.error < x.size and error > _DISPLACED]
        near = [] if accepted else sorted(near, key=_cost_of)[:_MOST_SHIFTED]
        extend([present, *near], suggestions.clocks)
    if may_fit and error > _DISPLACED:
        extend([present, *units], suggestions.offsets)
    if may_fit and is_unlike and reading.table is not None and not reading.table.has_header:
        extend([present], suggestions.probes)
    if may_fit and not accepted:
        extend([present], suggestions.scales)
    return _with_its_rival(min(accepted, key=_cost_of), trials) if accepted else []


def _tried(
    reading: Reading, every: Iterable[list[Suggestion]], reference: Reference
) -> list[Trial]:
    """Those that can be read and compared. A later suggestion replaces one for the same option."""
    trials = []
    for *earlier, last in every:
        advice = [x for x in earlier if not x.options.keys() & last.options.keys()] + [last]
        changes = {key: value for suggestion in advice for key, value in suggestion.options.items()}
        with suppress(InputError):
            samples = reading.read_again(replace(reading.samples.options, **changes))
            longer = reference.until(samples.latest)
            samples = thinned(samples, reference).comparable(longer)
            trials.append(trial_of(advice, samples, longer.solution))
    return trials


def _with_its_rival(best: Trial, trials: Sequence[Trial]) -> list[Suggestion]:
    """The advice in the order of the options, naming other choices that the data cannot rule out.

    Such are millimetres, and centimetres with minutes; or two walls that are half a cell apart.
    """
    as_in_help = [*vars(best.run.options)]
    advice = sorted(best.advice, key=lambda x: min(map(as_in_help.index, x.options)))
    for rival in sorted(trials, key=_cost_of):
        is_as_good = rival.error < HONEST * rival.size and rival.scatter < GAIN * best.scatter
        doubted = [i for i, x in enumerate(advice) if x not in rival.advice]
        instead = ", and ".join(x.reason for x in rival.advice if x not in advice)
        if is_as_good and doubted and instead and not rival.is_fitted and not best.is_fitted:
            doubt = f" (or else, which the data cannot rule out, {instead}; check your code)"
            advice[doubted[0]] = advice[doubted[0]]._replace(doubt=doubt)
            break
    return advice


def in_words(suggestion: Suggestion) -> str:
    words = []
    for key, value in suggestion.options.items():
        flag = f"--{key.replace('_', '-')}"
        if value is None:
            words.append(f"in place of {flag}")
        elif isinstance(value, float):
            words += [flag, f"{value:.12g}"]
        else:
            words += [flag, *(shlex.quote(str(part)) for part in np.atleast_1d(value))]
    return f"{suggestion.reason}{suggestion.doubt}: use {' '.join(words)}"
