"""From a table to samples in SI units: choosing columns, one run, and where the wall is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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
        if self.x_range is not None and not (
            np.shape(self.x_range) == (2,) and self.x_range[0] < self.x_range[1]
        ):
            raise InputError(f"x_range must be a lower and a higher x, not {self.x_range!r}")


class Samples(NamedTuple):
    """A profile (`points` are x, at `time`) or a front history (`points` are times)."""

    name: str
    points: Array  # sorted
    values: Array  # a column for each front, or just one
    time: float | None
    columns: str  # that the values came from
    notes: list[str]


def _listed(table: Table, columns: Sequence[int]) -> str:
    return runs.listed([f"{i + 1}: {table.names[i]}" for i in columns])


def _named(table: Table, name: str | int) -> list[int]:
    """The columns that answer to a user's name: in full, without the unit, or by number."""
    wanted = str(name).strip()
    for spelt in (str, lambda text: heading(text).name):
        for cased in (str, str.casefold):
            if found := [i for i, x in enumerate(table.names) if cased(spelt(x)) == cased(wanted)]:
                return found
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.names):
        return [int(wanted) - 1]
    raise InputError(f"no column is called {wanted!r} ({_listed(table, range(len(table.names)))})")


def _numeric(table: Table) -> list[int]:
    return [i for i in table.frame if table.frame[i].dtype.kind == "f"]


def _one(table: Table, candidates: Sequence[int], what: str, option: str) -> int:
    """The one candidate, or the first of several that hold the same numbers."""
    for i in set(candidates) - set(_numeric(table)):
        raise InputError(f"column {table.names[i]!r} holds text, not numbers")
    if not candidates:
        raise InputError(
            f"no column has a usual name for the {what}: choose one with {option} "
            f"({_listed(table, _numeric(table))})"
        )
    first = table.frame[candidates[0]]
    close = 1e-5 * np.nan_to_num(first.max() - first.min())
    if not all(np.allclose(table.frame[i], first, 0, close, equal_nan=True) for i in candidates):
        raise InputError(
            f"several columns could be the {what}: choose one with {option} "
            f"({_listed(table, candidates)})"
        )
    return candidates[0]


def _usual(table: Table, quantity: str) -> list[int]:
    return [i for i in _numeric(table) if means(table.names[i], quantity)]


def _time_column(table: Table, reading: Reading) -> int | None:
    if reading.time_column is not None:
        return _one(table, _named(table, reading.time_column), "time", "--time-column")
    found = _usual(table, "time")
    # A bare "t" is the time, unless it is needed as the temperature and has no unit of time.
    bare = [i for i in _numeric(table) if heading(table.names[i]).name.lower() == "t"]
    for i in sorted(bare, key=lambda i: table.names[i], reverse=True)[: not found]:
        spare = len(_usual(table, "temperature")) > 1 or reading.column is not None
        name, unit, stamp = heading(table.names[i])
        by_case = name == "t" and (spare or reading.quantity != "temperature")
        if unit in UNITS["time"] or (stamp is None and (by_case or reading.quantity == "front")):
            found = [i]
    return _one(table, found, "time", "--time-column") if found else None


def _in_si(table: Table, i: int, kind: str, unit: str | None, option: str) -> Array:
    unit = unit or heading(table.names[i]).unit
    factor, offset = conversion(unit, kind, option) if unit else (1.0, 0.0)
    return table.frame[i].to_numpy() * factor + offset


def _chosen(table: Table, reading: Reading) -> list[list[int]]:
    names = reading.column
    names = [names] if isinstance(names, str | int) else names or []
    return [_named(table, name) for name in names]


def _history_columns(table: Table, reading: Reading) -> tuple[int, list[int]]:
    numeric, clock = _numeric(table), _time_column(table, reading)
    if clock is None:  # with no telling names, time comes first
        unnamed = not any(means(table.names[numeric[0]], q) for q in ("position", *SI))
        clock = _one(table, numeric[:unnamed], "time", "--time-column")
    if chosen := _chosen(table, reading):
        return clock, [_one(table, found, "front", "--column") for found in chosen]
    others = [i for i in numeric if i != clock and table.frame[i].nunique() > 1]
    fronts = [i for i in _usual(table, "front") if i in others] or [
        i for i in others if not any(means(table.names[i], quantity) for quantity in SI)
    ]
    return clock, fronts or [_one(table, [], "front", "--column")]


