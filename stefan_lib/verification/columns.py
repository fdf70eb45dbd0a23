"""Which columns of a table are meant, and in what units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stefan_lib.model.errors import InputError, choose, finite
from stefan_lib.model.files import FilePath
from stefan_lib.solvers.flow import Array
from stefan_lib.verification import runs
from stefan_lib.verification.tables import Table, read_table
from stefan_lib.verification.vocabulary import SI, UNITS, conversion, heading, means


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read the data. Each name is an option of `stefan verify`; see docs/verification.md."""

    quantity: str = "temperature"  # or velocity, density, pressure, front
    time: float | None = None
    x_column: str | int | None = None
    time_column: str | int | None = None
    column: str | int | Sequence[str | int] | None = None
    x_unit: str | None = None
    time_unit: str | None = None
    unit: str | None = None
    time_shift: float = 0.0
    wall_position: float = 0.0
    wall_side: str = "left"
    x_range: Sequence[float] | None = None
    select: Mapping[str, Any] = field(default_factory=dict)
    series: str | int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "wall_side", choose("side", self.wall_side, ("left", "right")))
        for key in ("time_shift", "wall_position", *["time"] * (self.time is not None)):
            finite(key, getattr(self, key))
        if self.quantity == "front" and self.time is not None:
            raise InputError("--time is for profiles: a front history has its own times")
        if self.x_range is not None and not (
            np.shape(self.x_range) == (2,) and self.x_range[0] < self.x_range[1]
        ):
            raise InputError(f"x_range must be a lower and a higher x, not {self.x_range!r}")

    @property
    def side(self) -> int:
        """1 if x rises away from the wall, and −1 if it falls."""
        return 1 if self.wall_side == "left" else -1


def listed(table: Table, columns: Sequence[int]) -> str:
    return runs.listed([f"{i + 1}: {table.names[i]}" for i in columns])


def named(table: Table, name: str | int) -> list[int]:
    """The columns that answer to a user's name: in full, without the unit, or by number."""
    wanted = str(name).strip()
    for spelt in (str, lambda text: heading(text).name):
        for cased in (str, str.casefold):
            if found := [i for i, x in enumerate(table.names) if cased(spelt(x)) == cased(wanted)]:
                return found
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.names):
        return [int(wanted) - 1]
    raise InputError(f"no column is called {wanted!r} ({listed(table, range(len(table.names)))})")


def _numeric(table: Table) -> list[int]:
    return [i for i in table.frame if table.frame[i].dtype.kind == "f"]


def one_of(table: Table, candidates: Sequence[int], what: str, option: str) -> int:
    """The one candidate, or the first of several that hold the same numbers."""
    for i in set(candidates) - set(_numeric(table)):
        raise InputError(f"column {table.names[i]!r} holds text, not numbers")
    if not candidates:
        raise InputError(
            f"no column has a usual name for the {what}: choose one with {option} "
            f"({listed(table, _numeric(table))})"
        )
    first = table.frame[candidates[0]]
    close = 1e-5 * np.nan_to_num(first.max() - first.min())
    if not all(np.allclose(table.frame[i], first, 0, close, equal_nan=True) for i in candidates):
        raise InputError(
            f"several columns could be the {what}: choose one with {option} "
            f"({listed(table, candidates)})"
        )
    return candidates[0]


def _usual(table: Table, quantity: str) -> list[int]:
    return [i for i in _numeric(table) if means(table.names[i], quantity)]


def time_column(table: Table, reading: Reading) -> int | None:
    if reading.time_column is not None:
        return one_of(table, named(table, reading.time_column), "time", "--time-column")
    found = _usual(table, "time")
    # A bare "t" is the time, unless it is needed as the temperature and has no unit of time.
    bare = [i for i in _numeric(table) if heading(table.names[i]).name.lower() == "t"]
    for i in sorted(bare, key=lambda i: table.names[i], reverse=True)[: not found]:
        spare = len(_usual(table, "temperature")) > 1 or reading.column is not None
        name, unit, stamp = heading(table.names[i])
        by_case = name == "t" and (spare or reading.quantity != "temperature")
        if (unit in UNITS["time"] and name == "t") or (
            stamp is None and (by_case or reading.quantity == "front")
        ):
            found = [i]
    return one_of(table, found, "time", "--time-column") if found else None


