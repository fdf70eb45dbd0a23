"""Points in space: how far each is from the wall or the centre, and what it stands for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError, choose, finite
from stefan_lib.model.geometry import Shape
from stefan_lib.model.problem import Problem
from stefan_lib.readers.lookup import span
from stefan_lib.readers.table import Cells
from stefan_lib.verification.norms import ROUND_OFF
from stefan_lib.verification.options import Options

AXES = "xyz"
_PARTS = {0: "the whole", 1: "a half", 2: "a quarter", 3: "an eighth"}  # by planes of symmetry
_FLAT = 1e-9  # of the largest variance: the square of what five printed digits leave of a line
_EVEN = 0.01  # of a step: how much the steps of an even grid differ once they are printed
_HALF_A_CELL = 0.55  # with room for a stretched grid: how far a first centre is from the wall
_NEAR_A_FACE = 0.25  # of a cell: nearer to a face than to a centre
_ROUGHER = 2  # times the points' own steps: widths that vary more are wide and narrow by turns
_FULL = 0.999  # of a grid's points: a few may have been dropped for a missing value
_LEAST_FILLED = 0.45  # of an even grid's box, by a body cut out of it: a ball fills 0.52
_TAPERED = 1e-3  # of a layer's thickness: if that varies by more, the layer is a wedge


def varying(points: Array) -> list[int]:
    """The directions in which the points differ by more than round-off."""
    spans = [span(coordinate) for coordinate in points.T]
    return [direction for direction, size in enumerate(spans) if size > ROUND_OFF * max(spans)]


def rank(points: Array) -> int:
    """1 for points on a straight line, 2 for points in a plane, and otherwise 3."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 3:
        return 1
    offsets = points - points.mean(axis=0)
    offsets /= np.abs(offsets).max() or 1.0
    spreads = np.linalg.eigvalsh(offsets.T @ offsets)
    return int(np.count_nonzero(spreads > _FLAT * spreads.max()))


@dataclass(frozen=True)
class Placement:
    """Where a case's body lies among a file's coordinates."""

    dimensions: int  # 1 for a plane, 2 for a cylinder, 3 for a sphere
    origin: Array  # the centre, or a point of the wall
    outward: Sequence[int]  # the directions that make up the distance
    axis: int  # a cylinder's, or the one about which a sphere's section is turned
    side: int = 1  # −1 if a plane body lies toward lower coordinates

    def distances(self, points: Array) -> Array:
        offsets = (points - self.origin)[:, self.outward]
        if self.dimensions == 1:
            return self.side * offsets[:, 0]
        return np.hypot.reduce(np.abs(offsets), axis=1)

    def outward_part(self, points: Array, vectors: Mapping[int, Array]) -> Array:
        """Of a vector at each point, the component away from the wall or the centre."""
        needed = [d for d in self.outward if self.dimensions == 1 or d in varying(points)]
        if missing := [AXES[d] for d in needed if d not in vectors]:
            raise InputError(f"the velocity has no component along {' or '.join(missing)}")
        if self.dimensions == 1:
            return self.side * vectors[needed[0]]
        distances, offsets = self.distances(points), points - self.origin
        along = sum(offsets[:, d] * vectors[d] for d in self.outward if d in vectors)
        return along / np.where(distances > 0, distances, np.inf)

    def describe(self) -> str:
        if self.dimensions == 1:
            return f"along {AXES[self.outward[0]]}"
        centre = ", ".join(f"{AXES[d]} = {self.origin[d]:g}" for d in self.outward)
        return f"from the {'centre' if self.dimensions == 3 else 'axis'} at {centre}"


