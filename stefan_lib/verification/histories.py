"""Reading the history of the fronts, of a phase's volume, or of a field at one point."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError
from stefan_lib.model.problem import Problem, given_temperatures
from stefan_lib.readers.headings import means
from stefan_lib.readers.lookup import listed, span
from stefan_lib.readers.table import Table
from stefan_lib.verification import columns
from stefan_lib.verification.fractions import Extent, VolumeHistory
from stefan_lib.verification.norms import ROUND_OFF, local_spacing
from stefan_lib.verification.options import Options
from stefan_lib.verification.profiles import profile
from stefan_lib.verification.quantities import Quantities
from stefan_lib.verification.samples import FrontHistory, ProbeHistory, ReadLog, Samples
from stefan_lib.verification.sources import has_values

AT_REST = 0.05  # of a history's range: rows that differ by less show nothing happening
_TYPED = 1e-4  # relative: a probe's place is typed with four digits or more
_AT_ZERO = 1e-9  # of the farthest distance: round-off, for a probe at the wall
_LEVELLING = 0.75  # late steps over early ones. A code keeps its time step, or lengthens it
_EVEN = 0.05  # relative: steps that differ by less are those of a clock, printed with few digits
_NEAREST_LISTED = 10


def front_history(data: Quantities) -> Samples:
    options, times = data.options, _times(data)
    places, needs_a_scale = _lengths(data, "front", power=1, unscaled="amount")
    fields = _of_one_run(data, times, options.side * (places - options.wall_position))
    return FrontHistory(**fields, needs_a_scale=needs_a_scale)


def volume_history(data: Quantities) -> Samples:
    problem, times = data.problem, _times(data)
    volumes, needs_a_scale = _lengths(data, "volume", problem.dimensions, unscaled="fraction")
    fields = _of_one_run(data, times, volumes)
    return VolumeHistory(**fields, needs_a_scale=needs_a_scale, extent=Extent(problem.radius))


def _lengths(data: Quantities, role: str, power: int, unscaled: str) -> tuple[Array, bool]:
    """Columns of a length to that `power`; and whether one named as `unscaled` lacks a --scale."""
    options, table = data.options, data.table
    found, unit = columns.front_columns(table, options, data.taken), options.unit or options.x_unit
    values = np.column_stack([data.values(i, role, "m", unit, power) for i in found])
    return values, options.scale is None and any(means(table.columns[i], unscaled) for i in found)


def _of_one_run(data: Quantities, times: Array, values: Array) -> dict[str, Any]:
    rows = data.single_run(times, values, data.usable_rows(times, values, values))
    return _history(times[rows], values[rows], data.options, data.log, data.problem)


def probe_history(data: Quantities) -> Samples:
    """With no --probe, the table must be of one place."""
    options, times = data.options, _times(data)
    axes = columns.coordinates(data.table, options, data.taken[0], data.problem.dimensions > 1)
    points, body = data.points(axes) if axes else (np.zeros((len(times), 3)), None)
    probe, values = options.probe, data.field(points, body)
    if body is not None:
        distances = body.distances(points)
        here = _at_the_probe(distances, distances[0] if probe is None else probe)
        probe, times, values = float(distances[here][0]), times[here], values[here]
        data.keep(here)
    if probe is None or probe < data.problem.radius:
        raise InputError(f"the probe is at {probe:g}, behind the wall: see --wall-position")
    rows = data.usable_rows(times, values, None)
    rows = data.single_run(times, values, rows, also=list(axes.values()))
    data.log.remarks.append(f"the probe is at {data.units.show(probe, 'm')}")
    fields = _history(times[rows], values[rows], options, data.log, data.problem)
    return ProbeHistory(**fields, probe=probe)


def history_of_snapshots(tables: Iterable[Table], options: Options, problem: Problem) -> Samples:
    """A probe or a volume, from a series of files with one time each."""
    if options.probe is None and not options.by_fraction:
        raise InputError(
            "a series of files gives a front through its fraction: add --field fraction"
        )
    times, values, times_without, warnings = [], [], [], []
    for table in tables:
        if table.has_header and not has_values(table, options):
            times_without += [float(table.columns[i].values[0]) for i in table.stated_time]
            continue
        each = replace(options, fronts=False, probe=None, time_shift=0.0)
        run: Any = profile(Quantities(*columns.lengthened(table, each), problem))
        times.append(run.time)
        warnings += run.log.warnings
        if options.probe is None:
            values.append(run.front.values[0])
        else:
            here = _at_the_probe(run.points, options.probe)
            values.append(np.average(run.values[here], axis=0, weights=run.weights[here]))
    if len(times) < 2:
        raise InputError(f"fewer than two of its times have the {options.field}: see --column")
    run.log.warnings = list(dict.fromkeys(warnings))
    if times_without:
        run.log.remarks.append(f"there is no {options.field} at the times {listed(times_without)}")
    fields = _history(np.array(times), np.array(values), options, run.log, problem)
    if options.probe is None:
        return VolumeHistory(**fields, extent=run.front.extent)
    return ProbeHistory(**fields, probe=options.probe)


def _times(data: Quantities) -> Array:
    clock = columns.history_clock(data.table, data.options)
    times = data.times(clock)
    is_a_guess = data.options.time_column is None and not data.table.columns[clock].heading
    if is_a_guess and not data.options.fronts and _are_temperatures(times, data.problem):
        raise InputError(
            "there is no column of times: the first has no heading, and looks like a temperature. "
            "Add the times to the file; or, if they are there, choose them with --time-column"
        )
    return times


def _are_temperatures(values: Array, problem: Problem) -> bool:
    """They lie among the case's own, and fall or level off, as the times of a run do not."""
    known, steps = given_temperatures(problem), np.diff(values[~np.isnan(values)])
    if len(steps) < 2 or not known or np.nanmin(values) < min(known):
        return False
    early, late = (np.median(np.abs(half)) for half in np.array_split(steps, 2))
    levels_off = late < _LEVELLING * early and (steps >= 0).all()
    falls_unevenly = (steps <= 0).all() and not np.isclose(early, late, rtol=_EVEN)
    return bool(np.nanmax(values) <= max(known) and (levels_off or falls_unevenly))


