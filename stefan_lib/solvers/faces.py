"""The conditions at the two faces, cut into stretches of time within which they are smooth."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stefan_lib.model.conditions import (
    Check,
    Condition,
    Convection,
    HeatFlux,
    Schedule,
    Value,
    value_at,
)
from stefan_lib.model.errors import InputError, finite, kelvin, non_negative

SAMPLES = 8192  # at which a function of time is searched for peaks and jumps


class Signal(NamedTuple):
    """One number of a condition, as it varies in time."""

    name: str
    value: Value
    check: Check

    def __call__(self, time: float) -> float:
        try:
            number = value_at(self.value, time)
        except Exception as error:
            raise InputError(f"{self.name} raised {error!r}") from error
        return self.check(self.name, number)

    @property
    def is_function(self) -> bool:
        return callable(self.value) and not isinstance(self.value, Schedule)

    def _or_nan(self, time: float) -> float:
        try:
            return self(time)
        except InputError:  # the run stops when it gets there
            return math.nan

    def survey(self, start: float, end: float) -> tuple[list[float], list[float]]:
        """The times at which a step must end, and the values that it takes, in order."""
        if not self.is_function:
            knots = getattr(self.value, "times", ())
            corners = [time for time in knots if start < time < end]
            before = [math.nextafter(time, start) for time in [*corners, end]]
            return corners, [self(time) for time in sorted([start, *corners, *before])]
        times = np.linspace(start, end, SAMPLES + 1).tolist()
        values = np.array([self._or_nan(time) for time in times])
        good = int(np.append(np.isnan(values), True).argmax())  # samples before the first failure
        change = np.diff(values[:good])
        noise = 1e-13 * np.abs(values[:good]).max(initial=0.0)
        change[np.abs(change) <= noise] = 0.0
        corners = [times[i + 1] for i in np.flatnonzero(np.diff(np.sign(change)))]
        if len(corners) > SAMPLES / 4:
            raise InputError(
                f"{self.name} turns round at {len(corners):,} of the {SAMPLES:,} times at which it "
                "was sampled: smooth it, shorten the run, or give it as a Schedule"
            )
        size = np.pad(np.abs(change), 1)
        sudden = np.flatnonzero(size[1:-1] > 1.5 * np.minimum(size[:-2], size[2:])).tolist()
        for i in sudden + [good - 1] * (0 < good <= SAMPLES):
            corners += self._jump(times[i], times[i + 1], noise)
        return corners, values[:good].tolist()

    def _jump(self, early: float, late: float, noise: float) -> list[float]:
        """The time of a jump or a failure between two samples, if there is one."""
        before, after, instant = self(early), self._or_nan(late), 1e-20 * (late - early)
        least = max(1e-3 * abs(after - before), 1e3 * noise)
        while early < (middle := (early + late) / 2) < late and late - early > instant:
            value = self._or_nan(middle)
            if math.isnan(value) or abs(value - before) > abs(after - value):
                late, after = middle, value
            else:
                early, before = middle, value
        return [] if abs(after - before) <= least else [late]

    def during(self, start: float, end: float) -> Callable[[float], float]:
        """As a function of the time since `start`, carried on smoothly up to `end`."""
        last = math.nextafter(end, start)
        if self.is_function:
            return lambda since: self(min(start + since, last))
        first = self(start)  # a straight line in its own clock keeps the digits of a steep ramp
        rate = (self(last) - first) / (last - start) if last > start else 0.0
        return lambda since: first + rate * since


def signals(name: str, condition: Condition | None) -> dict[str, Signal]:
    if isinstance(condition, Convection):
        return {
            "h": Signal(f"the {name}'s h", condition.h, non_negative),
            "ambient": Signal(f"the {name}'s ambient temperature", condition.ambient, kelvin),
        }
    if isinstance(condition, HeatFlux | None):
        return {"q": Signal(f"the {name}'s heat flux", condition.q if condition else 0.0, finite)}
    return {"held": Signal(f"the {name}'s temperature", condition, kelvin)}


class Face(NamedTuple):
    """A face within one stretch: `held` at a temperature, or given q + h (ambient − T)."""

    held: Callable[[float], float] | None = None
    q: Callable[[float], float] = lambda since: 0.0
    h: Callable[[float], float] = lambda since: 0.0
    ambient: Callable[[float], float] = lambda since: 0.0

    def flux(self, since: float, base: float, value: float) -> float:
        return self.q(since) + self.h(since) * (self.ambient(since) - base - value)
