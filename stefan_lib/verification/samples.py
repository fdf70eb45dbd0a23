"""From records to the samples of one run: a profile or a field at one time, or a history."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.errors import InputError
from stefan_lib.model.problem import Problem
from stefan_lib.readers.lookup import label, listed, named, one_of, usual
from stefan_lib.readers.record import Array, Cells, Record
from stefan_lib.verification import columns, runs, space
from stefan_lib.verification.fractions import Amount
from stefan_lib.verification.options import Options
from stefan_lib.verification.quantities import Account, Quantities
from stefan_lib.verification.sources import has_values


class Samples(NamedTuple):
    """`points` are distances from the wall or the centre at `time`; or, if that is None, times."""

    points: Array  # sorted
    values: Array  # a column for each front, or just one
    weights: Array
    spacing: float
    account: Account
    time: float | None = None
    probe: float | None = None  # where a field's history was taken
    places: Array | None = None  # x, y and z, for a field in space
    amount: Amount | None = None  # of the phase whose fraction the values are

    def rows(self, kept: Any) -> "Samples":
        places = None if self.places is None else self.places[kept]
        return self._replace(
            points=self.points[kept],
            values=self.values[kept],
            weights=self.weights[kept],
            places=places,
        )


def series_in(record: Record, options: Options) -> Iterator[tuple[str, Options]]:
    """What to add to each run's name, and the options that select it."""
    if options.series is None:
        yield "", options
        return
    key = str(options.series)
    title = key
    found: Any = [column.parameters.get(key) for column in record.columns]
    if not any(found):
        i = named(record, key)[0]
        title, found = record.title(i), _selected(record, options).columns[i].values
    values = runs.choices(found)
    if len(values) > runs.MAX_SERIES:
        raise InputError(
            f"--series would make {len(values)} runs, beyond the limit of {runs.MAX_SERIES}"
        )
    for value in values:
        yield f", {title}={label(value)}", replace(options, select={**options.select, key: value})


def _selected(record: Record, options: Options) -> Record:
    """The rows that --select asks for. A parameter of a sweep selects columns instead."""
    for key, wanted in options.select.items():
        if any(key in column.parameters for column in record.columns):
            continue
        i = named(record, key)[0]
        values = record.columns[i].values
        if record.columns[i].is_numeric and (missing := np.count_nonzero(np.isnan(values))):
            note = f"dropped {missing} rows, which have no {record.title(i)}"
            record = replace(record, warnings=[*record.warnings, note])
        record = record.rows(runs.matching(values, record.title(i), wanted))
    return record


def samples_of(record: Record, options: Options, problem: Problem) -> Samples:
    """The one run that a record holds."""
    data = Quantities(_selected(record, options), options, problem)
    clock = columns.time_column(record, options)
    if options.fronts:
        return _fronts(data, clock)
    axes: dict[int, int] = {}
    if not any(column.position for column in record.columns):
        axes = columns.coordinates(data.record, options, clock, problem.dimensions > 1)
    taken = [*axes.values(), *([] if clock is None else [clock])]
    candidates = columns.value_columns(data.record, options, taken)

    stamped = [record.columns[i] for i in candidates]
    are_probes = bool(stamped) and all(column.position for column in stamped)
    are_timed = bool(stamped) and all(column.time is not None for column in stamped)
    if are_probes and clock is not None:
        data.stack([clock], candidates)
        clock, axes, candidates = 0, {0: 1, 1: 2, 2: 3}, [4]
        if len(stamped) == 1 and options.time is None:
            return _probe(data, clock, axes, candidates)
    elif are_timed and options.probe is not None:
        data.stack(list(axes.values()), candidates)
        clock, candidates = len(axes), [len(axes) + 1]
        axes = {direction: i for i, direction in enumerate(axes)}
    elif not axes and options.probe is None:
        one_of(record, candidates, options.field, "--column")
        raise InputError("the probes have their own positions, and the time is in column 1")
    if options.probe is not None:
        return _probe(data, clock, axes, candidates)
    return _profile(data, clock, axes, candidates)


