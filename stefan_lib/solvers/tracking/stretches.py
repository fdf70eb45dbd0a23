"""The faces within a stretch of time in which their conditions are smooth."""

import math
from collections.abc import Callable
from typing import NamedTuple

from stefan_lib.solvers.signals import Signal


def during(signal: Signal, start: float, end: float) -> Callable[[float], float]:
    """As a function of the time since `start`, carried on smoothly up to `end`."""
    last = math.nextafter(end, start)
    if signal.function:
        return lambda since: signal(min(start + since, last))
    first = signal(start)  # a straight line in its own clock keeps the digits of a steep ramp
    rate = (signal(last) - first) / (last - start) if last > start else 0.0
    return lambda since: first + rate * since


class Face(NamedTuple):
    """A face within one stretch: `held` at a temperature, or given q + h (ambient − T)."""

    held: Callable[[float], float] | None = None
    q: Callable[[float], float] = lambda since: 0.0
    h: Callable[[float], float] = lambda since: 0.0
    ambient: Callable[[float], float] = lambda since: 0.0

    def flux(self, since: float, base: float, value: float) -> float:
        return self.q(since) + self.h(since) * (self.ambient(since) - base - value)