def body_among(
    problem: Problem, points: Array, given: Sequence[int], is_mesh: bool, options: Options
) -> Placement:
    """`points` have three columns, of which a file has `given` some."""
    centre, wall_position, side = options.centre, options.wall_position, options.side
    chosen = None if options.axis is None else AXES.index(choose("axis", options.axis, AXES))
    moving = varying(points)
    if problem.dimensions == 1:
        if centre is not None:
            raise InputError("--centre is for a cylinder or a sphere: see --wall-position")
        if chosen is None or len(given) == 1:
            chosen = moving[0] if len(moving) == 1 else given[0]
        if chosen not in given:
            raise InputError(f"the data have no {AXES[chosen]}: see --axis")
        return Placement(1, np.full(3, float(wall_position)), [chosen], chosen, side)

    if wall_position or side < 0:
        raise InputError("a round body is placed with --centre, not --wall-position or --wall-side")
    # A mesh that is one cell thick stands for a body that is the same in that direction.
    present = moving if is_mesh else list(given)
    origin = _origin(centre, moving)
    if problem.dimensions == 3:
        if chosen is None:
            chosen = _axis_of_revolution(points - origin, moving)
        return Placement(3, origin, present, chosen)
    if chosen is None:
        still = [d for d in range(3) if d not in moving]
        chosen = still[0] if len(still) == 1 else 2
    outward = [d for d in present if d != chosen]
    if not outward:
        raise InputError(f"the data lie along the axis, {AXES[chosen]}: choose another with --axis")
    return Placement(2, origin, outward, chosen)


def _origin(centre: Sequence[float] | None, moving: Sequence[int]) -> Array:
    """Two numbers are x and y, unless the data lie in another plane."""
    origin = np.zeros(3)
    if centre is None:
        return origin
    if np.shape(centre) not in ((1,), (2,), (3,)):
        raise InputError(f"--centre takes X Y, or X Y Z, not {centre!r}")
    directions = moving if len(moving) == len(centre) else range(len(centre))
    origin[list(directions)] = [finite("centre", value) for value in centre]
    return origin


def _axis_of_revolution(offsets: Array, moving: Sequence[int]) -> int:
    """The direction in which a section goes to both sides of the centre; or else x, or z."""
    crossing = [d for d in moving if np.nanmin(offsets[:, d]) < 0 < np.nanmax(offsets[:, d])]
    if len(crossing) == 1:
        return crossing[0]
    return 2 if list(moving) == [0, 2] else min(moving, default=0)


def is_even(points: Array) -> bool:
    """Whether rising points are evenly spaced."""
    steps = np.diff(points)
    return bool(np.ptp(steps) <= _EVEN * steps.min())


def different(points: Array) -> Array:
    """Each of these sorted distances once: in a mesh, many points are at each."""
    return points[np.diff(points, prepend=-math.inf) > ROUND_OFF * np.ptp(points)]


def far_end(points: Array) -> float:
    """The last of these sorted points; or the face beyond it, if they look like cell centres."""
    points = different(points)
    if abs(points[0] / (points[1] - points[0]) - 0.5) > _NEAR_A_FACE:
        return float(points[-1])
    return float(points[-1] + (points[-1] - points[-2]) / 2)


def faces(points: Array, origin: float) -> Array:
    """The bounds of what each of these sorted points stands for, be they cell centres or nodes.

    A node on the wall, or on a plane of symmetry at `origin`, stands for half a cell.
    """
    first, last = points[1] - points[0], points[-1] - points[-2]
    found = np.concatenate(
        [[points[0] - first / 2], (points[:-1] + points[1:]) / 2, [points[-1] + last / 2]]
    )
    if abs(found[-1] - origin) <= _HALF_A_CELL * last:
        found[-1] = origin
    if abs(found[0] - origin) > _HALF_A_CELL * first:
        return found
    found[0] = origin
    # On a stretched grid, centres lie midway between faces, and not faces between centres. If the
    # points are not centres, these faces give cells that are wide and narrow by turns.
    mirrored = np.array([*accumulate(points, lambda face, x: 2 * x - face, initial=origin)])
    widths = np.diff(mirrored)
    is_close = (np.abs(mirrored - found)[1:] < _NEAR_A_FACE * np.diff(found)).all()
    is_smooth = np.abs(np.diff(widths)).sum() < _ROUGHER * np.abs(np.diff(points, 2)).sum()
    return mirrored if is_close or (is_smooth and widths.min() > _EVEN * first) else found


def lattice(points: Array) -> dict[int, tuple[Array, Any]] | None:
    """For each varying direction, the grid's coordinates and the index of each point among them.

    None if the points are not those of one grid, or of an even grid with parts cut away.
    """
    lines = {}
    for direction in varying(points):
        values, index = np.unique(points[:, direction], return_inverse=True)
        is_new = np.append(True, np.diff(values) > ROUND_OFF * np.ptp(values))
        lines[direction] = values[is_new], (np.cumsum(is_new) - 1)[index]
    filled = len(points) / math.prod(len(values) for values, _ in lines.values())
    is_cut_out = _LEAST_FILLED < filled < 1 and all(is_even(x) for x, _ in lines.values())
    return lines if is_cut_out or _FULL < filled <= 1 else None


