"""From what the user passed (paths, tables, arrays, solutions) to tables."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stefan_lib.model.errors import InputError
from stefan_lib.model.units import Units
from stefan_lib.readers import formats
from stefan_lib.readers.headings import headed
from stefan_lib.readers.lookup import listed, named, usual
from stefan_lib.readers.table import Snapshot, Table
from stefan_lib.solvers.solution import Solution
from stefan_lib.verification import runs
from stefan_lib.verification.options import Options

_POINTS = 1000  # at which a result without a grid of its own is sampled
_HEATED = 4  # diffusion lengths: beyond them, the temperature has changed by under 0.5 %


def named_sources(data: Sequence[Any]) -> list[tuple[str, Any]]:
    """Each run with the name that the report gives it."""
    if len(data) == 1 and isinstance(data[0], Mapping):
        return [(str(name), source) for name, source in data[0].items()]
    whole = str | os.PathLike | tuple | pd.DataFrame | Solution
    if len(data) == 1 and isinstance(data[0], list) and all(isinstance(x, whole) for x in data[0]):
        data = data[0]

    def name(i: int, source: Any) -> str:
        if cells := cells_of(source):
            return f"{cells} cells"
        return os.fspath(source) if isinstance(source, str | os.PathLike) else f"run {i + 1}"

    return [(name(i, source), source) for i, source in enumerate(data)]


def cells_of(source: Any) -> int | None:
    """How many cells one of our own results has, if it is on a grid."""
    return source.cells if isinstance(source, Solution) else None


def tables_of(source: Any, options: Options, units: Units) -> list[Callable[[], Table]]:
    """What reads the table to compare; or, for the history of a series of files, each time's."""
    if isinstance(source, Solution):
        return [partial(_from_solution, source, options)]
    if isinstance(source, pd.DataFrame):
        return [partial(_from_pandas, source, "DataFrame")]
    if not isinstance(source, str | os.PathLike):
        return [partial(_from_arrays, source)]
    snapshots = formats.snapshots(source)
    times = sorted({snapshot.time for snapshot in snapshots if snapshot.time is not None})
    groups = [snapshots]
    if len(times) > 1 and options.is_history:
        groups = [[x for x in snapshots if x.time == time] for time in times]
    elif len(times) > 1:
        seconds = runs.in_seconds(times, options.time_unit)
        time = times[seconds.tolist().index(runs.one_time(seconds, options, units)[0])]
        groups = [[x for x in snapshots if x.time in (time, None)]]
    return [partial(_with_values, group, options) for group in groups]


def _from_arrays(pair: Any) -> Table:
    def as_numbers(array: Any) -> Any:
        return np.ma.filled(np.ma.asarray(array, float), np.nan)

    try:
        points, values = pair
        with suppress(TypeError, ValueError):  # or else they may be dates
            points = points if np.asarray(points).dtype.kind in "Mm" else as_numbers(points)
        frame = pd.DataFrame(np.asarray(points))
        if frame.shape[1] > 1:
            frame.columns = list("xyz"[: frame.shape[1]])
        for i, column in enumerate(pd.DataFrame(as_numbers(values)).to_numpy().T):
            frame[i + 1] = column
    except (TypeError, ValueError):
        raise InputError(
            "expected a file, a DataFrame, or a pair of equally long arrays: (x, values)"
        ) from None
    return _from_pandas(frame, "arrays")


def _from_pandas(frame: pd.DataFrame, form: str) -> Table:
    if frame.empty:
        raise InputError("there are no rows of data")
    columns = []
    for name, column in frame.items():
        if column.dtype.kind == "m":  # durations
            values = column.dt.total_seconds().to_numpy()
        elif column.dtype.kind in "fiu":
            values = column.to_numpy(float, na_value=np.nan)
        else:
            values = column.astype(str).to_numpy(object)
        columns.append(headed("" if isinstance(name, int) else str(name), values))
    return Table(form, columns, has_header=any(column.name for column in columns))


def _from_solution(solution: Solution, options: Options) -> Table:
    """One of our own results, on its grid if it has one."""
    form, times = f"a result of the {solution.solver.replace('_', '-')} solver", solution.times
    if solution.solver == "exact":
        raise InputError("an exact solution has no grid: give its values as a pair (x, values)")
    if options.fronts and options.by_fraction and solution.problem.dimensions > 1:
        raise InputError(f"{form} has fronts, and no volumes: leave --field fraction out")
    if options.fronts:
        fronts = np.ma.filled(solution.fronts(times, warn=False), solution.problem.radius)
        return _from_pandas(pd.DataFrame(np.column_stack([times, fronts])), form)
    x, t = options.probe, times
    if options.probe is None:
        t = solution.t_end if options.time is None else options.time
        x = _grid_of(solution, t)
    settings: Any = {"fraction": {"phase": options.phase}, "pressure": {"length": options.length}}
    values = getattr(solution, options.field)(x, t, **settings.get(options.field, {}))
    return _from_pandas(pd.DataFrame({"x": x, options.field: values, "time": t}), form)


def _grid_of(solution: Any, time: float) -> Any:
    """Without a fixed grid: a slab from end to end, or else as deep as heat has gone."""
    if solution.solver == "fixed_grid":
        return solution.x
    problem = solution.problem
    depth = solution.back(time) - problem.radius
    if problem.thickness is None:
        start = float(solution.temperature(problem.radius, 0.0))
        fastest = max(phase.at(start).diffusivity for phase in problem.material.phases)
        depth = max(solution.fronts(time), default=0.0) + _HEATED * np.sqrt(fastest * time)
    return problem.radius + depth * (np.arange(_POINTS) + 0.5) / _POINTS


def has_values(table: Table, options: Options) -> bool:
    """Whether a table has the column that is wanted, with something in it."""
    found = usual(table, options.field)
    if options.columns:
        found = []
        with suppress(InputError):
            found = named(table, options.columns[0])
    return any(not pd.isna(table.columns[i].values).all() for i in found)


def _with_values(snapshots: Sequence[Snapshot], options: Options) -> Table:
    """Of the files of one time, the one that has the values; of its tables, the first that has."""
    found, every = {}, []
    for snapshot in snapshots:
        tables = snapshot.read()
        if snapshot.name:
            tables = [replace(x, format=f"{x.format}, {snapshot.name}") for x in tables]
        if having := [table for table in tables if has_values(table, options)]:
            found[snapshot.name] = having[0]
        every += tables
    if len(found) > 1 or (not found and len(snapshots) > 1 and options.fronts):
        files = list(found) or [snapshot.name for snapshot in snapshots]
        raise InputError(f"several of its files could be meant: give one ({listed(files)})")
    if not every:
        raise InputError("it holds no data")
    # Without the values, the fullest table will tell the user what there is to choose from.
    return max(found.values() or every, key=lambda table: len(table.columns))
