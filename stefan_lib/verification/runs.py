"""Telling apart the runs and times that one table may mix together."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stefan_lib.model.errors import InputError
from stefan_lib.solvers.flow import Array

MAX_SERIES = 50
_RUN_NAMES = r"(?i)n|nx|n_?cells|cells|run|case|grid|mesh|level|resolution|(time_?)?step|d[xt]"


def label(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def listed(choices: Sequence[Any]) -> str:
    shown = [label(choice) for choice in choices]
    return ", ".join(shown if len(shown) <= 25 else [*shown[:20], "...", *shown[-3:]])


def _natural(value: Any) -> list[Any]:
    """Sorts grid2 before grid10."""
    if isinstance(value, float):
        return [value]
    return [int(x) if i % 2 else x for i, x in enumerate(re.split(r"([0-9]{1,18})", str(value)))]


def _choices(column: pd.Series) -> list[Any]:
    return sorted(column.dropna().unique().tolist(), key=_natural)


def groups(frame: pd.DataFrame, column: int) -> list[tuple[Any, pd.DataFrame]]:
    if (count := frame[column].nunique()) > MAX_SERIES:
        raise InputError(f"--series would make {count} runs, beyond the limit of {MAX_SERIES}")
    return [(key, frame[frame[column] == key]) for key in _choices(frame[column])]


def matching(column: pd.Series, name: str, wanted: Any) -> pd.Series:
    """The rows in which a column has the wanted value."""
    wanted = str(wanted).strip()
    if column.dtype.kind == "f":
        rows = (column / (number := pd.to_numeric(wanted, errors="coerce")) - 1).abs() < 1e-9
        rows |= column == number
    else:
        rows = column == wanted
        rows = rows if rows.any() else column.str.casefold() == wanted.casefold()
    if not rows.any():
        raise InputError(f"no row has {name} = {wanted} (choices: {listed(_choices(column))})")
    return rows


def one_time(times: Array, wanted: float | None) -> float:
    """The time among `times` that is meant, allowing for its six printed digits."""
    distinct = np.unique(times[~np.isnan(times)])
    if wanted is None and len(distinct) == 1:
        return float(distinct[0])
    if wanted is not None and len(distinct):
        nearest = float(distinct[np.abs(distinct - wanted).argmin()])
        if abs(nearest - wanted) <= 1e-5 * abs(wanted):
            return nearest
    problem = "there are several times" if wanted is None else f"there is no time {wanted:g} s"
    raise InputError(f"{problem}: choose one with --time ({listed(distinct.tolist())})")


def _marks_runs(name: str, column: pd.Series, order: Any, clash: bool) -> bool:
    """Whether a column's values alternate along the sorted points, as labels of runs would."""
    codes, values = pd.factorize(column)
    if not 1 < len(values) <= len(codes) / 2:
        return False
    alternates = np.count_nonzero(np.diff(codes[order])) > 2 * len(values)
    in_blocks = np.count_nonzero(np.diff(codes)) == len(values) - 1
    named = column.dtype.kind != "f" or bool(re.fullmatch(_RUN_NAMES, name.strip()))
    return bool(alternates and (named or in_blocks or clash))


def _passes(points: Array) -> int:
    """How often the rows go over the same range in order, if that is what they do."""
    steps = np.diff(points)
    turns = np.flatnonzero(steps * np.sign(np.median(steps)) < 0) + 1
    if len(turns) > len(points) / 6:
        return 1
    return sum(bool(np.ptp(part) > 0.7 * np.ptp(points)) for part in np.split(points, turns))


def single_run(
    points: Array, values: Array, others: Mapping[str, pd.Series], notes: list[str]
) -> tuple[Array, Array]:
    """The samples in order and without repeats, or an error if they are more than one run."""
    order = np.lexsort([*values.T, points])
    x, y = points[order], values[order]
    same = np.diff(x) == 0
    differ = np.abs(np.diff(y, axis=0)).max(axis=1) > 1e-9 * np.abs(y).max()
    clashes = int((same & differ).sum())
    many = clashes > min(4, len(x) / 4) + len(x) / 100  # a field may have two values at a front
    gaps = np.diff(x)[~same]
    if many or np.ptp(gaps) > 0.01 * gaps.min():  # one even grid is one run, in any order
        marks = [name for name, column in others.items() if _marks_runs(name, column, order, many)]
        if marks:
            options = "; ".join(f"{name}: {listed(_choices(others[name]))}" for name in marks)
            example = shlex.quote(f"{marks[0]}={label(_choices(others[marks[0]])[0])}")
            raise InputError(
                f"several runs are mixed together ({options}). Choose one, as in --select "
                f"{example}, or compare a column's runs with --series"
            )
        if many or _passes(points) > 1:
            raise InputError(
                "several runs or times are mixed together, and no column tells them apart: give "
                "each its own file, or add a column and use --select"
            )
    if clashes:
        notes.append(f"{clashes} points appear again with another value: both values were kept")
    keep = np.append(True, ~same | differ)
    return x[keep], y[keep]
