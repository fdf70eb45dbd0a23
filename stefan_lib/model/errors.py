"""The package's exceptions, and the checks of input that raise them."""

import difflib
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the cure."""


class SolverError(RuntimeError):
    """A run cannot go on. Front tracking keeps what it had computed in `partial`."""

    def __init__(self, message: str, time: float | None = None, partial: Any = None) -> None:
        super().__init__(message)
        self.time = time
        self.partial = partial


class StefanWarning(UserWarning):
    """There is a result, but a reason to trust it less."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a table in it) in front of any InputError raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def finite(field: str, value: Any) -> float:
    if getattr(value, "shape", None) == ():  # numpy's scalars
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{field} must be a number, not {value!r}")
    if not abs(value) <= sys.float_info.max:
        raise InputError(f"{field} must be finite, not {value}")
    return float(value)


def positive(field: str, value: Any) -> float:
    if (number := finite(field, value)) <= 0:
        raise InputError(f"{field} must be positive, not {number:g}")
    return number


def non_negative(field: str, value: Any) -> float:
    if (number := finite(field, value)) < 0:
        raise InputError(f"{field} must not be negative, but is {number:g}")
    return number


def kelvin(field: str, value: Any) -> float:
    if (number := finite(field, value)) <= 0:
        raise InputError(
            f"{field} is {number:g}, at or below absolute zero: temperatures are expected in "
            "kelvin (add 273.15 to degrees Celsius)"
        )
    return number


def count(field: str, value: Any, limit: int) -> int:
    number = positive(field, value)
    if number != int(number):
        raise InputError(f"{field} must be a whole number, not {number:g}")
    if number > limit:
        raise InputError(f"{field} is {number:.3g}, beyond the limit of {limit:,}")
    return int(number)


def text(field: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{field} must be some text, not {value!r}")
    return value


def folded(name: str) -> str:
    """The form in which names are compared: any letter case, either side of the Atlantic."""
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    return (
        name.replace("aluminum", "aluminium").replace("vapour", "vapor").replace("vapor", "vapour")
    )


def choose(what: str, name: Any, choices: Iterable[str]) -> str:
    """The choice that `name` stands for, or an error that suggests the nearest."""
    known = {folded(choice): choice for choice in choices}
    wanted = folded(text(what, name))
    if wanted in known:
        return known[wanted]
    near = difflib.get_close_matches(wanted, known, n=1)
    hint = f"did you mean {known[near[0]]!r}? " if near else ""
    raise InputError(f"unknown {what} {name!r}: {hint}(choices: {', '.join(known.values())})")