def history_of(records: Iterable[Record], options: Options, problem: Problem) -> Samples:
    """A probe or an amount, from a series of files with one time each."""
    parts, lacking = [], []
    each = replace(options, fronts=False, probe=None, time=None)
    for record in records:
        if has_values(record, options) or not record.has_header:
            parts.append(_one_moment(samples_of(record, each, problem), options))
        elif record.times is not None:
            lacking.append(float(record.times[0]))
    if len(parts) < 2:
        raise InputError(f"fewer than two of its times have the {options.field}: see --column")
    account = parts[-1].account
    account.warnings = list(dict.fromkeys(x for part in parts for x in part.account.warnings))
    if lacking:
        account.remarks.append(f"there is no {options.field} at the times {listed(lacking)}")
    times, values = np.array([part.time for part in parts]), np.vstack([x.values for x in parts])
    history = _history(times, values, account, problem)
    return history._replace(probe=options.probe, amount=parts[-1].amount)


def _one_moment(profile: Samples, options: Options) -> Samples:
    if options.probe is not None:
        here = _at_the_probe(profile.points, options.probe)
        value = np.average(profile.values[here, 0], weights=profile.weights[here])
    elif profile.amount is not None:
        value = profile.amount.volume
    else:
        raise InputError(
            "a series of files gives a front through its fraction: add --field fraction"
        )
    return profile.rows([0])._replace(values=np.array([[value]]))


def _at_the_probe(distances: Array, probe: float) -> Any:
    gaps = np.abs(distances - probe)
    nearest = np.nanmin(gaps)
    if nearest > 1e-4 * abs(probe) + 1e-9 * np.nanmax(distances):
        places = np.unique(distances[~np.isnan(distances)])
        places = np.sort(places[np.argsort(np.abs(places - probe))[:10]])
        raise InputError(
            f"no point is at {probe:g}: choose one with --probe (the nearest are "
            f"{listed([float(f'{x:.6g}') for x in places])})"
        )
    return gaps <= nearest + 1e-6 * abs(probe)


def _clock(data: Quantities, clock: int | None) -> Array:
    if clock is None and data.record.times is not None:
        times = data.seconds(data.record.times)
    else:
        times = data.times(
            one_of(data.record, [] if clock is None else [clock], "time", "--time-column")
        )
    return times + data.options.time_shift


def _fronts(data: Quantities, clock: int | None) -> Samples:
    options, times = data.options, _clock(data, clock)
    role, unit = "volume" if options.by_fraction else "front", options.unit or options.x_unit
    found = columns.front_columns(data.record, options, -1 if clock is None else clock)
    values = np.column_stack([data.scaled(i, role, "m", unit) for i in found])
    if not options.by_fraction:
        values = options.side * (values - options.wall_position)
    rows = _usable(data, times, values, values)
    rows = rows[
        runs.single_run(times[rows], values[rows], _others(data, rows), data.account.warnings)
    ]
    history = _history(times[rows], values[rows], data.account, data.problem)
    if options.by_fraction:
        return history._replace(amount=Amount(math.nan, math.inf, data.problem.radius, math.inf))
    return history


def _probe(data: Quantities, clock: int | None, axes: dict[int, int], found: list[int]) -> Samples:
    times, probe = _clock(data, clock), data.options.probe
    points, body, here = np.zeros((len(times), 3)), None, np.ones(len(times), dtype=bool)
    if axes:
        points, body = data.points(axes)
        distances = body.distances(points)
        probe = float(distances[0]) if probe is None else probe
        here = _at_the_probe(distances, probe)
        probe = float(distances[here][0])
    if probe is None or probe < data.problem.radius:
        raise InputError(f"the probe is at {probe:g}, behind the wall: see --wall-position")
    values = data.field(found, points, body)[here, None]
    data.keep(here)
    times = times[here]
    rows = _usable(data, times, values, None)
    others = _others(data, rows)
    others |= {axis: points[here][rows, d] for d, axis in enumerate(space.AXES) if d in axes}
    rows = rows[runs.single_run(times[rows], values[rows], others, data.account.warnings)]
    data.account.remarks.append(f"the probe is at {data.units.show(probe, 'm')}")
    return _history(times[rows], values[rows], data.account, data.problem)._replace(probe=probe)


def _history(times: Array, values: Array, account: Account, problem: Problem) -> Samples:
    _check_time(times[0], problem)
    units = problem.material.units
    account.time = f"{times[0]:g} to {units.show(times[-1], 's')}"
    return Samples(times, values, np.gradient(times), np.ptp(times) / (len(times) - 1), account)


