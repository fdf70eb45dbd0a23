"""Reading a field at one time: along a line, in space, or on a mesh."""

from typing import Any

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError
from stefan_lib.model.geometry import Shape
from stefan_lib.model.problem import Problem
from stefan_lib.readers.lookup import usual
from stefan_lib.readers.table import HEADINGS, Cells
from stefan_lib.verification import columns, runs, space
from stefan_lib.verification.fractions import Extent, FractionProfile, VolumeHistory
from stefan_lib.verification.norms import ROUND_OFF, local_spacing
from stefan_lib.verification.quantities import Quantities
from stefan_lib.verification.samples import Profile

_OVERSHOOT = 0.05  # by which a scheme's fraction may leave the range from 0 to 1
_WELL_WITHIN = 0.75  # of a round mesh's reach: where its cells are added up, off its ragged edge
_ENOUGH_CELLS = 30  # with so many, whole cells make up a ball to within
_RAGGED = 0.15  # this share of its volume


def profile(data: Quantities) -> Profile:
    problem, clock = data.problem, columns.profile_clock(data.table, data.options)
    axes = columns.coordinates(data.table, data.options, clock, problem.dimensions > 1)
    time = _at_one_time(data, clock)
    points, body = data.points(axes)
    distances, values = body.distances(points), data.field(points, body)
    rows = data.usable_rows(distances, values, distances)
    _check_wall(distances[rows], problem)
    if data.table.cells is not None:
        return _in_space(data, time, points[rows], values[rows], body, rows)
    if _needs_space(points[rows], values[rows], body):
        rows = data.single_run(points, values, rows)
        return _in_space(data, time, points[rows], values[rows], body, rows)

    missing = len(data.table) - len(rows) + len(data.table.warnings)
    if cells := runs.cells_between(distances[rows], values[rows], missing):
        data.log.remarks.append("each cell is given at both its faces, and was read at its centre")
        rows = runs.single_run(*cells, {}, data.log.warnings)
        return _on_a_line(data, time, cells[0][rows], cells[1][rows])
    rows = data.single_run(distances, values, rows)
    return _on_a_line(data, time, distances[rows], values[rows])


def _at_one_time(data: Quantities, clock: int | None) -> float:
    """Keep the rows of the time that is wanted. --time overrides one that is only stated."""
    options, show = data.options, data.units.show
    time, source = options.seconds, "--time"
    if clock is not None:
        times, stated = data.times(clock), data.table.columns[clock].source
        is_overridden = stated not in ("", HEADINGS) and time is not None and not np.ptp(times)
        if is_overridden and runs.matching_time(times, options) is None:
            data.log.warnings.append(
                f"{stated} gives the time as {show(times[0], 's')}, but it was compared at "
                f"--time {options.time:g}"
            )
        else:
            found, time = runs.one_time(times, options, data.units)
            source = stated or "that column"
            if not (times == found).all():
                data.keep(times == found, by=times, what="time")
            if (count := len(runs.choices(times))) > 1:
                source += f", among {count} times"
    if time is None:
        raise InputError("the time of the profile is not in the data: give --time")
    data.log.time = f"{show(time, 's', '.10g')}, from {source}"
    if options.time_shift:
        data.log.time += f", shifted by {options.time_shift:g}"
    time += options.time_shift
    if time < 0:
        raise InputError(f"the time {show(time, 's')} is before the start: see --time-shift")
    return time


def _check_wall(distances: Array, problem: Problem) -> None:
    if distances.min() >= problem.radius - ROUND_OFF * (np.ptp(distances) + problem.radius):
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


def _needs_space(points: Array, values: Array, body: space.Placement) -> bool:
    """Whether a table's points are more than a line outward. A plane field may still be a line."""
    if body.dimensions == 1:
        return space.rank(points) > 1 and not runs.depends_only_on(body.distances(points), values)
    offsets = (points - body.origin)[:, space.varying(points)[0]]
    return offsets.min() < 0 < offsets.max() or space.rank(points) > 1


def _on_a_line(data: Quantities, time: float, x: Array, values: Array) -> Profile:
    wall, spacing = data.problem.radius, np.ptp(x) / (len(x) - 1)
    run = Profile(
        np.maximum(x, wall), values, local_spacing(x), spacing, data.options, data.log, time=time
    )
    if not data.options.by_fraction:
        return run
    edges = np.maximum(space.faces(x, wall), wall)
    volumes = np.diff(Shape(data.problem.dimensions).volume(edges))
    return _as_a_fraction(run, volumes, edges[0], edges[-1])