def cells_of_a_lattice(
    lines: Mapping[int, tuple[Array, Any]], body: Placement
) -> tuple[Cells, Array]:
    """The cells round a grid's points; and the points' weights, which on an even grid are equal."""
    count = len(next(iter(lines.values()))[1])
    sizes, bounds, weights = np.zeros((count, 3)), np.zeros((2, 3)), np.ones(count)
    for direction, (values, index) in lines.items():
        edges = faces(values, body.origin[direction] if direction in body.outward else math.inf)
        sizes[:, direction], bounds[:, direction] = np.diff(edges)[index], edges[[0, -1]]
        weights *= np.gradient(values)[index]
    return Cells(sizes[:, list(lines)].prod(axis=1), sizes, bounds), weights


def cells_of_volumes(points: Array, volumes: Array) -> Cells:
    """Squares or cubes of these volumes, as in a tree of cells."""
    moving, sizes = varying(points), np.zeros_like(points)
    sizes[:, moving] = volumes[:, None] ** (1 / len(moving))
    bounds = np.array([(points - sizes / 2).min(axis=0), (points + sizes / 2).max(axis=0)])
    return Cells(volumes, sizes, bounds)


def mean_size(points: Array, cells: Cells, body: Placement) -> float:
    """The cells' size away from the wall: a length, over the number of cells along it."""
    directions = [d for d in body.outward if d in varying(points)]
    sizes = [1 / np.average(1 / cells.sizes[:, d], weights=cells.volumes) for d in directions]
    return float(np.prod(sizes) ** (1 / len(sizes)))


def whole_volumes(points: Array, cells: Cells, body: Placement) -> tuple[Array, str]:
    """What each cell stands for in the whole body, as `Shape` counts; and in words.

    The mesh may hold a half, a quarter or an eighth of the body, a section, or a wedge.
    """
    moving = varying(points)
    outward = [d for d in body.outward if d in moving]
    extents = np.ptp(cells.bounds, axis=0)
    flat = [d for d in range(3) if d not in moving and extents[d] > ROUND_OFF * extents.max()]
    volumes = cells.volumes / extents[flat].prod()
    if any(np.ptp(cells.sizes[:, d]) > _TAPERED * extents[d] for d in flat):  # a wedge
        volumes, points = cells.sizes[:, moving].prod(axis=1), cells.middles
    if body.dimensions == 1:
        return volumes * extents[outward[0]] / volumes.sum(), ""

    volumes = volumes / extents[[d for d in moving if d not in outward]].prod()
    offsets, gaps = points - body.origin, np.abs(cells.bounds - body.origin).min(axis=0)
    halved = [d for d in outward if gaps[d] < _NEAR_A_FACE * cells.sizes[:, d].min()]
    one_sided = [d for d in outward if offsets[:, d].min() > 0 or offsets[:, d].max() < 0]
    mirrors = len({*halved, *one_sided})
    volumes, part = volumes * 2**mirrors, _PARTS[mirrors]
    if len(outward) == body.dimensions:
        return volumes, f"the data hold {part} of the body"
    reaches = np.maximum(np.abs(offsets), cells.sizes / 2)  # a node on the axis has half a cell
    if len(outward) == 2:  # each cell turns half a circle, and its mirror image the other half
        across = next((d for d in outward if d != body.axis), outward[1])
        turned = f"the data are a section, which is turned about {AXES[body.axis]}"
        return volumes * math.pi * reaches[:, across], turned
    radii, sizes = reaches[:, outward[0]], cells.sizes[:, outward[0]]
    areas = Shape(body.dimensions).mean_area(radii - sizes / 2, radii + sizes / 2)
    return volumes * areas / 2, "the data lie along a radius"


def room(points: Array, cells: Cells, body: Placement) -> float:
    """The greatest distance that the data cover in every direction."""
    reaches = np.abs(cells.bounds - body.origin)
    outward = [d for d in body.outward if d in varying(points)]
    offsets = points - body.origin
    both_sides = [d for d in outward if offsets[:, d].min() < 0 < offsets[:, d].max()]
    return float(
        min(reaches[:, d].min() if d in both_sides else reaches[:, d].max() for d in outward)
    )