def _check_time(time: float, problem: Problem) -> None:
    if time < 0:
        shown = problem.material.units.show(time, "s")
        raise InputError(f"the time {shown} is before the start: see --time-shift")


def _usable(data: Quantities, points: Array, values: Array, distances: Array | None) -> Any:
    """The indices of the rows that have all their numbers, and lie within --x-range."""
    both, account = np.column_stack([points, values]), data.account
    if np.isinf(both).any():
        raise InputError(f"{np.isinf(both).any(axis=1).sum()} rows are infinite: the run blew up")
    keep = ~np.isnan(both).any(axis=1)
    for column in data.record.columns:
        if column.name == "vtkValidPointMask":  # ParaView's mark for points outside the mesh
            keep &= column.values != 0
    if dropped := np.count_nonzero(~keep):
        account.warnings.append(
            f"dropped {dropped} of {len(both)} rows, which have nan or a missing value"
        )
    if data.options.x_range is not None and distances is not None:
        low, high = data.options.x_range
        within = ((low <= distances) & (distances <= high)).reshape(len(both), -1).all(axis=1)
        account.remarks.append(f"--x-range leaves out {np.count_nonzero(keep & ~within)} rows")
        keep &= within
    if not keep.any() or not np.ptp(points[keep]):
        hint = "; for a history at one point, see --probe" if len(both) == 1 else ""
        raise InputError(f"fewer than two different points are left to compare{hint}")
    return np.flatnonzero(keep)


def _others(data: Quantities, rows: Any) -> dict[str, Any]:
    """The columns that were not read, which might tell runs apart."""
    record = data.record
    unread = [i for i in range(len(record.columns)) if i not in data.taken]
    return {record.title(i): record.columns[i].values[rows] for i in unread}


def _profile(
    data: Quantities, clock: int | None, axes: dict[int, int], found: list[int]
) -> Samples:
    time, found = data.at_one_time(clock, found)
    _check_time(time, data.problem)
    points, body = data.points(axes)
    distances = body.distances(points)
    values = data.field(found, points, body)[:, None]
    rows = _usable(data, distances, values, distances)
    points, distances, values = points[rows], distances[rows], values[rows]
    _check_wall(distances, data.problem)
    data.keep(rows)

    offsets = (points - body.origin)[:, space.varying(points)[0]]
    passes_the_centre = body.dimensions > 1 and offsets.min() < 0 < offsets.max()
    in_space = data.record.cells is not None or passes_the_centre or space.rank(points) > 1
    if data.record.cells is None and body.dimensions == 1 and in_space:
        in_space = not runs.depends_only_on(distances, values)
    if in_space:
        samples = _in_space(data, points, body, values)
    else:
        samples = _on_a_line(data, distances, values)
    return samples._replace(time=time, points=np.maximum(samples.points, data.problem.radius))


def _check_wall(distances: Array, problem: Problem) -> None:
    if distances.min() >= problem.radius - 1e-6 * (np.ptp(distances) + problem.radius):
        return
    cure = "Say where the centre is with --centre"
    if problem.dimensions == 1:
        cure = (
            "Say where the wall is with --wall-position, add --wall-side right if the domain is "
            "mirrored"
        )
    raise InputError(
        f"x goes down to {problem.material.units.show(distances.min(), 'm')}, behind the wall. "
        f"{cure}, or leave ghost cells out with --x-range {problem.radius:g} inf"
    )


def _on_a_line(data: Quantities, x: Array, values: Array) -> Samples:
    others, account = _others(data, slice(None)), data.account
    if cells := runs.cells_between(x, values):
        (x, values), others = cells, {}
        account.remarks.append("each cell is given at both its faces, and was read at its centre")
    rows = runs.single_run(x, values, others, account.warnings)
    x, values = x[rows], values[rows]
    samples = Samples(x, values, np.gradient(x), np.ptp(x) / (len(x) - 1), account)
    if not data.options.by_fraction:
        return samples
    edges = np.maximum(space.faces(x, data.problem.radius), data.problem.radius)
    volumes = np.diff(space.volume_within(edges, data.problem.dimensions))
    return samples._replace(amount=_amount(values, volumes, edges[0], edges[-1], account))


