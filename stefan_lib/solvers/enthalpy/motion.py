"""Velocity and pressure, from the way in which the layers move.

A front crosses the cells in stairs, so its derivatives are those of a polynomial through many
levels. It is fitted at fixed shares of each layer's mass, where nothing jumps as a front passes.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.model.geometry import Shape
from stefan_lib.solvers.enthalpy.kirchhoff import Indices
from stefan_lib.solvers.enthalpy.layers import MASS, VOLUME
from stefan_lib.solvers.enthalpy.stepping import History

WINDOW = 0.6  # of a scale of time: the least on either side that a fit takes in,
FEWEST_LEVELS = 4  # with enough levels for a cubic
SLIVER = 1e-8  # of the mass behind it: a lighter slice has lost its density to round-off
WIDENING, WINDOWS = 1.5, 7  # each window that is tried is this much wider than the last
TOO_WIDE = 2  # times the stairs: a fit that misses by more no longer follows the front
SMOOTH = 3  # if one more term cuts the miss by this factor, there are no stairs, and it is a gain
ROUND_OFF = 1e-12  # of an edge's mass or volume: a lesser miss is none
MOST_STATES = 25  # in a fit that needs the cells themselves, which must be computed again
_NEAR = np.geomspace(1e-16, 0.05, 900)  # an endless sphere has next to none of its mass near by
SHARES = np.unique(np.concatenate([_NEAR, np.linspace(0, 1, 51), 1 - _NEAR[-150:]]))


class Motion(NamedTuple):
    """At points within the layers, from the wall outward."""

    layer: Indices
    x: Array
    discharge: Array  # the velocity times the area
    pressure: Array  # over that at the last point


def motion(history: History, t: float, steps_per_scale: float, length: float) -> Motion:
    """From the levels on either side of `t`. The points go at least to `length`."""
    shape = Shape(history.body.dimensions)
    window = max(FEWEST_LEVELS, round(WINDOW * steps_per_scale))
    marks, rates, accelerations = _moving_marks(history, t, window)

    # Slices between the marks, each with its own 1/ρ.
    dm, room = np.diff(marks)
    real = dm > SLIVER * marks[0, :, 1:]
    layer, v = np.nonzero(real)[0], room[real] / dm[real]
    dm_rate, room_rate = np.diff(rates)[:, real]
    (m, volume), (m_rate, volume_rate), (m_acceleration, volume_acceleration) = (
        (part[..., :-1] + part[..., 1:])[:, real] / 2 for part in (marks, rates, accelerations)
    )
    discharge = volume_rate - v * m_rate
    v_rate = (room_rate - v * dm_rate) / dm[real]
    discharge_rate = volume_acceleration - v * m_acceleration - v_rate * m_rate

    # Beyond the cells of an endless body, the material is only pushed along.
    farthest = max(shape.volume(length), marks[1, -1, -1])
    beyond = np.geomspace(volume[-1], farthest, 400)[1:]

    def extended(values: Any, far: Any) -> Any:
        return np.append(values, np.broadcast_to(far, beyond.shape))

    m, m_rate = extended(m, m[-1] + (beyond - volume[-1]) / v[-1]), extended(m_rate, 0.0)
    volume, volume_rate = extended(volume, beyond), extended(volume_rate, discharge[-1])
    layer, discharge, discharge_rate = (
        extended(a, a[-1]) for a in (layer, discharge, discharge_rate)
    )

    # Momentum: A dp = −(∂u/∂t) dm at fixed mass. Across a front, that leaves its recoil.
    x = shape.radius(np.maximum(volume, LEAST_DIVISOR))
    area = shape.area(x)
    u = discharge / area
    u_rate = discharge_rate / area - u * (shape.dimensions - 1) * volume_rate / (area * x)
    drops = _mean(u_rate / area) * np.diff(m) - _mean(m_rate / area) * np.diff(u)
    return Motion(layer, x, discharge, np.append(drops[::-1].cumsum()[::-1], 0.0))


def _mean(values: Array) -> Array:
    return (values[:-1] + values[1:]) / 2


def _moving_marks(history: History, t: float, window: int) -> tuple[Array, Array, Array]:
    """The mass and the volume within each of the SHARES of each layer, and two derivatives."""
    levels, origin = _levels(history, t, window)
    times = history.totals.time[levels]
    age = max(t, times[0]) - origin
    edges = _edges(history, levels)
    along = np.array([_at(t, times, edges), *_fit(times - origin, edges, age)[:2]])
    marks = along[..., :-1, None] + SHARES * np.diff(along)[..., None]
    if not history.body.table.dv[history.body.table.code % 2 == 0].any():
        return marks[0], marks[1], marks[2]

    # Where the density varies within a layer, the cells themselves are needed: so take fewer.
    level = np.searchsorted(times, t).clip(max=len(times) - 1)
    evenly = np.linspace(0, len(times) - 1, MOST_STATES).astype(int)
    some = np.union1d(evenly, [max(level - 1, 0), level])
    bulges = np.array([_bulges(history, level) for level in levels[some]])
    marks[:, 1] += [_at(t, times[some], bulges), *_fit(times[some] - origin, bulges, age)[:2]]
    return marks[0], marks[1], marks[2]


def _levels(history: History, t: float, window: int) -> tuple[Indices, float]:
    """Levels round `t` with no event or jump among them, and the time of the last such before.

    It is the widest window in which the fit misses by little more than the stairs themselves.
    """
    times = history.totals.time
    firsts = np.union1d(np.flatnonzero(history.changes), history.restarts + 1)
    level = min(max(int(np.searchsorted(times, t)), 1), len(times) - 1)
    first = firsts[firsts <= level].max(initial=0)
    last = firsts[firsts > level].min(initial=len(times)) - 1
    origin, windows, misses = times[max(first - 1, 0)], [], []
    for half in np.ceil(window * WIDENING ** np.arange(WINDOWS)).astype(int):
        levels = np.arange(max(first, level - half), min(last, level + half) + 1)
        edges = _edges(history, levels)
        windows.append(levels)
        misses.append(_fit(times[levels] - origin, edges, max(t, times[first]) - origin)[2])
    stairs = np.maximum(misses[0], misses[1] / WIDENING) + ROUND_OFF * edges.max(axis=0)
    fitting = [each for each, miss in zip(windows, misses) if (miss <= TOO_WIDE * stairs).all()]
    return fitting[-1], origin


def _edges(history: History, levels: Indices) -> Array:
    """For each level, the masses within the wall and within each layer, and then the volumes."""
    layers = history.layers(levels)
    edges = np.pad([layers[..., MASS], layers[..., VOLUME]], [(0, 0), (0, 0), (1, 0)])
    edges[1, :, 0] = history.body.hollow
    return edges.swapaxes(0, 1)


def _bulges(history: History, level: int) -> Array:
    """The volume within each of the SHARES of each layer, over that if its density were uniform."""
    body, centres = history.body, history.centres(level)
    masses, bulges = body.mass.cumsum() - body.mass / 2, []
    for inner, outer in pairwise(_edges(history, np.array([level]))[0].T):
        within = (inner[0] < masses) & (masses < outer[0]) & ~np.isnan(centres)
        known = np.vstack([inner, np.column_stack([masses, centres])[within], outer])
        m, uniform = (inner + SHARES[:, None] * (outer - inner)).T
        bulges.append(np.interp(m, *known.T) - uniform)
    return np.array(bulges)


def _at(t: float, times: Array, samples: Array) -> Array:
    return np.apply_along_axis(lambda values: np.interp(t, times, values), 0, samples)


def _fit(ages: Array, samples: Array, age: float) -> tuple[Array, Array, Array]:
    """Two derivatives at `age`, and the mean miss, of a cubic in √age, which is how fronts start.

    The samples count for less toward the ends, so that it matters little on which stair they fall.
    """
    root = np.sqrt(max(age, 1e-200))
    offsets = np.sqrt(ages) - root
    width = np.abs(offsets).max() or 1.0
    weights = np.sin(np.linspace(0, np.pi, len(ages) + 2)[1:-1, None])
    changes = (samples - samples[0]).reshape(len(ages), -1)

    def polynomial(terms: int) -> tuple[Array, Array]:
        powers = np.vander(offsets / width, min(terms, len(np.unique(offsets))), increasing=True)
        fit = np.linalg.pinv(weights * powers) @ (weights * changes)
        return np.pad(fit, [(0, 3), (0, 0)])[1:3], np.abs(powers @ fit - changes).mean(axis=0)

    (cubic, miss), (quartic, lesser_miss) = polynomial(4), polynomial(5)
    smooth = lesser_miss < miss / SMOOTH
    slope, bend = np.where(smooth, quartic, cubic).reshape(2, *samples.shape[1:])
    rate = slope / width / (2 * root)
    return rate, (bend / width**2 - rate) / (2 * root**2), miss.reshape(samples.shape[1:])
