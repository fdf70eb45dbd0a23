"""From a long table to the chosen rows, and from its columns to numbers in the case's units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError, folded
from stefan_lib.model.problem import Problem
from stefan_lib.readers.clocks import dated
from stefan_lib.readers.headings import FIELDS, means
from stefan_lib.readers.lookup import named, one_of, unit_of
from stefan_lib.readers.table import HEADINGS, Table
from stefan_lib.readers.units import converted, kind_of
from stefan_lib.verification import columns, runs, space
from stefan_lib.verification.options import SI, Options
from stefan_lib.verification.samples import ReadLog

_AS_THEY_STAND = ("m", "s", "K", "C", "1", *SI.values())
_POWERS = {1: "", 2: "²", 3: "³"}


class Quantities:
    """The rows that --select asks for. Their columns are taken one by one, and each is logged."""

    def __init__(self, table: Table, options: Options, problem: Problem) -> None:
        self.table, self.options, self.problem = table, options, problem
        self.units = problem.material.units
        units = {"m": "m", "s": options.time_unit or "s", "K": self.units.temperature_unit}
        self.log = ReadLog(table.format, [], [], np.arange(len(table)), units)
        self.taken: list[int] = []
        for name, wanted in options.select.items():
            i = named(table, name)[0]
            values = self.table.columns[i].values
            self.keep(runs.matching(values, table.title(i), wanted), values, table.title(i))
        self.table = dated(self.table, options.time_column, options.time_unit)
        self.log.remarks += self.table.remarks
        self.log.warnings += self.table.warnings

    def keep(self, rows: Any, by: Any = 0, what: str = "") -> None:
        """Keep these rows. If they were chosen `by` a column, count those that it lacks."""
        if missing := np.count_nonzero(pd.isna(by)):
            self.log.warnings.append(f"dropped {missing} rows, which have no {what}")
        self.table, self.log.rows = self.table.rows(rows), self.log.rows[rows]

    def _take(self, i: int, role: str, unit: str | None) -> Array:
        """A column's numbers as they stand."""
        column = self.table.columns[i]
        if i in self.taken:
            raise InputError(
                f"column {self.table.title(i)!r} cannot serve twice: choose with --column"
            )
        self.taken.append(i)
        own = f"column {i + 1}: {column.heading}".rstrip(": ")
        source = column.source or (own if self.table.cells is None else column.heading)
        if i not in self.table.stated_time:
            self.log.columns.append(f"{role}{f' in {unit}' if unit else ''} from {source}")
        return column.values

    def _unit(self, i: int, si: str, given: str | None) -> str | None:
        """The unit to convert a column from. One that is `given` overrides its heading's."""
        column = self.table.columns[i]
        unit = given or unit_of(self.table, i)
        if self.units.dimensionless and si:
            if given and si == "K":
                raise InputError("the case has no unit of temperature: use --scale and --offset")
            if not given and kind_of(column.unit or "") and column.unit not in _AS_THEY_STAND:
                self.log.warnings.append(
                    f"the case is dimensionless, so {column.heading!r} was taken as it stands"
                )
            unit = given
        if unit:
            self.log.units[si] = unit
        return unit

    def times(self, clock: int) -> Array:
        unit = self._unit(clock, "s", self.options.time_unit)
        return runs.in_seconds(self._take(clock, "time", unit or self.units.of("s")), unit)

    def values(self, i: int, role: str, si: str, given: str | None, power: int = 1) -> Array:
        """A column in the case's units, after --scale and --offset.

        A volume's unit is a length to some `power`. With --scale, and in a volume, a unit of
        another kind is left alone.
        """
        own, options = self.table.columns[i].unit, self.options
        is_foreign = not given and own and kind_of(own) != kind_of(si or "1")
        if is_foreign and (options.scale is not None or role == "volume"):
            values = self._take(i, role, None)
        elif is_foreign and role == "front":
            raise InputError(
                f"{own!r} is not a known unit of length: give --unit; or if these are areas, "
                "volumes or fractions, turn them into a front with --scale"
            )
        else:
            unit = self._unit(i, si, given)
            shown = unit or self.units.of(si)
            values = self._take(i, role, shown and shown + _POWERS[power])
            wanted = {"K": self.units.temperature_unit, "": "1"}.get(si, si)
            for _ in range(power if unit else 0):
                values = converted(values, unit or wanted, wanted, "--unit")
        if options.scale is not None:
            self.log.columns[-1] += f", times {options.scale:g}"
            values = values * options.scale
        if options.offset:
            self.log.columns[-1] += f", plus {options.offset:g}"
        return values + options.offset

    def points(self, axes: dict[int, int]) -> tuple[Array, space.Placement]:
        """A row of x, y and z for each point, and where the body lies among them."""
        options, points = self.options, np.zeros((len(self.table), 3))
        is_mesh = self.table.cells is not None
        for direction, i in axes.items():
            unit = self._unit(i, "m", options.x_unit)
            shown = unit or self.units.of("m")
            values = self._take(i, space.AXES[direction], shown)
            points[:, direction] = converted(values, unit or "m", "m", "--x-unit")
        has_radius = means(self.table.columns[axes[min(axes)]], "radius")
        if options.axis is None and has_radius and len(axes) > 1 and self.problem.dimensions > 1:
            options = replace(options, axis=space.AXES[max(axes)])  # as in the columns r and z
        body = space.body_among(self.problem, points, sorted(axes), is_mesh, options)
        if is_mesh:
            self.log.columns[-len(axes) :] = [f"x, y and z in {shown}".removesuffix(" in ")]
        if len(axes) > 1:
            self.log.remarks.append(f"distances are measured {body.describe()}")
        return points, body

    def field(self, points: Array, body: space.Placement | None) -> Array:
        """The field that is to be compared. Of a velocity, its part away from the wall."""
        name, options = self.options.field, self.options
        found = columns.value_columns(self.table, options, self.taken)
        if name == "velocity" and body is not None:
            vector = max((columns.components(self.table, i) for i in found), key=len, default={})
            if len(vector) > 1 and (len(space.varying(points)) > 1 or list(body.outward) != [0]):
                parts = {
                    d: self.values(i, f"{name} along {space.AXES[d]}", SI[name], options.unit)
                    for d, i in vector.items()
                    if d in body.outward
                }
                return body.outward_part(points, parts)[:, None]
        if name == "fraction" and body is not None:
            found = self._of_the_phase(found, body.distances(points))
        i = one_of(self.table, found, name, "--column")
        column = self.table.columns[i]
        if others := [x for x in FIELDS if means(column, x) and not means(column, name)]:
            self.log.remarks.append(f"{column.name!r} is a usual name for the {others[0]}")
        values = self.values(i, name, SI[name], options.unit)[:, None]
        return values * options.side if name == "velocity" else values

    def _of_the_phase(self, found: list[int], distances: Array) -> list[int]:
        """Of several phases' fractions: that which --phase names, or else that at the wall."""

        def of(phase: str) -> list[int]:
            return [i for i in found if folded(phase) in folded(self.table.columns[i].name)]

        if self.options.phase is not None:
            return of(self.options.phase) or found
        phases = [i for phase in self.problem.material.phases for i in of(phase.name)]
        if len(phases) < 2 or np.isnan(distances).all():
            return found
        nearest = np.nanargmin(distances)
        return [max(phases, key=lambda i: self.table.columns[i].values[nearest])]

    def usable_rows(self, points: Array, values: Array, distances: Array | None) -> Any:
        """The indices of the rows that have all their numbers, and lie within --x-range."""
        both, hint = np.column_stack([points, values]), ""
        if infinite := np.count_nonzero(np.isinf(both).any(axis=1)):
            raise InputError(
                f"a value is infinite in {infinite} of {len(both)} rows: the run blew up"
            )
        keep = ~np.isnan(both).any(axis=1)
        for column in self.table.columns:
            if column.name == "vtkValidPointMask":  # ParaView's mark for points outside the mesh
                keep &= column.values != 0
        if dropped := np.count_nonzero(~keep):
            lost = f"{dropped} of {len(both)} rows, which have nan or a missing value"
            self.log.warnings.append(f"dropped {lost}")
            hint = f", without {lost}"
        elif len(both) == 1 and not self.options.is_history:
            hint = "; for a history at one point, see --probe"
        if self.options.x_range is not None and distances is not None:
            low, high = self.options.x_range
            within = ((low <= distances) & (distances <= high)).reshape(len(both), -1).all(axis=1)
            self.log.remarks.append(f"--x-range leaves out {np.count_nonzero(keep & ~within)} rows")
            keep &= within
        if not keep.any() or not np.ptp(points[keep]):
            raise InputError(f"fewer than two different points are left to compare{hint}")
        return np.flatnonzero(keep)

    def single_run(self, points: Array, values: Array, rows: Any, also: Sequence[int] = ()) -> Any:
        """These rows in order and without repeats, or an error if they are more than one run.

        The columns that were not taken might tell runs apart, and so might those in `also`.
        """
        table = self.table
        unread = [i for i in range(len(table.columns)) if i not in self.taken or i in also]
        others = {table.title(i): table.columns[i].values[rows] for i in unread}
        swept = [table.title(i) for i in unread if table.columns[i].source == HEADINGS]
        if swept := [name for name in swept if len(runs.choices(others[name])) > 1]:
            raise runs.mixed(swept, others)
        return rows[runs.single_run(points[rows], values[rows], others, self.log.warnings)]
