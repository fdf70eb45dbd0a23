"""Telling apart the runs and times that one table may mix together."""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stefan_lib.model.arrays import Array
from stefan_lib.model.display import label
from stefan_lib.model.errors import InputError
from stefan_lib.model.units import Units
from stefan_lib.readers.lookup import listed
from stefan_lib.readers.units import converted
from stefan_lib.verification.options import Options
from stefan_lib.verification.space import is_even

MAX_SERIES = 50
_RUN_NAMES = r"(?i)n|nx|n_?cells|cells|run|case|grid|mesh|level|resolution|(time_?)?step|d[xt]"
_SAME_TIME = 1e-5  # relative: what a code's adding up of time steps may leave
_SAME_VALUE = 1e-9  # relative: rows that were computed alike
_SHORTEST_PASS = 6  # rows: more turns than that allows are a shuffle, and not runs in order
_WHOLE_RANGE = 0.75  # a part of the rows that covers so much of the range is a run of its own
_REPEATED = 0.4  # of the points: two rows of a plane field repeat just under a half
_JUMPS, _JUMPING = 4, 0.01  # so many points, and this share more, may have two values: at fronts
_MOST_JUMPING = 0.25  # of the points, however few they are: more is a second run
_ALTERNATING = 2  # changes for each label along the points: zones of one run have fewer
_ROWS_PER_LABEL = 2  # on average: a column with more labels than that allows names rows, not runs
_PRINTED_DIGITS = (5, 6)  # to which codes round a time by default
_FEWEST_STEPS = 3  # cells: fewer may be a flat stretch on either side of a front
_FACES_PER_CELL = 0.5  # at least: steps have about one, and a flat stretch of a profile has none
_AT_A_FACE = 0.01  # of the neighbouring steps: a shorter one is no step, but a face given twice


def _natural(value: Any) -> list[Any]:
    """Sorts grid2 before grid10."""
    if isinstance(value, float):
        return [value]
    return [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(18), str(value))]


def choices(column: Any) -> list[Any]:
    return sorted(pd.Series(column).dropna().unique().tolist(), key=_natural)


def matching(column: Any, name: str, wanted: Any) -> Any:
    """The rows in which a column has the wanted value."""
    wanted = str(wanted).strip()
    if column.dtype.kind == "f":
        number = float(pd.to_numeric(wanted, errors="coerce"))
        rows = np.isclose(column, number, rtol=_SAME_VALUE, atol=0)
    else:
        rows = column == wanted
        if not rows.any():
            rows = (pd.Series(column).str.casefold() == wanted.casefold()).to_numpy()
    if not rows.any():
        raise InputError(f"no row has {name} = {wanted} (choices: {listed(choices(column))})")
    return rows


def in_seconds(times: Any, unit: str | None) -> Array:
    return converted(np.asarray(times, dtype=float), unit or "s", "s", "--time-unit")


def matching_time(times: Array, options: Options) -> tuple[float, float] | None:
    """The one of these times that --time means, in seconds or else in --time-unit; and its value.

    That is the user's if the file has only rounded it to five or six digits, or else the file's.
    """
    for wanted in (options.time, options.seconds):
        if wanted is None or np.isnan(times).all():
            break
        found = float(times[np.nanargmin(np.abs(times - wanted))])
        if any(math.isclose(float(f"{wanted:.{n}g}"), found) for n in _PRINTED_DIGITS):
            return found, wanted
        if math.isclose(found, wanted, rel_tol=_SAME_TIME):
            return found, found
    return None


def one_time(times: Array, options: Options, units: Units) -> tuple[float, float]:
    """As `matching_time`, or the only time there is. Otherwise the error lists them."""
    if found := matching_time(times, options):
        return found
    distinct = choices(times)
    if options.time is None and len(distinct) == 1:
        return distinct[0], distinct[0]
    problem = "there are several times"
    if options.time is not None:
        problem = f"there is no time {units.show(options.time, 's')}"
    raise InputError(f"{problem}: choose one with --time ({listed(distinct)})")


def _could_label_runs(name: str, column: Any) -> bool:
    return column.dtype.kind != "f" or bool(re.fullmatch(_RUN_NAMES, name.strip()))


def _marks_runs(name: str, column: Any, order: Any, clash: bool) -> bool:
    """Whether a column's values alternate along the sorted points, as labels of runs would."""
    codes, values = pd.factorize(column)
    if not 1 < len(values) <= len(codes) / _ROWS_PER_LABEL:
        return False
    alternates = np.count_nonzero(np.diff(codes[order])) > _ALTERNATING * len(values)
    in_blocks = np.count_nonzero(np.diff(codes)) == len(values) - 1
    return bool(alternates and (_could_label_runs(name, column) or in_blocks or clash))


