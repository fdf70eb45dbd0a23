"""What a face of the body is given: a temperature, a heat flux, or convection."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from stefan_lib.model.errors import InputError, finite, kelvin, non_negative

Check = Callable[[str, Any], float]
Value = float | Callable[[float], float]


@dataclass(frozen=True)
class Schedule:
    """A value that is linear between the given times, and constant before and after.

    A time given twice makes a jump; at that very time the later value holds.
    """

    times: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        for key in ("times", "values"):
            items = getattr(self, key)
            if not isinstance(items, Iterable) or isinstance(items, str):
                raise InputError(f"a schedule's {key} must be a list of numbers, not {items!r}")
            object.__setattr__(self, key, tuple(finite(f"each of the {key}", i) for i in items))
        if not self.times or len(self.times) != len(self.values):
            raise InputError(
                f"a schedule needs one value for each time, and at least one: it has "
                f"{len(self.times)} times and {len(self.values)} values"
            )
        for earlier, later in pairwise(self.times):
            if later < earlier:
                raise InputError(f"a schedule's times must rise, but {later:g} follows {earlier:g}")

    def __call__(self, time: float) -> float:
        i = bisect_right(self.times, time)
        if i in (0, len(self.times)):
            return self.values[-1 if i else 0]
        share = (time - self.times[i - 1]) / (self.times[i] - self.times[i - 1])
        return self.values[i - 1] + share * (self.values[i] - self.values[i - 1])


def checked(field: str, value: Any, check: Check) -> Value:
    """Check a number or a schedule now. A function is checked as it is called."""
    if isinstance(value, Schedule):
        for number in value.values:
            check(field, number)
    return value if callable(value) else check(field, value)


@dataclass(frozen=True)
class HeatFlux:
    """`q` in W/m², positive into the body."""

    q: Value

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checked("heat flux", self.q, finite))


@dataclass(frozen=True)
class Convection:
    """A flux h (ambient − T) into the body, with `h` in W/(m² K) and `ambient` in K."""

    h: Value
    ambient: Value

    def __post_init__(self) -> None:
        object.__setattr__(self, "h", checked("h", self.h, non_negative))
        object.__setattr__(self, "ambient", checked("ambient", self.ambient, kelvin))


Condition = Value | HeatFlux | Convection


def value_at(value: Value, time: float) -> float:
    return value(time) if callable(value) else value


def known_values(value: Value) -> Sequence[float]:
    """The values that can be told without calling a function."""
    if isinstance(value, Schedule):
        return value.values
    return () if callable(value) else (value,)


def describe(condition: Condition, unit: str = "K", variable: str = "time") -> str:
    if isinstance(condition, HeatFlux):
        return f"heat flux, {describe(condition.q, 'W/m²')}"
    if isinstance(condition, Convection):
        return f"convection, {describe(condition.h, 'W/(m² K)')}, to {describe(condition.ambient)}"
    if isinstance(condition, Schedule):
        return f"a schedule between {min(condition.values):g} and {max(condition.values):g} {unit}"
    return f"a function of {variable}" if callable(condition) else f"{condition:.10g} {unit}"
