"""Velocity and pressure, from the way in which the layers move.

A front crosses the cells in stairs, so its derivatives are those of a polynomial through many
levels. It is fitted at fixed shares of each layer's mass, where nothing jumps as a front passes.
"""

from typing import Any, NamedTuple

import numpy as np

from stefan_lib.solvers.enthalpy.body import Shape
from stefan_lib.solvers.enthalpy.law import Indices
from stefan_lib.solvers.enthalpy.layers import MASS, VOLUME, layers_of
from stefan_lib.solvers.enthalpy.record import Record
from stefan_lib.solvers.flow import Array

_NEAR = np.geomspace(1e-4, 0.05, 40)
SHARES = np.concatenate([[0], _NEAR, np.linspace(0.06, 0.94, 45), 1 - _NEAR[::-1], [1]])


class Motion(NamedTuple):
    """At points within the layers, from the wall outward."""

    layer: Indices
    x: Array
    discharge: Array  # the velocity times the area
    pressure: Array  # over that at the last point


def motion(record: Record, t: float, window: int, length: float) -> Motion:
    """From up to `window` levels on either side of `t`. The points go at least to `length`."""
    shape = Shape(record.body.dimensions)
    levels, origin = _levels(record, t, window)
    times = record.totals.time[levels]
    samples = np.array([_marks(record, level) for level in levels])
    marks, rates, accelerations = _derivatives(times - origin, samples, max(t, times[0]) - origin)

    # Slices between the marks, each with its own 1/ρ.
    dm, room = np.diff(marks)
    real = dm > 1e-12 * marks[0, :, 1:]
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
    x = shape.radius(np.maximum(volume, 1e-300))
    area = shape.area(x)
    u = discharge / area
    u_rate = discharge_rate / area - u * (shape.dimensions - 1) * volume_rate / (area * x)
    drops = _mean(u_rate / area) * np.diff(m) - _mean(m_rate / area) * np.diff(u)
    return Motion(layer, x, discharge, np.append(drops[::-1].cumsum()[::-1], 0.0))


def _mean(values: Array) -> Array:
    return (values[:-1] + values[1:]) / 2


def _levels(record: Record, t: float, window: int) -> tuple[Indices, float]:
    """Levels near `t` with no event or jump among them, and the time of the last such before."""
    times, steps = record.totals.time, record.steps
    after_jolt = np.searchsorted(times, steps.times[:-1][steps.jolt], side="right")
    firsts = np.union1d(np.flatnonzero(record.changes), after_jolt[after_jolt < len(times)])
    level = min(max(int(np.searchsorted(times, t)), 1), len(times) - 1)
    first = firsts[firsts <= level].max(initial=0)
    last = firsts[firsts > level].min(initial=len(times)) - 1
    low, high = max(first, level - window), min(last, level + window)
    return np.unique(np.linspace(low, high, 41).round().astype(int)), times[max(first - 1, 0)]


def _marks(record: Record, level: int) -> Array:
    """The mass and the volume within each of the SHARES of each layer."""
    body, state, layers = record.body, record.state(level), record.layers(level)
    *_, centres = layers_of(body, state.u[None], state.piece[None])
    masses = body.mass.cumsum() - body.mass / 2
    inner, marks = (0.0, body.hollow), []
    for outer in layers[:, [MASS, VOLUME]]:
        within = (inner[0] < masses) & (masses < outer[0]) & ~np.isnan(centres)
        m = inner[0] + SHARES * (outer[0] - inner[0])
        known_m = np.concatenate([inner[:1], masses[within], outer[:1]])
        known_volume = np.concatenate([inner[1:], centres[within], outer[1:]])
        marks.append([m, np.interp(m, known_m, known_volume)])
        inner = outer
    return np.swapaxes(marks, 0, 1)


def _derivatives(ages: Array, samples: Array, age: float) -> tuple[Array, Array, Array]:
    """The samples' value and two derivatives at `age`, by a cubic in √age, as fronts start so."""
    root = np.sqrt(age)
    offsets = np.sqrt(ages) - root
    width = np.abs(offsets).max() or 1.0
    degree = min(3, len(np.unique(offsets)) - 1)
    changes = (samples - samples[0]).reshape(len(ages), -1)
    fit = np.zeros((4, changes.shape[1]))
    fit[: degree + 1] = np.linalg.pinv(np.vander(offsets / width, degree + 1, True)) @ changes
    value, slope, bend = fit[:3].reshape(3, *samples.shape[1:])
    if degree == 0:
        return samples[0], slope, bend
    rate = slope / width / (2 * root)
    return samples[0] + value, rate, (bend / width**2 - rate) / (2 * age)
