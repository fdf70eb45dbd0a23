"""A material's properties against temperature, through its phases and its ranges.

Within a range, the hot phase's share f of the mass is linear in T. Then 1/ρ, κ and C are each the
mean of the two phases' weighted by f, and dh/dT = C + L/width.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stefan_lib.model.conditions import value_at
from stefan_lib.model.materials import Material, Phase

_BLUR = 4  # units in the last place: the round-off of a range's edge, as given and as computed


@dataclass(frozen=True)
class Zone:
    """One phase, or the range between two. Methods take a temperature, or an array of them.

    A phase also answers beyond `low` and `high`, where it is superheated or supercooled.
    """

    cold: Phase
    hot: Phase  # the same as `cold`, unless this is a range
    low: float
    high: float
    latent_heat: float = 0.0  # J/kg, spread over a range
    jump: float = 0.0  # J/kg, of a sharp transition at `high`
    origin: float = 0.0  # a temperature,
    level: float = 0.0  # and the enthalpy there

    @property
    def is_range(self) -> bool:
        return self.cold is not self.hot

    @property
    def name(self) -> str:
        return f"{self.cold.name}-{self.hot.name}" if self.is_range else self.cold.name

    @property
    def is_constant(self) -> bool:
        return not self.is_range and not self.cold.curves

    @cached_property
    def knots(self) -> Sequence[float]:
        """The temperatures between which the properties are smooth, a range's edges included."""
        curves = [*self.cold.curves.values(), *self.hot.curves.values()]
        points = {point for curve in curves for point in curve.temperatures}
        if self.is_range:
            points = {self.low, self.high} | {p for p in points if self.low < p < self.high}
        return sorted(points)

    def hot_share(self, temperature: Any) -> Any:
        """f: the share of the mass that is in the hotter phase; 0 in a single phase."""
        if not self.is_range:
            return 0.0 * temperature
        return (temperature - self.low) / (self.high - self.low)

    def _mean(self, key: str, temperature: Any) -> Any:
        cold, hot = (value_at(getattr(phase, key), temperature) for phase in (self.cold, self.hot))
        return cold + self.hot_share(temperature) * (hot - cold)

    def volumes(self, temperature: Any) -> tuple[Any, Any]:
        """The volumes (m³) of the colder and of the hotter phase in one kilogram."""
        share = self.hot_share(temperature)
        cold = (1 - share) / value_at(self.cold.density, temperature)
        return cold, share / value_at(self.hot.density, temperature)

    def volume_fraction(self, temperature: Any, phase: str) -> Any:
        """The share of the volume that the phase of this name has."""
        if not self.is_range:
            return float(phase == self.name)
        cold, hot = self.volumes(temperature)
        return {self.cold.name: cold, self.hot.name: hot}.get(phase, 0.0) / (cold + hot)

    def density(self, temperature: Any) -> Any:
        return 1 / sum(self.volumes(temperature))

    def conductivity(self, temperature: Any) -> Any:
        return self._mean("conductivity", temperature)

    def capacity(self, temperature: Any) -> Any:
        """dh/dT in J/(kg K), which in a range includes the latent heat."""
        latent = self.latent_heat / (self.high - self.low) if self.is_range else 0.0
        return self._mean("specific_heat", temperature) + latent

    def diffusivity(self, temperature: Any) -> Any:
        """α in m²/s, which in a range is slowed by the latent heat."""
        if self.is_constant:
            return self.cold.diffusivity
        storage = self.density(temperature) * self.capacity(temperature)
        return self.conductivity(temperature) / storage

    def enthalpy(self, temperature: Any) -> Any:
        """J/kg, counted from the material's coldest phase at its transition temperature."""
        if self.is_constant:
            return self.level + self.cold.specific_heat * (temperature - self.origin)
        points = np.union1d(self.knots, [self.origin])
        levels = np.append(0.0, self._heat(points[:-1], points[1:]).cumsum())
        levels += self.level - levels[np.searchsorted(points, self.origin)]
        below = np.maximum(np.searchsorted(points, temperature, side="right") - 1, 0)
        return levels[below] + self._heat(points[below], temperature)

    def _heat(self, start: Any, end: Any) -> Any:
        """∫ dh between knots, where dh/dT is a parabola, so that Simpson's rule is exact."""
        middle = self.capacity((start + end) / 2)
        return (end - start) * (self.capacity(start) + 4 * middle + self.capacity(end)) / 6


def zones(material: Material) -> list[Zone]:
    """From cold to hot: each phase, and between two the range of a transition that has a width."""
    steps, phases = material.transitions, material.phases
    lows = [-math.inf, *(step.liquidus for step in steps)]
    highs = [*(step.solidus for step in steps), math.inf]
    found = [
        Zone(phases[0], phases[0], lows[0], highs[0], origin=steps[0].temperature if steps else 0)
    ]
    for (step, cold, hot), low, high in zip(material.steps(), lows[1:], highs[1:]):
        level = float(found[-1].enthalpy(step.solidus))
        if step.width:
            mixed = Zone(cold, hot, step.solidus, low, step.latent_heat, 0.0, step.solidus, level)
            found.append(mixed)
            level = float(mixed.enthalpy(low))
        else:
            found[-1] = replace(found[-1], jump=step.latent_heat)
            level += step.latent_heat
        found.append(Zone(hot, hot, low, high, origin=low, level=level))
    return found


def snapped(material: Material, temperature: Any) -> Any:
    """A range's edge, for a temperature that misses it by the round-off in centre ± width/2."""
    for step in material.transitions:
        if step.width:
            blur = min(_BLUR * math.ulp(abs(step.temperature) + step.width), step.width / 4)
            for edge in (step.solidus, step.liquidus):
                temperature = np.where(abs(temperature - edge) <= blur, edge, temperature)
    return temperature