def _amount(values: Array, volumes: Array, start: float, end: float, account: Account) -> Amount:
    if values.min() < -0.05 or values.max() > 1.05:
        account.warnings.append(
            f"the values go from {values.min():.4g} to {values.max():.4g}, where a fraction lies "
            "between 0 and 1: see --column, and --scale"
        )
    return Amount(float(values[:, 0] @ volumes), float(volumes.sum()), float(start), float(end))


def _in_space(data: Quantities, points: Array, body: space.Body, values: Array) -> Samples:
    """A field in two or three dimensions, or on a mesh."""
    account, problem = data.account, data.problem
    if data.record.cells is None:
        rows = runs.single_run(points, values, _others(data, slice(None)), account.warnings)
        points, values = points[rows], values[rows]
        data.keep(rows)
    cells, weights = _cells(data, points, body)
    distances, moving = body.distances(points), space.varying(points)
    if not set(moving) & set(body.outward):
        raise InputError(f"the points do not differ {body.describe()}: see --axis")
    if cells is None:
        spacing = (np.ptp(points[:, moving], axis=0).prod() / len(points)) ** (1 / len(moving))
    else:
        spacing = space.mean_size(points, cells, body)
    samples = Samples(distances, values, weights, spacing, account, places=points)
    if data.options.by_fraction:
        if cells is None:
            raise InputError(
                "these points are not on a grid, and a fraction needs the cells' sizes: add a "
                "column called volume, or give the mesh itself"
            )
        volumes, start, end = _covered(data, points, body, cells)
        if problem.dimensions > 1:
            _check_coverage(distances, volumes, start, end, problem, account)
        samples = samples._replace(amount=_amount(values, volumes, start, end, account))
    return samples.rows(np.argsort(distances, kind="stable"))


def _cells(data: Quantities, points: Array, body: space.Body) -> tuple[Cells | None, Array]:
    """The cell that each point stands for, if that can be told, and its weight in the norms."""
    record, remarks = data.record, data.account.remarks
    metres = data.metres
    if (cells := record.cells) is not None:
        dimensions = len(space.varying(cells.bounds))
        volumes, sizes = cells.volumes * metres**dimensions, cells.sizes * metres
        half, bounds = sizes / 2, cells.bounds * metres
        bounds = np.clip([(points - half).min(axis=0), (points + half).max(axis=0)], *bounds)
        return Cells(volumes, sizes, bounds), volumes
    if lines := space.lattice(points):
        return space.cells_of_a_lattice(lines, body.origin)
    dimensions = len(space.varying(points))
    for what, power in (("cell size", dimensions), ("cell volume", 1)):
        for i in usual(record, what):
            volumes = record.columns[i].values ** power * metres**dimensions
            if not (volumes > 0).all():
                raise InputError(f"column {record.title(i)!r} must be positive in every row")
            remarks.append(f"the points are weighted by column {i + 1}: {record.title(i)}")
            return space.cells_of_volumes(points, volumes), volumes
    remarks.append("the points are not on a grid, and have no column of volumes: all weigh alike")
    return None, np.ones(len(points))


def _covered(
    data: Quantities, points: Array, body: space.Body, cells: Cells
) -> tuple[Array, float, float]:
    """What each cell stands for in the whole body, and the distances between which they lie."""
    volumes, part = space.whole_volumes(points, cells, body)
    if body.dimensions == 1:
        start, end = np.sort(body.distances(cells.bounds))
        return volumes, max(start, 0.0), end
    data.account.remarks.append(part)
    return volumes, data.problem.radius, space.room(points, cells, body)


def _check_coverage(
    distances: Array, volumes: Array, start: float, end: float, problem: Problem, account: Account
) -> None:
    """The cells that lie within a distance must add up to the volume within it."""
    middle = (start + end) / 2 + (end - start) / 4
    within = distances < middle
    whole = np.ptp(space.volume_within(np.array([start, middle]), problem.dimensions))
    share = volumes[within].sum() / whole
    if np.count_nonzero(within) >= 30 and abs(share - 1) > 0.15:
        account.warnings.append(
            f"the cells make up {share:.0%} of the body near its centre, so the radius is not to "
            "be trusted. They must hold all of it, a half, a quarter or an eighth: see --centre"
        )