def _history(
    times: Array, values: Array, options: Options, log: ReadLog, problem: Problem
) -> dict[str, Any]:
    """The fields of `Samples`, without the rows that --time-shift puts before the start."""
    show, times = problem.material.units.show, times + options.time_shift
    early = times < 0
    if early.any():
        if options.time_shift >= 0 or not span(times[~early]):
            shown = show(times[0], "s")
            raise InputError(f"the time {shown} is before the start: see --time-shift")
        is_at_rest = np.ptp(values[early], axis=0).max() <= AT_REST * np.ptp(values)
        notes = log.remarks if is_at_rest else log.warnings
        notes.append(f"left out {np.count_nonzero(early)} rows, which are before the start")
        times, values = times[~early], values[~early]
    log.time = f"{times[0]:g} to {show(times[-1], 's')}"
    spacing = np.ptp(times) / (len(times) - 1)
    return vars(Samples(times, values, local_spacing(times), spacing, options, log))


def _at_the_probe(distances: Array, probe: float) -> Any:
    gaps = np.abs(distances - probe)
    nearest = np.nanmin(gaps)
    if nearest > _TYPED * abs(probe) + _AT_ZERO * np.nanmax(distances):
        places = np.unique(distances[~np.isnan(distances)])
        places = np.sort(places[np.argsort(np.abs(places - probe))[:_NEAREST_LISTED]])
        raise InputError(
            f"no point is at {probe:g}: choose one with --probe (the nearest are "
            f"{listed([float(f'{x:.6g}') for x in places])})"
        )
    return gaps <= nearest + ROUND_OFF * abs(probe)