def _profile_columns(table: Table, reading: Reading, clock: int | None) -> tuple[int, list[int]]:
    """The position, and the candidates for the value."""
    numeric, quantity = [i for i in _numeric(table) if i != clock], reading.quantity
    chosen = _chosen(table, reading)
    if len(chosen) > 1:
        raise InputError("a profile has one --column")
    values = chosen[0] if chosen else [i for i in _usual(table, quantity) if i != clock]
    if reading.x_column is not None:
        positions = _named(table, reading.x_column)
    else:
        along, across = (
            [i for i in _usual(table, name) if table.frame[i].nunique() > 1]
            for name in ("position", "sideways")
        )
        positions = along or across
    if not positions and clock is None and (len(numeric) == 2 or table.names[0] == "1"):
        positions = numeric[:1]  # with no telling names, x comes first
        if not chosen and not any(means(table.names[numeric[-1]], q) for q in SI):
            values = numeric[1:]
    elif not values and (table.names[0] == "1" or reading.x_column is not None):
        values = [i for i in numeric if i not in positions and table.names[i] == str(i + 1)]
    return _one(table, positions, "position", "--x-column"), values


def _at_time(
    table: Table, reading: Reading, clock: int | None, values: list[int]
) -> tuple[Table, list[int], float | None]:
    """Keep the rows, or the columns, of one time."""
    stamps = [heading(table.names[i]).time for i in values]
    if clock is not None:
        times = _in_si(table, clock, "time", reading.time_unit, "--time-unit")
    elif stamps and None not in stamps:
        factor = conversion(reading.time_unit or "s", "time", "--time-unit")[0]
        times = factor * np.array(stamps, dtype=float)
    else:
        return table, values, reading.time
    time = runs.one_time(times, reading.time)
    if clock is None:
        return table, [i for i, stamp in zip(values, times) if stamp == time], time
    return table._replace(frame=table.frame[times == time]), values, time


def samples_from(name: str, table: Table, reading: Reading) -> list[Samples]:
    """One set of samples, or with `series` one for each value of that column."""
    for column, wanted in reading.select.items():
        i = _named(table, column)[0]
        rows = runs.matching(table.frame[i], table.names[i], wanted)
        table = table._replace(frame=table.frame[rows])
    if reading.series is None:
        return [_samples(name, table, reading)]
    i = _named(table, reading.series)[0]
    return [
        _samples(f"{name}, {table.names[i]}={runs.label(key)}", part, reading)
        for key, part in ((k, table._replace(frame=f)) for k, f in runs.groups(table.frame, i))
    ]


def read_points(path: FilePath) -> Array:
    """The x (m) in a table, or in a plain list of numbers, in the file's own order."""
    table = read_table(path, narrowest=1)
    positions = _usual(table, "position")
    if not positions and (len(table.names) == 1 or table.names[0] == "1"):
        positions = _numeric(table)[:1]
    varying = [i for i in positions if table.frame[i].nunique() > 1]
    column = _one(table, varying or positions, "position", "the heading x")
    if table.names[0] == "1" and table.frame[column].duplicated().any():
        raise InputError("the first column repeats itself: write decimal points, or head it with x")
    return _in_si(table, column, "length", None, "a heading")


def _samples(name: str, table: Table, reading: Reading) -> Samples:
    quantity, side = reading.quantity, 1 if reading.wall_side == "left" else -1
    time, notes = None, list(table.notes)
    if quantity == "front":
        axis, columns = _history_columns(table, reading)
        points = _in_si(table, axis, "time", reading.time_unit, "--time-unit") + reading.time_shift
        unit = reading.unit or reading.x_unit
        values = np.column_stack([_in_si(table, i, "length", unit, "--unit") for i in columns])
        distances = values = side * (values - reading.wall_position)
    else:
        clock = _time_column(table, reading)
        axis, columns = _profile_columns(table, reading, clock)
        table, columns, time = _at_time(table, reading, clock, columns)
        if time is None:
            raise InputError("the time of the profile is not in the data: give --time")
        columns, time = [_one(table, columns, quantity, "--column")], time + reading.time_shift
        points = _in_si(table, axis, "length", reading.x_unit, "--x-unit")
        points = side * (points - reading.wall_position)
        values = _in_si(table, columns[0], quantity, reading.unit, "--unit")[:, None]
        values, distances = values * (side if quantity == "velocity" else 1), points[:, None]
    if axis in columns:
        raise InputError(f"column {table.names[axis]!r} cannot serve twice: choose with --column")

    both = np.column_stack([points, values])
    if np.isinf(both).any():
        raise InputError(f"{np.isinf(both).any(axis=1).sum()} rows are infinite: the run blew up")
    keep = ~np.isnan(both).any(axis=1)
    if dropped := int((~keep).sum()):
        notes.append(f"dropped {dropped} of {len(both)} rows, which have nan or a missing value")
    if reading.x_range is not None:
        keep &= ((reading.x_range[0] <= distances) & (distances <= reading.x_range[1])).all(axis=1)
    if len(np.unique(points[keep])) < 2:
        raise InputError("fewer than two different points are left to compare")
    others = table.frame.drop(columns=[axis, *columns])[keep]
    labels: dict[str, pd.Series] = {table.names[i]: others[i] for i in others}
    points, values = runs.single_run(points[keep], values[keep], labels, notes)
    return Samples(name, points, values, time, _listed(table, columns), notes)
