"""One number of a face's condition as it varies in time, and the search for its breakpoints.

A schedule lists its breakpoints. A function can only be sampled: its breakpoints are its peaks, the
ends of its flat parts and its jumps. A pulse that shows in a single sample may have fellows that
show in none, so the samples are then made finer, and a warning says so if even that is not enough.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.conditions import Check, Value
from stefan_lib.model.errors import InputError, warn
from stefan_lib.model.piecewise import Piecewise, Schedule

MOST_BREAKPOINTS = 1_000_000  # each takes a solver two steps at least
# The numbers of intervals tried. They are prime, so that no train of pulses keeps step with them.
SAMPLES = (32_749, 262_139, 2_097_143, 4_194_301)
FINEST_FOR_PULSES = SAMPLES[2]  # a second's work; the last is only for a long record
SAMPLES_PER_SWING = 4  # with fewer to each rise or fall, some may have been missed

_SPOT_CHECKS = 500  # between the samples, for an alias
_ROUND_OFF = 1e-13  # of the largest value: a smaller change is none
_CLEARLY = 1e3  # the ratio by which a jump or a pulse must exceed round-off
_SUDDEN = 1.5  # an interval that changes this much more than one beside it may hold a jump
_LEAST_JUMP = 1e-3  # of the change in its interval
_INSTANT = 1e-20  # of an interval: bisection toward 0 would never reach round-off
_AT_ONCE = 1e-12  # of an interval: a pulse at t = 0 that is over sooner is only a jump there
_STANDS_OUT = 4  # the ratio of a pulse to the changes around it
_ROUND_DIGITS = 3  # after the run's first: a time that needs more is not one that people type
_JUST_AFTER = 1 + 1e-14  # past the round-off of such a time, and within any pulse there
_LATER = np.geomspace(1, 1e9, 500)  # times the run: a function that changes at all does by then


def is_sudden(changes: Array) -> Any:
    """Which of a row of intervals change so much more than a neighbour that they may jump."""
    padded = np.pad(changes, 1)
    return changes > _SUDDEN * np.minimum(padded[:-2], padded[2:])


def locate_jumps(
    function: Callable[[Array], Any], ends: Array, values: Array, least: Any
) -> tuple[Any, Array]:
    """Halve intervals down to round-off, for as long as one half changes by more than `least`.

    `ends` has a row of their starts and one of their ends, and `values` the function there. A turn
    to NaN counts as a jump. Returns which of them hold one, and the first point past each.
    """
    (near, far), (before, after) = ends.copy(), values.astype(float)
    instant = _INSTANT * (far - near)
    while True:
        middle = (near + far) / 2
        smooth = np.abs(after - before) <= least
        divisible = (near < middle) & (middle < far) & (far - near > instant)
        i = np.flatnonzero(divisible & ~smooth)
        if not len(i):
            return ~smooth, far[~smooth]
        value = function(middle[i])
        is_past = np.isnan(value) | (np.abs(value - before[i]) > np.abs(after[i] - value))
        far[i[is_past]], after[i[is_past]] = middle[i[is_past]], value[is_past]
        near[i[~is_past]], before[i[~is_past]] = middle[i[~is_past]], value[~is_past]


class Signal:
    """A number, a table or a function, whose values must pass `check`."""

    def __init__(self, name: str, value: Value, check: Check) -> None:
        self.name, self.check = name, check
        self.source: Any = value if callable(value) else Schedule([0.0], [value])
        self.is_function = not isinstance(self.source, Piecewise)

    def __call__(self, time: float) -> float:
        try:
            number = self.source(time)
        except Exception as error:
            raise InputError(f"{self.name} raised {error!r}") from error
        return self.check(self.name, number)

    def at(self, times: Array, before: bool = False) -> Array:
        """Its values. At a jump it has the later one, or the one `before`."""
        if not self.is_function:
            return np.asarray(self.source(times, before))
        points = np.nextafter(times.ravel(), -math.inf) if before else times.ravel()
        values = self.sampled(points)
        for i in np.flatnonzero(np.isnan(values)):
            values[i] = self(float(points[i]))  # raises, with the reason
        return values.reshape(times.shape)

    def sampled(self, times: Array) -> Array:
        """Its values, with NaN from the first failure on: a run stops when it gets there."""
        if not self.is_function:
            return self.at(times)
        points = times.tolist()
        with suppress(Exception):  # each check is of a range, so the extremes stand for all
            values = np.fromiter(map(self.source, points), float, len(points))
            for extreme in (values.argmin(), values.argmax()):
                self(points[extreme])
            return values
        values = np.full(len(points), math.nan)
        with suppress(InputError):
            for i, time in enumerate(points):
                values[i] = self(time)
        return values

    def breakpoints(self, start: float, end: float) -> Array:
        """The times between `start` and `end` at which a step must end."""
        if isinstance(self.source, Schedule):
            self.source.check_covers(end)
        times = np.unique(self._search(start, end) if self.is_function else self.source.points)
        times = times[(start < times) & (times < end)]
        if len(times) > MOST_BREAKPOINTS:
            raise InputError(
                f"{self.name} has {len(times):,} breakpoints before t_end, beyond the limit of "
                f"{MOST_BREAKPOINTS:,}: average it over longer times, or shorten the run"
            )
        return times

    def _search(self, start: float, end: float) -> Array:
        jumps = []
        for count in SAMPLES:
            survey = _Survey(self, start, end, count)
            if survey.is_too_coarse():
                continue
            turns, found = survey.turns_and_jumps()
            jumps.append(found)
            doubt = survey.doubt()
            if doubt and count < FINEST_FOR_PULSES:
                continue
            if doubt:
                warn(
                    f"{self.name} {doubt}. It was sampled at {count:,} times, so pulses shorter "
                    f"than {1 / count:.0e} of the run may have been missed: give it as a Schedule"
                )
            return np.concatenate([turns, *jumps])
        raise InputError(
            f"{self.name} turns round more than {MOST_BREAKPOINTS:,} times before t_end, which is "
            "the limit: average it over longer times, or shorten the run"
        )


class _Survey:
    """What evenly spaced samples show of a function, up to its first failure."""

    def __init__(self, signal: Signal, start: float, end: float, count: int) -> None:
        self.signal = signal
        self.times = np.linspace(start, end, count + 1)
        values = signal.sampled(self.times)
        self.values = values[~np.isnan(values)]
        self.fails = len(self.values) < len(values)
        noise = _ROUND_OFF * np.abs(self.values).max(initial=0.0)
        self.clear = _CLEARLY * noise
        self.changes = np.diff(self.values)
        self.changes[np.abs(self.changes) <= noise] = 0.0
        self.turns = np.flatnonzero(np.diff(np.sign(self.changes))) + 1

    def is_too_coarse(self) -> bool:
        """Whether it swings too fast for these samples, or faster than they show: an alias."""
        swings = np.count_nonzero(self.changes[self.turns])
        if swings > (len(self.times) - 1) / SAMPLES_PER_SWING:
            return True
        # Only an interval with a turn in it can have a value beyond those at its ends.
        i = np.arange(0, len(self.changes), len(self.times) // _SPOT_CHECKS)
        shares = np.random.default_rng(0).random(len(i))
        found = self.signal.sampled(self.times[i] + shares * (self.times[i + 1] - self.times[i]))
        ends = self.values[[i, i + 1]]
        beyond = (found < ends.min(axis=0) - self.clear) | (found > ends.max(axis=0) + self.clear)
        return bool(np.count_nonzero(beyond) > _SPOT_CHECKS / SAMPLES_PER_SWING)

    def turns_and_jumps(self) -> tuple[Array, Array]:
        """Their times. A failure counts as a jump, which stands for any turn beside it."""
        chosen = np.flatnonzero(is_sudden(np.abs(self.changes)))
        if self.fails and len(self.values):
            chosen = np.append(chosen, len(self.values) - 1)
        ends = np.array([chosen, chosen + 1])
        values = np.append(self.values, math.nan)[ends]
        least = np.maximum(_LEAST_JUMP * np.abs(values[1] - values[0]), self.clear)
        holds_one, jumps = locate_jumps(self.signal.sampled, self.times[ends], values, least)
        return self.times[np.setdiff1d(self.turns, ends[:, holds_one])], jumps

    def _value(self, time: float) -> float:
        try:
            return self.signal(time)
        except InputError:
            return math.nan

    def doubt(self) -> str | None:
        """Why these samples may have missed a pulse, if there is a sign that they have."""
        if len(self.changes) < 3 or self.times[0] == self.times[1]:
            return None
        if self._has_spike() or self._starts_with_spike():
            return "has a pulse that shows in one sample only"
        if self._misses_round_time() or self._misses_finest_sample():
            return "has a pulse that falls between two samples"
        if not self.changes.any() and not self.fails and not self._has_reason_to_be_flat():
            return "was never seen to change"
        return None

    def _has_spike(self) -> bool:
        """Whether a sample stands out from both its neighbours, far more than they do."""
        changes = np.pad(self.changes, 1)
        before, rise, fall, after = changes[:-3], changes[1:-2], changes[2:-1], changes[3:]
        height = np.minimum(np.abs(rise), np.abs(fall))
        background = np.maximum(np.abs(before), np.abs(after))
        stands_out = height > np.maximum(_STANDS_OUT * background, self.clear)
        return bool((stands_out & (np.sign(rise) != np.sign(fall))).any())

    def _starts_with_spike(self) -> bool:
        """Whether the run opens with a pulse that is over by the second sample."""
        first, second = self.values[:2]
        soon = self._value(self.times[0] + _AT_ONCE * (self.times[1] - self.times[0]))
        stands_out = abs(first - second) > max(_CLEARLY * abs(self.changes[1]), self.clear)
        lasts = abs(soon - first) < abs(soon - second)
        has_tail = abs(self.changes[1]) > _SUDDEN * abs(self.changes[2])  # as 1/√t has
        return stands_out and abs(first) > abs(second) and lasts and not has_tail

    def _misses_round_time(self) -> bool:
        """Whether it strays from the samples just after a round time, where people put pulses."""
        times = self.times[: len(self.values)]
        spacing = 10.0 ** (math.floor(math.log10(times[-1] - times[0])) - _ROUND_DIGITS)
        marks = spacing * np.arange(times[0] // spacing + 1, times[-1] // spacing) * _JUST_AFTER
        return self._strays(marks, self.signal.sampled(marks))

    def _misses_finest_sample(self) -> bool:
        """A function that takes a whole array can be sampled most finely at little cost."""
        marks = np.linspace(self.times[0], self.times[len(self.values) - 1], FINEST_FOR_PULSES + 1)
        found = []
        try:
            with np.errstate(all="ignore"):
                for batch in np.array_split(marks.copy(), 128):  # small enough for any function
                    found.append(np.asarray(self.signal.source(batch), float).reshape(batch.shape))
        except Exception:  # it takes one time only
            return False
        return self._strays(marks, np.concatenate(found))

    def _strays(self, marks: Array, found: Array) -> bool:
        """Whether values at other times are far from the samples, for how those change nearby."""
        times = self.times[: len(self.values)]
        size = np.pad(np.abs(self.changes), 2)
        nearby = size[:-3] + size[1:-2] + size[2:-1] + size[3:]  # two intervals on either side
        allowed = np.maximum(_STANDS_OUT * np.interp(marks, times, nearby), self.clear)
        return bool((np.abs(found - np.interp(marks, times, self.values)) > allowed).any())

    def _has_reason_to_be_flat(self) -> bool:
        """Whether the function changes after the end of the run, or takes no notice of time."""
        later = self.signal.sampled(self.times[-1] * _LATER)
        if not (np.abs(later - self.values[0]) <= _ROUND_OFF * abs(self.values[0])).all():
            return True
        return not math.isnan(self._value(None))  # type: ignore[arg-type]
