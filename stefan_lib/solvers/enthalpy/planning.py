"""Where the cells and the steps go.

A pilot run is coarse, but reaches down to very small scales at the faces and after each jump. It
shows how far the fronts travel and when things change fast, and the real run is spaced by that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.solvers.enthalpy.kirchhoff import Indices, KirchhoffTable
from stefan_lib.solvers.enthalpy.layers import HOT_MASS, MASS, ZONE
from stefan_lib.solvers.enthalpy.mesh import Grid, Spacing, graded
from stefan_lib.solvers.enthalpy.stepping import History
from stefan_lib.solvers.enthalpy.steps import HELD, jumps, steps_at
from stefan_lib.solvers.initial import FINEST, Start

# A scale is the time, or the depth, over which something makes this much of its range.
SWING = 0.15
ALONG_FRONTS = 0.1  # of a front's distance from its source: the scale of the cells that it crosses
# cells × steps that the defaults allow themselves, if the least resolution needs no more
WORK = 3e6
MOST_BY_DEFAULT = 3000  # cells: they give the fronts about four digits
CELLS_PER_SCALE = (5, 50)  # the least and the most by default
STEPS_PER_SCALE = (8, 30)  # likewise,
STEPS_WANTED = 4000  # for about this many in all
PILOT_STEPS_PER_SCALE, PILOT_STEPS_WANTED, PILOT_CELLS_PER_SCALE = (1, 4), 1000, 3
FEWEST_PILOT_STEPS = 200  # so that it sees what happens far from any breakpoint
FIRST_STEPS = 100  # The start has no earlier stretch to go by, so it takes its own over this.
CARE, NO_JUMP = 4, 1e-9  # Only a large jump needs a short step: it goes by this power of its size.
LONGEST_SCALE = 0.25  # of the run or the depth, so that even where nothing happens there are a few
AT_SOURCES = 1e-2  # of the depth to which heat gets between two breakpoints: the scale at a face
# A pilot must be finer if a front stays within this many of its first cell's widths,
FIRST_CELLS = 100
LEAP = 0.02  # or if a phase makes this much of its range in the first step after a jump.
NEAR_SOURCE, OVERRUN = 0.05, 1.2  # of a path: its cells stop shrinking, and the pilot may be short
UNCHANGED = 1e-8  # of a phase's mass: a lesser range is the round-off of summing its cells
DISTINCT = 100 * FINEST  # of its depth: the cells of a lesser scale could not be told apart
TINY = 1e-30  # of the depth: no scale is less, so that squares of masses do not underflow
WITHIN_TUBE = 30  # radii: round a thin tube the gradient is steep, however far heat gets
HELD_JUMP = 1e-4  # of a face's range: the change that is put down to the step after it jumps
NARROWEST = 1e-4  # of the depth: the least scale for a steep start, well within any feature
TICK, SOONEST = 1e-13, 1e-40  # of the time and of the run: no clock could tell a shorter scale
BLUR = 1e6  # times the table's slack: faces that warm by less in all set no scale of time
CROSSING = 0.25  # of a step's work: what it costs that a front crosses a cell
NEGLIGIBLE = 1e-3  # of a front's path: a lesser travel, which needs no cells of its own


class Grids(NamedTuple):
    """The grid of the real run, one half as fine, and the former's steps in one scale of time."""

    fine: Grid
    coarse: Grid
    steps_per_scale: float