def _passes(points: Array) -> int:
    """How often the rows go over the same range in order, if that is what they do."""
    steps = np.diff(points)
    turns = np.flatnonzero(steps * np.sign(np.median(steps)) < 0) + 1
    if len(turns) > len(points) / _SHORTEST_PASS:
        return 1
    parts = np.split(points, turns)
    return len([part for part in parts if np.ptp(part) > _WHOLE_RANGE * np.ptp(points)])


def mixed(marks: Sequence[str], others: Mapping[str, Any]) -> InputError:
    if not marks:
        return InputError(
            "several runs or times are mixed together, and no column tells them apart: give each "
            "its own file, or add a column and use --select. If these are points in space, head "
            "their columns x, y and z, or give --y-column"
        )
    options = "; ".join(f"{name}: {listed(choices(others[name]))}" for name in marks)
    example = shlex.quote(f"{marks[0]}={label(choices(others[marks[0]])[0])}")
    return InputError(
        f"several runs ({options}) are mixed together. Choose one, as in --select {example}, or "
        "compare a column's runs with --series"
    )


def _repeats(points: Array, values: Array) -> tuple[Any, Any, Any]:
    """The order of the rows; and of each after the first, if it repeats a point, and a value."""
    points = points.reshape(len(points), -1)
    order = np.lexsort([*values.T, *points.T])
    same = (np.diff(points[order], axis=0) == 0).all(axis=1)
    differ = np.abs(np.diff(values[order], axis=0)).max(axis=1) > _SAME_VALUE * np.abs(values).max()
    return order, same, differ


def depends_only_on(points: Array, values: Array) -> bool:
    """Whether most points come again, and each time with the same values."""
    _, same, differ = _repeats(points, values)
    return bool(np.count_nonzero(same) > _REPEATED * len(same) and not (same & differ).any())


def single_run(points: Array, values: Array, others: Mapping[str, Any], notes: list[str]) -> Any:
    """The rows in order and without repeats, or an error if they are more than one run.

    `points` are positions, times, or a row of coordinates each. `others` are the other columns.
    """
    order, same, differ = _repeats(points, values)
    clashes = int(np.count_nonzero(same & differ))
    many = clashes > min(_JUMPS, _MOST_JUMPING * len(order)) + _JUMPING * len(order)
    rows = order[np.append(True, ~same | differ)]  # a row that comes again is no other run
    if points.ndim > 1:
        marks = [name for name, column in others.items() if _marks_fields(name, column, points)]
        if marks or many:
            raise mixed(marks, others)
    elif many or not is_even(np.unique(points)):  # one even grid is one run, in any order
        marks = [name for name, column in others.items() if _marks_runs(name, column, rows, many)]
        if marks or many or _passes(points[np.sort(rows)]) > 1:
            raise mixed(marks, others)
    if clashes:
        notes.append(f"{clashes} points appear again with another value: both values were kept")
    return rows


def _marks_fields(name: str, column: Any, points: Array) -> bool:
    """Whether a column of labels splits the points into parts that each cover the whole."""
    if not _could_label_runs(name, column):
        return False
    codes, labels = pd.factorize(column)
    if not 1 < len(labels) <= MAX_SERIES:
        return False
    whole = np.ptp(points, axis=0)
    parts = (points[codes == code] for code in range(len(labels)))
    return all((np.ptp(part, axis=0) >= _WHOLE_RANGE * whole).all() for part in parts)


def cells_between(points: Array, values: Array, missing: int) -> tuple[Array, Array] | None:
    """The centres and values of cells that are drawn as steps, with each face given twice.

    So many rows are `missing`, each of which may have been one end of a cell.
    """
    steps = np.diff(points)
    beside = np.maximum(np.abs(np.append(steps[1:], 0)), np.abs(np.append(0, steps[:-1])))
    at_a_face = np.abs(steps) <= _AT_A_FACE * beside
    is_cell = ~at_a_face & (np.diff(values[:, 0]) == 0)
    cells, faces = np.count_nonzero(is_cell), np.count_nonzero(at_a_face)
    if cells < _FEWEST_STEPS or faces < _FACES_PER_CELL * cells:
        return None
    others, unmatched = len(steps) - cells - faces, abs(cells - 1 - faces)
    if others > missing or unmatched > 2 * missing:  # a missing row spoils the step on either side
        return None
    if not ((steps[is_cell] > 0).all() or (steps[is_cell] < 0).all()):
        return None
    return (points[:-1] + steps / 2)[is_cell], values[:-1][is_cell]
