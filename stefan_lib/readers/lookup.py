"""Finding a table's column: by an option, or else by its name, its unit or its position."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from stefan_lib.model.display import label
from stefan_lib.model.errors import InputError
from stefan_lib.readers.headings import means
from stefan_lib.readers.table import Table
from stefan_lib.readers.units import kind_of

_MOST_LISTED = 25  # choices in a message
_SAME = 1e-5  # of their range: columns that differ by less are copies, printed to six digits
_NO_CLOCK = r"(?i)\W*(d|Δ|delta)[\W_]*t.*|.*(step|cpu|wall).*"  # in seconds, but not the time


def candidates(
    table: Table, what: str, unit: str, given: str | int | None = None, taken: Collection[int] = ()
) -> list[int]:
    """The columns that could hold `what`, by the first of these ways that finds any.

    1. The name or number that a user has `given`.
    2. A usual name for `what`.
    3. A unit of the same kind as `unit`. A bare "t" counts as a time here.
    4. Having no name: any such column for values, but only the first for a time.

    `taken` are the columns that serve for something else.
    """
    if given is not None:
        return named(table, given)
    free = [i for i in numeric(table) if i not in taken]
    if by_name := [i for i in usual(table, what) if i in free]:
        return by_name
    kind = kind_of(unit)
    by_unit = [i for i in free if kind and kind_of(unit_of(table, i) or "") == kind]
    nameless = [i for i in free if not table.columns[i].name]
    if what != "time":
        return by_unit or nameless
    clocks = [i for i in by_unit if not re.fullmatch(_NO_CLOCK, table.columns[i].name)]
    called_t = [i for i in free if table.columns[i].name == "t"]
    called_t = [i for i in called_t if kind_of(table.columns[i].unit or "") in (None, "time")]
    if called_t:  # beside another column of seconds, it is the time if it comes first
        return [min(called_t + clocks)]
    return clocks or [i for i in nameless if i == 0]


def unit_of(table: Table, i: int) -> str | None:
    """The unit in a column's heading. A heading such as "hours" is its own unit."""
    column = table.columns[i]
    is_a_word = len(column.name) > 1  # "s" is a front, and "h" or "d" a depth
    return column.unit or (column.name if is_a_word and kind_of(column.name) == "time" else None)


def numeric(table: Table) -> list[int]:
    """The columns of numbers, but for a time that was stated outside the rows."""
    stated = table.stated_time
    return [i for i, column in enumerate(table.columns) if column.is_numeric and i not in stated]


def usual(table: Table, what: str) -> list[int]:
    """The columns of numbers that have a usual name for `what`."""
    return [i for i in numeric(table) if means(table.columns[i], what)]


def numbered(table: Table, name: str | int) -> list[int]:
    """The column of this number, from 1, if there is one. "#3" can be nothing but a number."""
    number = re.fullmatch(r"#?([0-9]{1,9})", str(name).strip())
    return [int(number[1]) - 1] if number and 1 <= int(number[1]) <= len(table.columns) else []


def named(table: Table, name: str | int) -> list[int]:
    """The columns that answer to a user's name: in full, without the unit, or else by number."""
    wanted = str(name).strip()
    headings = [column.heading for column in table.columns]
    names = [column.name for column in table.columns]
    vectors = [re.sub(r"[:_][0x]$", "", name) for name in names]  # U stands for U:0
    for spellings in (headings, names, vectors):
        for cased in (str, str.casefold):
            found = [i for i, text in enumerate(spellings) if text and cased(text) == cased(wanted)]
            if found:
                return [i for i in found if i not in table.stated_time] or found
    if found := numbered(table, name):
        return found
    choices = listed_columns(table, range(len(table.columns)))
    raise InputError(f"no column is called {wanted!r} ({choices})")


def one_of(table: Table, found: Sequence[int], what: str, option: str) -> int:
    """The one candidate, or the first of several that hold the same numbers."""
    for i in found:
        if not table.columns[i].is_numeric:
            example = max(map(str, table.columns[i].values), key=len)  # some may be empty
            raise InputError(
                f"column {table.title(i)!r} holds text such as {example[:40]!r}: it needs plain "
                "numbers, with the same decimal mark as in the other columns"
            )
    if not found:
        raise none_usual(table, what, option)
    first, *others = (table.columns[i].values for i in found)
    if not all(np.allclose(x, first, 0, _SAME * span(first), equal_nan=True) for x in others):
        raise InputError(
            f"several columns could be the {what}: choose one with {option} "
            f"({listed_columns(table, found)})"
        )
    return found[0]


def none_usual(table: Table, what: str, option: str) -> InputError:
    return InputError(
        f"no column has a usual name for the {what}: choose one with {option} "
        f"({listed_columns(table, numeric(table))})"
    )


def listed(choices: Sequence[Any]) -> str:
    shown = [label(choice) for choice in choices]
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED - 1 : -1] = ["..."]
    return ", ".join(shown)


def listed_columns(table: Table, columns: Iterable[int]) -> str:
    return listed([f"{i + 1}: {table.title(i)}" for i in columns])


def span(values: Any) -> float:
    """From the least of the finite values to the greatest."""
    finite = values[np.isfinite(values)]
    return float(np.ptp(finite)) if len(finite) else 0.0
