"""From tables to the samples of each run that they hold. The kind of comparison is decided here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.arrays import spread
from stefan_lib.model.display import label
from stefan_lib.model.errors import InputError
from stefan_lib.model.problem import Problem
from stefan_lib.readers.lookup import named, span
from stefan_lib.readers.table import Table
from stefan_lib.verification import columns, histories, runs
from stefan_lib.verification.options import Options
from stefan_lib.verification.profiles import profile
from stefan_lib.verification.quantities import Quantities
from stefan_lib.verification.samples import Samples
from stefan_lib.verification.sources import tables_of

_MOST_ROWS = 2000  # of a table, and
_MOST_SNAPSHOTS = 8  # of a series, that are read again: enough to tell whether other options fit


class Reading(NamedTuple):
    """One run as it was read, and the way to read it with other options."""

    name: str
    samples: Samples
    read_again: Callable[[Options], Samples]  # of a long table or series, only a part
    table: Table | None = None  # None for a series of files


def runs_in(name: str, source: Any, options: Options, problem: Problem) -> Iterator[Reading]:
    loaders = tables_of(source, options, problem.material.units)
    if len(loaders) > 1:
        yield _from_snapshots(name, loaders, options, problem)
        return
    table, options = columns.lengthened(loaders[0](), options)
    for ending, selecting in _series_in(table, options, problem):
        samples, part = _samples_of(table, selecting, problem), table
        is_integrated = options.by_fraction and not options.fronts  # which takes every cell
        if len(table) > _MOST_ROWS and not is_integrated:
            rows = np.random.default_rng(0).permutation(samples.log.rows)[:_MOST_ROWS]
            part = table.rows(np.union1d(rows, samples.log.rows[[0, -1]]))
        yield Reading(name + ending, samples, partial(_samples_of, part, problem=problem), table)


def _samples_of(table: Table, options: Options, problem: Problem) -> Samples:
    data = Quantities(table, options, problem)
    if options.fronts and options.by_fraction:
        return histories.volume_history(data)
    if options.fronts:
        return histories.front_history(data)
    places = [x.values for x in table.columns if x.source and x.name in ("x", "y", "z")]
    is_one_probe = bool(places) and not any(map(span, places)) and options.time is None
    if options.probe is not None or is_one_probe:
        return histories.probe_history(data)
    return profile(data)


def _series_in(table: Table, options: Options, problem: Problem) -> Iterator[tuple[str, Options]]:
    """What to add to each run's name, and the options that select it."""
    if options.series is None:
        yield "", options
        return
    key, i = str(options.series), named(table, options.series)[0]
    values = runs.choices(table.columns[i].values[Quantities(table, options, problem).log.rows])
    if len(values) > runs.MAX_SERIES:
        raise InputError(
            f"--series would make {len(values)} runs, beyond the limit of {runs.MAX_SERIES}"
        )
    for value in values:
        selecting = replace(options, select={**options.select, key: value})
        yield f", {table.title(i)}={label(value)}", selecting


def _from_snapshots(
    name: str, loaders: Sequence[Callable[[], Table]], options: Options, problem: Problem
) -> Reading:
    if options.series is not None:
        raise InputError("--series splits one table, and this is a series of files")
    some = [cache(loaders[i]) for i in spread(len(loaders), _MOST_SNAPSHOTS)]

    def read(options: Options, loaders: Sequence[Callable[[], Table]] = some) -> Samples:
        return histories.history_of_snapshots((load() for load in loaders), options, problem)

    return Reading(name, read(options, loaders), read)