def pilot_grid(start: Start, table: KirchhoffTable, breakpoints: Array, finest: float) -> Grid:
    """From what is known beforehand: the faces, the initial fronts, and the breakpoints in time.

    It reaches down to the share `finest` of the time between two breakpoints, and in proportion to
    that, to a share of the depth to which heat gets in such a time.
    """
    lengths = np.diff(breakpoints)
    whole = steps_at(breakpoints, start.faces, table.base)
    jump = np.maximum(jumps(whole.start, whole.end), NO_JUMP)
    first = np.minimum(lengths, np.append(lengths[0] / FIRST_STEPS, lengths[:-1]))
    first *= np.minimum(1.0, finest / jump**CARE)
    points = np.column_stack([breakpoints[:-1], breakpoints[1:]]).ravel()
    scales = np.column_stack([first, first + lengths]).ravel()
    in_time = Spacing(points, np.maximum(graded(points, scales), _instant(points)), breakpoints)
    per_unit = float(np.clip(PILOT_STEPS_WANTED / in_time.units, *PILOT_STEPS_PER_SCALE))
    times = in_time.divide(
        in_time.counts(per_unit, least=max(1, FEWEST_PILOT_STEPS // len(lengths)))
    )

    skin = _skin(start, table, np.arange(len(start.zones)), lengths.min())
    in_space = _in_space(start, finest / AT_SOURCES**2 * skin, [])
    return Grid(in_space.divide(in_space.counts(PILOT_CELLS_PER_SCALE, least=2)), times)


def resolves(start: Start, history: History, edges: Array) -> bool:
    """Whether a pilot's fronts all got past its first cells, and none leapt after a jump."""
    for source, reach in _paths(start, history, edges):
        if abs(reach) < FIRST_CELLS * np.partition(np.abs(edges - source), 1)[1]:
            return False
    leaps = np.abs(np.diff(_progress(history), axis=0))[history.restarts]
    return bool(leaps.max(initial=0.0) < LEAP)


def plan(
    start: Start,
    breakpoints: Array,
    history: History,
    edges: Array,
    cells: int | None,
    steps: int | None,
) -> Grids:
    """The grids that suit what a pilot found, on cells with these `edges`."""
    totals, masses = history.totals, _progress(history)
    in_time = _in_time(breakpoints, history, masses)
    if steps is None:
        per_unit = float(np.clip(STEPS_WANTED / in_time.units, *STEPS_PER_SCALE))
        step_counts = in_time.counts(per_unit, least=2)
    else:
        step_counts = in_time.share_out(steps, least=2)

    visited = np.unique(totals.layers[:, ZONE]).astype(int)
    finest = AT_SOURCES * _skin(start, history.body.table, visited, np.diff(breakpoints).min())
    in_space = _in_space(start, finest, _paths(start, history, edges))
    if cells is None:
        sweeps = np.abs(np.diff(masses, axis=0)).sum(axis=0).max()
        affordable = min(WORK / step_counts.sum(), math.sqrt(WORK / CROSSING / max(sweeps, 1.0)))
        least, most = np.multiply(CELLS_PER_SCALE, in_space.units)
        cells = round(np.clip(min(affordable, MOST_BY_DEFAULT), least, most))
    cell_counts = in_space.share_out(cells, least=2)

    fine = Grid(in_space.divide(cell_counts), in_time.divide(step_counts))
    coarse = Grid(in_space.divide((cell_counts + 1) // 2), in_time.divide((step_counts + 1) // 2))
    return Grids(fine, coarse, step_counts.sum() / in_time.units)


def _instant(times: Array) -> Array:
    """The shortest scale that the clock can tell at these times."""
    return np.maximum(TICK * times, SOONEST * times[-1])


def _progress(history: History) -> Array:
    """The mass of each zone at each level, over its range. A range counts with its two phases."""
    layers, counts, table = history.totals.layers, history.totals.counts, history.body.table
    level, zone = np.repeat(np.arange(len(counts)), counts), layers[:, ZONE].astype(int)
    own = np.diff(layers[:, MASS], prepend=0.0)
    own[history.first_layer] = layers[history.first_layer, MASS]
    masses, shared = np.zeros((len(counts), len(table.is_range))), table.is_range[zone]
    np.add.at(masses, (level, np.where(shared, zone - 1, zone)), own - layers[:, HOT_MASS])
    np.add.at(masses, (level[shared], zone[shared] + 1), layers[shared, HOT_MASS])
    round_off = UNCHANGED * np.abs(masses).max(axis=0) + LEAST_DIVISOR
    return masses / np.maximum(np.ptp(masses, axis=0), round_off)


def _in_time(breakpoints: Array, history: History, masses: Array) -> Spacing:
    """By the faces' temperatures, the heat through them, and the masses of the phases."""
    totals, longest = history.totals, LONGEST_SCALE * breakpoints[-1]
    surface, heat = totals.surface, totals.heat.cumsum(axis=0)
    round_off = BLUR * history.body.table.slack[-1]
    warming = np.abs(np.diff(surface, axis=0)) / max(np.ptp(surface), round_off)
    # No step resolves a jump; but a held face is interpolated over the first, so that is short.
    warming[history.restarts] = np.where(np.isnan(history.steps.start[0, :, HELD]), 0.0, HELD_JUMP)
    heating = np.abs(totals.heat[1:]) / max(np.ptp(heat, axis=0).max(), LEAST_DIVISOR)
    change = np.column_stack([warming, heating, np.abs(np.diff(masses, axis=0))]).max(axis=1)
    scales = np.minimum(SWING * np.diff(totals.time) / np.maximum(change, 1e-100), longest)
    scales = np.minimum(np.append(scales, longest), np.append(longest, scales))

    points = np.union1d(totals.time, breakpoints)  # the pilot may have stopped early
    scales = np.maximum(np.interp(points, totals.time, scales, right=longest), _instant(points))
    return Spacing(points, graded(points, scales), breakpoints)


def _skin(start: Start, table: KirchhoffTable, zones: Indices, time: float) -> float:
    """The least depth to which heat gets in `time`, in the phases of these zones."""
    cells = slice(table.first_face)
    zones = np.union1d(zones, zones[table.is_range[zones]] - 1)
    chosen = np.isin(table.code[cells], 2 * zones[~table.is_range[zones]])
    skin = math.sqrt(table.slope[cells][chosen].min() * time) * table.v[cells][chosen].min()
    if start.problem.radius:
        skin = min(skin, WITHIN_TUBE * start.problem.radius)
    return min(skin, start.depth)


def _sources(start: Start) -> Array:
    """The depths at which fronts start, and steep gradients with them."""
    problem, sources = start.problem, start.fronts.tolist()
    uneven = callable(problem.initial_temperature)
    if problem.wall is not None or uneven:
        sources.append(0.0)
    if problem.back is not None or (uneven and problem.thickness):
        sources.append(start.depth)
    return np.unique(sources or [0.0])


def _paths(start: Start, history: History, edges: Array) -> list[tuple[float, float]]:
    """Each source, with how far from it each kind of front gets: negative if toward the wall."""
    layers, sources = history.totals.layers, _sources(start)
    inner = np.delete(np.arange(len(layers)), history.totals.counts.cumsum() - 1)
    kinds = np.minimum(layers[inner, ZONE], layers[inner + 1, ZONE])
    depths = np.interp(layers[inner, MASS], history.body.mass[:-1].cumsum(), edges)
    nearest = sources[np.searchsorted((sources[:-1] + sources[1:]) / 2, depths)]
    paths = []
    for source in np.unique(nearest):
        for kind in np.unique(kinds[nearest == source]):
            travel = depths[(nearest == source) & (kinds == kind)] - source
            ends = (min(travel.min(), 0.0), max(travel.max(), 0.0))
            paths += [(source, end) for end in ends if abs(end) > NEGLIGIBLE * np.ptp(ends)]
            if not travel.any() and source not in start.fronts:  # thinner than the first cell
                paths.append((source, edges[1] if source == 0 else edges[-2] - source))
    return paths


def _in_space(start: Start, finest: float, paths: Sequence[tuple[float, float]]) -> Spacing:
    """Fine at the sources, along the `paths` of the fronts, and where the start is steep."""
    depth, sources = start.depth, _sources(start)
    fixed = np.concatenate([[0.0], start.distinct(np.append(start.fronts, start.jumps)), [depth]])
    least = min([finest, *(NEGLIGIBLE * abs(reach) for _, reach in paths)])
    around = np.geomspace(max(least, TINY * depth), depth, 400)
    near = sources[:, None] + np.concatenate([-around, [0.0], around])
    points = np.concatenate([near.ravel(), start.samples, fixed, np.linspace(0, depth, 400)])
    points = np.unique(np.clip(points, 0, depth))

    scales = np.where(np.isin(points, sources), finest, LONGEST_SCALE * depth)
    if span := np.ptp(start.profile):
        change = np.maximum(np.abs(np.diff(start.profile)) / span, 1e-100)
        steep = np.maximum(SWING * np.diff(start.samples) / change, min(finest, NARROWEST * depth))
        interval = np.searchsorted(start.samples[1:-1], points)
        scales = np.minimum(scales, steep[interval])
    for source, reach in paths:
        part = (points - source) / reach
        along = ALONG_FRONTS * abs(reach) * (part + NEAR_SOURCE)
        scales = np.where((part >= 0) & (part <= OVERRUN), np.minimum(scales, along), scales)
    scales = np.maximum(scales, np.maximum(DISTINCT * points, TINY * depth))
    scales = graded(-points[::-1], graded(points, scales)[::-1])[::-1]
    return Spacing(points, scales, fixed)