def _as_a_fraction(run: Profile, volumes: Array, start: float, end: float) -> Profile:
    """`volumes` are what the points stand for, between the distances `start` and `end`."""
    low, high = run.values.min(), run.values.max()
    if low < -_OVERSHOOT or high > 1 + _OVERSHOOT:
        run.log.warnings.append(
            f"the values go from {low:.4g} to {high:.4g}, where a fraction lies between 0 and 1: "
            "see --column, and --scale"
        )
    time, volume = np.array([run.time]), np.array([volumes @ run.values])
    extent = Extent(float(start), float(end), float(volumes.sum()))
    front = VolumeHistory(
        time, volume, np.ones(1), run.spacing, run.options, run.log, extent=extent
    )
    return FractionProfile(**vars(run), front=front)


def _in_space(
    data: Quantities, time: float, points: Array, values: Array, body: space.Placement, rows: Any
) -> Profile:
    """A field in two or three dimensions, or on a mesh. The points are those of these `rows`."""
    cells, weights = _cells(data, points, body, rows)
    distances, moving = body.distances(points), space.varying(points)
    if not set(moving) & set(body.outward):
        raise InputError(f"the points do not differ {body.describe()}: see --axis")
    if cells is None:
        spacing = (np.ptp(points[:, moving], axis=0).prod() / len(points)) ** (1 / len(moving))
    else:
        spacing = space.mean_size(points, cells, body)
    x = np.maximum(distances, data.problem.radius)
    run = Profile(x, values, weights, spacing, data.options, data.log, points, time=time)
    if data.options.by_fraction:
        if cells is None:
            raise InputError(
                "these points are not on a grid, and a fraction needs the cells' sizes: add a "
                "column called volume, or give the mesh itself"
            )
        run = _as_a_fraction(run, *_covered(data, points, body, cells))
    return run.rows(np.argsort(distances, kind="stable"))


def _cells(
    data: Quantities, points: Array, body: space.Placement, rows: Any
) -> tuple[Cells | None, Array]:
    """The cell that each point stands for, if that can be told, and its weight in the norms."""
    table, remarks, metres = data.table, data.log.remarks, data.log.size("m")
    if (cells := table.cells) is not None:
        dimensions = len(space.varying(cells.bounds))
        volumes, sizes = cells.volumes[rows] * metres**dimensions, cells.sizes[rows] * metres
        middles, half, bounds = cells.middles[rows] * metres, sizes / 2, cells.bounds * metres
        bounds = np.clip([(middles - half).min(axis=0), (middles + half).max(axis=0)], *bounds)
        return Cells(volumes, sizes, bounds, middles), volumes
    if lines := space.lattice(points):
        return space.cells_of_a_lattice(lines, body)
    dimensions = len(space.varying(points))
    for what, power in (("cell size", dimensions), ("cell volume", 1)):
        for i in usual(table, what):
            volumes = table.columns[i].values[rows] ** power * metres**dimensions
            if not (volumes > 0).all():
                raise InputError(f"column {table.title(i)!r} must be positive in every row")
            remarks.append(f"the points are weighted by column {i + 1}: {table.title(i)}")
            return space.cells_of_volumes(points, volumes), volumes
    remarks.append("the points are not on a grid, and have no column of volumes: all weigh alike")
    return None, np.ones(len(points))


def _covered(
    data: Quantities, points: Array, body: space.Placement, cells: Cells
) -> tuple[Array, float, float]:
    """What each cell stands for in the whole body, and the distances between which they lie."""
    volumes, part = space.whole_volumes(points, cells, body)
    if body.dimensions == 1:
        start, end = np.sort(body.distances(cells.bounds))
        return volumes, max(start, 0.0), end
    data.log.remarks.append(part)
    start, end = data.problem.radius, space.room(points, cells, body)
    reach = start + _WELL_WITHIN * (end - start)
    within = body.distances(points) < reach
    ball = (reach - start) * Shape(body.dimensions).mean_area(start, reach)
    share = volumes[within].sum() / ball
    if np.count_nonzero(within) >= _ENOUGH_CELLS and abs(share - 1) > _RAGGED:
        data.log.warnings.append(
            f"the cells make up {share:.0%} of the body near its centre, so the radius is not to "
            "be trusted. They must hold all of it, a half, a quarter or an eighth: see --centre"
        )
    return volumes, start, end