def in_si(table: Table, i: int, kind: str, unit: str | None, option: str) -> Array:
    unit = unit or heading(table.names[i]).unit
    factor, offset = conversion(unit, kind, option) if unit else (1.0, 0.0)
    return table.frame[i].to_numpy() * factor + offset


def _chosen(table: Table, reading: Reading) -> list[list[int]]:
    names = reading.column
    names = [names] if isinstance(names, str | int) else names or []
    return [named(table, name) for name in names]


def history_columns(table: Table, reading: Reading) -> tuple[int, list[int]]:
    numeric, clock = _numeric(table), time_column(table, reading)
    if clock is None:  # with no telling names, time comes first
        unnamed = heading(table.names[0]).name == "1"
        clock = one_of(table, numeric[:unnamed], "time", "--time-column")
    if chosen := _chosen(table, reading):
        return clock, [one_of(table, found, "front", "--column") for found in chosen]
    others = [i for i in numeric if i != clock and table.frame[i].nunique() > 1]
    others = [i for i in others if not means(table.names[i], "not a front")]
    fronts = [i for i in _usual(table, "front") if i in others] or [
        i for i in others if not any(means(table.names[i], quantity) for quantity in SI)
    ]
    return clock, fronts or [one_of(table, [], "front", "--column")]


def _coordinates(table: Table) -> list[int]:
    """The columns that could be the position: those that vary by more than round-off."""
    along, across = _usual(table, "position"), _usual(table, "sideways")
    spans = {i: table.frame[i].max() - table.frame[i].min() for i in along + across}
    along, across = (
        [i for i in part if spans[i] > 1e-9 * max(spans.values())] for part in (along, across)
    )
    arcs = all(means(table.names[i], "arc") for i in along)  # which may start off the wall
    return along + across * arcs


def profile_columns(table: Table, reading: Reading, clock: int | None) -> tuple[int, list[int]]:
    """The position, and the candidates for the value."""
    numeric, quantity = [i for i in _numeric(table) if i != clock], reading.quantity
    chosen = _chosen(table, reading)
    if len(chosen) > 1:
        raise InputError("a profile has one --column")
    values = chosen[0] if chosen else [i for i in _usual(table, quantity) if i != clock]
    if reading.x_column is not None:
        positions = named(table, reading.x_column)
    else:
        positions = _coordinates(table)
    if not positions and clock is None and heading(table.names[0]).name == "1":
        counting = len(numeric) > 2 and (table.frame[numeric[0]].diff()[1:] == 1).all()
        positions = numeric[: 1 + counting]  # with no telling names x comes first, or an index
        values = values or numeric[1:]
    elif not values and (table.names[0] == "1" or reading.x_column is not None):
        values = [i for i in numeric if i not in positions and table.names[i] == str(i + 1)]
    return one_of(table, positions, "position", "--x-column"), values


def read_points(path: FilePath) -> Array:
    """The x (m) in a table, or in a plain list of numbers, in the file's own order."""
    table = read_table(path, narrowest=1)
    positions = _coordinates(table) or _usual(table, "position")
    if not positions and (len(table.names) == 1 or table.names[0] == "1"):
        positions = _numeric(table)[:1]
        if len(table.names) > 1 and (len(table.frame) == 1 or table.frame[0].duplicated().any()):
            raise InputError(
                "give one point a line, with decimal points, or head the column with x"
            )
    column = one_of(table, positions, "position", "the heading x")
    return in_si(table, column, "length", None, "a heading")
