"""What every kind of layer tells the solution that it belongs to."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.geometry import Shape
from stefan_lib.solvers.exact import panels
from stefan_lib.solvers.exact.stages import Stage


@dataclass(frozen=True)
class Layer(Stage):
    """A stage in its place, as it is at t = 1.

    Its fields take the `distance` from its near edge, which keeps the digits of a thin layer.
    At other times, lengths grow as √t, flux and velocity fall as 1/√t, and pressure as 1/t.
    """

    edge: float  # the x of its near edge
    thickness: float  # inf for the last layer

    def temperature_at(self, distance: Array) -> Any:
        raise NotImplementedError

    def heat_flux_at(self, distance: Array) -> Any:
        raise NotImplementedError

    def velocity_at(self, distance: Array) -> Any:
        raise NotImplementedError

    def pressure_at(self, distance: Array) -> Any:
        """Above a level that all layers share. In a round body, that is the pressure far away."""
        raise NotImplementedError

    def resolving_distances(self) -> Array:
        """From 0 up: the edges of panels that resolve its fields, to where it becomes uniform."""
        raise NotImplementedError

    def density_at(self, distance: Array) -> Any:
        if self.zone.is_constant:
            return self.zone.cold.density
        return self.zone.density(self.temperature_at(distance))

    def enthalpy_at(self, distance: Array) -> Any:
        return self.zone.enthalpy(self.temperature_at(distance))

    def fraction_at(self, distance: Array, phase: str) -> Any:
        """The share of the volume that a phase has."""
        if not self.zone.is_range:
            return float(phase == self.zone.name)
        return self.zone.volume_fraction(self.temperature_at(distance), phase)

    def mass_at(self, distance: Array, phase: str) -> Any:
        """The mass that a phase has in a unit of volume."""
        zone = self.zone
        if not zone.is_range:
            return self.fraction_at(distance, phase) * self.density_at(distance)
        hot = zone.hot_share(self.temperature_at(distance))
        share = {zone.cold.name: 1 - hot, zone.hot.name: hot}.get(phase, 0.0)
        return share * self.density_at(distance)

    def integral(self, field: Callable[[Array], Any], dimensions: int) -> float:
        """∫ field dV over the layer: per m² in the plane, and per m in a cylinder."""
        edges = np.minimum(self.resolving_distances(), self.thickness)
        if self.thickness < math.inf:
            edges = np.append(edges, self.thickness)
        elif field(np.array(math.inf)) != 0:
            return math.inf
        distance = panels.nodes(edges)
        area = Shape(dimensions).area(self.edge + distance)
        return float(panels.across(np.diff(edges), field(distance) * area).sum())
