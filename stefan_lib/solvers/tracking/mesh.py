"""The body at one time: layers, whose temperatures are polynomials on elements."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from stefan_lib.model.arrays import Array
from stefan_lib.solvers.faces import WALL

DEGREE = 10
_HIGHEST = legendre.Legendre.basis(DEGREE)
NODES = np.array([0.0, *(_HIGHEST.deriv().roots().real + 1) / 2, 1.0])  # Gauss–Lobatto, on [0, 1]
WEIGHTS = 1 / (DEGREE * (DEGREE + 1) * _HIGHEST(2 * NODES - 1) ** 2)

# Matrices that act on an element's values at its nodes.
_LEGENDRE = legendre.legvander(2 * NODES - 1, DEGREE)
_TO_MODES = np.linalg.inv(_LEGENDRE)
HIGHEST_MODES = _TO_MODES[-2:].T.copy()
SLOPE = _LEGENDRE[:, :-1] @ legendre.legder(_TO_MODES, scl=2)  # d/dξ at the nodes
STIFFNESS = SLOPE.T @ (WEIGHTS[:, None] * SLOPE)
_BARYCENTRIC = 1 / _HIGHEST(2 * NODES - 1)  # the weights of that formula, for Lobatto's nodes


def interpolate(elements: Array, points: Array) -> Array:
    """Each row of `elements` at the matching row of `points`, which lie from 0 to 1."""
    first = elements[:, :1]  # counting from it keeps a uniform element exactly so
    terms = _BARYCENTRIC / (points[..., None] - NODES + 1e-200)  # on a node, its own term rules
    rises_and_ones = np.ones((*elements.shape, 2))
    rises_and_ones[..., 0] = elements - first
    sums = terms @ rises_and_ones
    return first + sums[..., 0] / sums[..., 1]


def nodes_of_parts(cuts: Array) -> Array:
    """For a column of cuts: where the nodes of an element's two parts lie in it."""
    return np.concatenate([cuts * NODES, cuts + (1 - cuts) * NODES], axis=1)


def roughness(elements: Array) -> Array:
    """The larger of the two highest Legendre modes of each element: about its error."""
    return np.abs((elements - elements[:, :1]) @ HIGHEST_MODES).max(axis=1)


@lru_cache
def _nodes_of(elements: int) -> Any:
    """A row for each of that many elements."""
    return DEGREE * np.arange(elements)[:, None] + np.arange(DEGREE + 1)


@dataclass(frozen=True)
class Layer:
    phase: int
    mass: float  # kg/m²
    base: float  # the temperature that `values` count from, or round-off would rule a thin layer
    values: Array  # at the nodes, which neighbouring elements share
    widths: Array  # of the elements, as shares of the mass
    thinnest: float = 0.0  # the mass at which it counts as gone

    @classmethod
    def uniform(cls, phase: int, mass: float, temperature: float, joints: Any = ()) -> "Layer":
        """Its elements meet at the `joints`, which are shares of its mass."""
        widths = np.diff([0.0, *joints, 1.0])
        return cls(phase, mass, temperature, np.zeros(DEGREE * len(widths) + 1), widths)

    @property
    def elements(self) -> Array:
        """The values of each element."""
        return self.values[_nodes_of(len(self.widths))]

    @property
    def starts(self) -> Array:
        """Where the elements start, from 0 to 1."""
        return np.concatenate([[0.0], self.widths[:-1].cumsum()])

    @property
    def shares(self) -> Array:
        """Where the nodes are, from 0 to 1."""
        return np.append(self.starts[:, None] + self.widths[:, None] * NODES[:-1], 1.0)

    @property
    def weights(self) -> Array:
        """The share of the mass that each node stands for."""
        parts = self.widths[:, None] * WEIGHTS
        return np.bincount(_nodes_of(len(parts)).ravel(), parts.ravel()).astype(float)

    def temperature(self, shares: Array) -> Array:
        return self.base + self._at(self.elements, shares)

    def gradient(self, shares: Array) -> Array:
        """∂T/∂m."""
        elements = self.elements
        slopes = (elements - elements[:, :1]) @ SLOPE.T
        return self._at(slopes / (self.widths[:, None] * self.mass), shares)

    def _at(self, elements: Array, shares: Array) -> Array:
        starts = self.starts
        owner = np.searchsorted(starts, shares, side="right") - 1
        local = np.minimum((shares - starts[owner]) / self.widths[owner], 1.0)
        return interpolate(elements[owner], local[:, None])[:, 0]

    def flipped(self) -> "Layer":
        return replace(self, values=self.values[::-1], widths=self.widths[::-1])

    def starting_at(self, temperature: float) -> "Layer":
        """With that temperature at its first node."""
        return replace(self, values=np.append(temperature - self.base, self.values[1:]))

    def remeshed(self, elements: Array, widths: Array) -> "Layer":
        values = np.concatenate([elements[:, :-1].ravel(), self.values[-1:]])
        return Layer(self.phase, self.mass, self.base, values, widths, self.thinnest)

    def split(self, cuts: Array) -> "Layer":
        """Cut each element at that share of its width (0: not at all), losing nothing."""
        if not cuts.any():
            return self
        elements, chosen = self.elements, np.flatnonzero(cuts)
        parts = np.concatenate([elements, elements], axis=1)
        parts[chosen] = interpolate(elements[chosen], nodes_of_parts(cuts[chosen, None]))
        widths = (np.array([cuts, 1 - cuts]) * self.widths).T.ravel()
        return self.remeshed(parts.reshape(-1, DEGREE + 1)[widths > 0], widths[widths > 0])

    def split_first(self, cut: float) -> "Layer":
        return self.split(np.append(cut, np.zeros(len(self.widths) - 1)))

    def trimmed(self, mass: float) -> "Layer":
        """Without its first `mass`, which must lie within the first element."""
        whole = self.split_first(mass / self.mass / self.widths[0])
        widths = whole.widths[1:] / whole.widths[1:].sum()
        return replace(self, mass=self.mass - mass, values=whole.values[DEGREE:], widths=widths)

    def joined(self, other: "Layer") -> "Layer":
        mass = self.mass + other.mass
        values = np.append(self.values, other.values[1:] + (other.base - self.base))
        widths = np.append(self.widths * self.mass, other.widths * other.mass) / mass
        return replace(self, mass=mass, values=values, widths=widths)


@dataclass(frozen=True)
class Body:
    """The layers from the wall outward, and what has crossed the faces so far."""

    layers: list[Layer]
    ablating: bool = False  # whether the hottest phase is leaving the wall at present
    heat_in: float = 0.0  # J/m²
    removed: float = 0.0  # kg/m²
    superheat: float = 0.0  # J/m² that the removed mass had beyond that of its transition
    removal_rate: float = 0.0  # kg/(m² s)

    def having(self, layers: list[Layer]) -> "Body":
        return replace(self, layers=layers)

    def surface(self, side: int) -> tuple[Layer, float]:
        """The layer at the WALL or the BACK, and its value at that face."""
        if side == WALL:
            return self.layers[0], float(self.layers[0].values[0])
        return self.layers[-1], float(self.layers[-1].values[-1])
