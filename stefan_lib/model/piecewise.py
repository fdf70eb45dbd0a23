"""Values given as tables of points: against time, against x, and against temperature."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from stefan_lib.model.errors import InputError, finite


def _check_points(table: Any, kind: str, axis: str, may_jump: bool) -> None:
    """Check the two lists of a table, and store them as tuples of floats."""
    for key in (axis, "values"):
        items = getattr(table, key)
        if not isinstance(items, Iterable) or isinstance(items, str | dict):
            raise InputError(f"a {kind}'s {key} must be a list of numbers, not {items!r}")
        object.__setattr__(table, key, tuple(finite(f"each of the {key}", i) for i in items))
    places = getattr(table, axis)
    if not places or len(places) != len(table.values):
        raise InputError(
            f"a {kind} needs one value for each of its {axis}, and at least one: it has "
            f"{len(places)} {axis} and {len(table.values)} values"
        )
    for earlier, later in pairwise(places):
        if later < earlier or (later == earlier and not may_jump):
            raise InputError(f"a {kind}'s {axis} must rise, but {later:g} follows {earlier:g}")


def _interpolate(places: Sequence[float], values: Sequence[float], place: float) -> float:
    following = bisect_right(places, place)
    if following == 0:
        return values[0]
    if following == len(places):
        return values[-1]
    previous = following - 1
    share = (place - places[previous]) / (places[following] - places[previous])
    return values[previous] + share * (values[following] - values[previous])


@dataclass(frozen=True)
class Schedule:
    """A value that is linear between the given times, and constant before and after.

    Parameters
    ----------
    times : sequence of float
        In s, rising. A time given twice makes a jump; at that very time the later value holds.
    values : sequence of float
        One for each time, in the unit of whatever is scheduled.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> wall = sl.Schedule([0, 1, 2, 2], [300, 900, 900, 300])
    >>> wall(0.5), wall(2.0)
    (600.0, 300.0)
    """

    times: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        _check_points(self, "schedule", "times", may_jump=True)

    def __call__(self, time: float) -> float:
        return _interpolate(self.times, self.values, time)


@dataclass(frozen=True)
class Profile:
    """An initial temperature from a case file: to `x` (m) what a `Schedule` is to time."""

    x: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        _check_points(self, "profile", "x", may_jump=True)

    def __call__(self, x: float) -> float:
        return _interpolate(self.x, self.values, x)


@dataclass(frozen=True)
class Curve:
    """A phase's property that is linear between the given temperatures, and constant outside.

    Parameters
    ----------
    temperatures : sequence of float
        Rising, in the material's ``temperature_unit``.
    values : sequence of float
        One for each temperature, in the property's SI unit.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> conductivity = sl.Curve([300, 1000], [14, 25])
    >>> solid = sl.Phase("solid", 7900, conductivity, 500)
    >>> solid.at(650).conductivity
    19.5
    """

    temperatures: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        _check_points(self, "curve", "temperatures", may_jump=False)

    def __call__(self, temperature: Any) -> Any:
        """The value at a temperature, or at each of an array of them."""
        return np.interp(temperature, self.temperatures, self.values)
