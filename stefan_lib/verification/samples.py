"""From a table to samples in SI units: one run at one time, counted from the wall."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stefan_lib.model.errors import InputError
from stefan_lib.solvers.flow import Array
from stefan_lib.verification import runs
from stefan_lib.verification.columns import (
    Reading,
    history_columns,
    in_si,
    listed,
    named,
    one_of,
    profile_columns,
    time_column,
)
from stefan_lib.verification.tables import Table
from stefan_lib.verification.vocabulary import conversion, heading


class Samples(NamedTuple):
    """A profile (`points` are x, at `time`) or a front history (`points` are times)."""

    name: str
    points: Array  # sorted
    values: Array  # a column for each front, or just one
    time: float | None
    columns: str  # that were read
    notes: list[str]


def _at_time(
    table: Table, reading: Reading, clock: int | None, values: list[int]
) -> tuple[Table, list[int], float | None]:
    """Keep the rows, or the columns, of one time."""
    stamps = [heading(table.names[i]).time for i in values]
    if clock is not None:
        times = in_si(table, clock, "time", reading.time_unit, "--time-unit")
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
        i = named(table, column)[0]
        rows = runs.matching(table.frame[i], table.names[i], wanted)
        table = table._replace(frame=table.frame[rows])
    if reading.series is None:
        return [_samples(name, table, reading)]
    i = named(table, reading.series)[0]
    return [
        _samples(f"{name}, {table.names[i]}={runs.label(key)}", part, reading)
        for key, part in ((k, table._replace(frame=f)) for k, f in runs.groups(table.frame, i))
    ]


def _samples(name: str, table: Table, reading: Reading) -> Samples:
    quantity, side = reading.quantity, reading.side
    time, notes = None, list(table.notes)
    if quantity == "front":
        axis, columns = history_columns(table, reading)
        points = in_si(table, axis, "time", reading.time_unit, "--time-unit") + reading.time_shift
        unit = reading.unit or reading.x_unit
        values = np.column_stack([in_si(table, i, "length", unit, "--unit") for i in columns])
        distances = values = side * (values - reading.wall_position)
    else:
        clock = time_column(table, reading)
        axis, columns = profile_columns(table, reading, clock)
        table, columns, time = _at_time(table, reading, clock, columns)
        if time is None:
            raise InputError("the time of the profile is not in the data: give --time")
        columns, time = [one_of(table, columns, quantity, "--column")], time + reading.time_shift
        points = in_si(table, axis, "length", reading.x_unit, "--x-unit")
        points = side * (points - reading.wall_position)
        values = in_si(table, columns[0], quantity, reading.unit, "--unit")[:, None]
        values, distances = values * (side if quantity == "velocity" else 1), points[:, None]
    if axis in columns:
        raise InputError(f"column {table.names[axis]!r} cannot serve twice: choose with --column")

    both = np.column_stack([points, values])
    if np.isinf(both).any():
        raise InputError(f"{np.isinf(both).any(axis=1).sum()} rows are infinite: the run blew up")
    keep = ~np.isnan(both).any(axis=1)
    if "vtkValidPointMask" in table.names:  # ParaView's mark for points outside the mesh
        keep = keep & (table.frame[table.names.index("vtkValidPointMask")].to_numpy() != 0)
    if dropped := int((~keep).sum()):
        notes.append(f"dropped {dropped} of {len(both)} rows, which have nan or a missing value")
    if reading.x_range is not None:
        keep &= ((reading.x_range[0] <= distances) & (distances <= reading.x_range[1])).all(axis=1)
    if len(np.unique(points[keep])) < 2:
        raise InputError("fewer than two different points are left to compare")
    others = table.frame.drop(columns=[axis, *columns])[keep]
    labels: dict[str, pd.Series] = {table.names[i]: others[i] for i in others}
    points, values = runs.single_run(points[keep], values[keep], labels, notes)
    return Samples(name, points, values, time, listed(table, [axis, *columns]), notes)
