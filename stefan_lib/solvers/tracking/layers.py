"""One phase's layer: its temperature as polynomials on elements that adapt to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from stefan_lib.model.materials import Material
from stefan_lib.solvers.flow import Array

DEGREE = 10
_TOP = legendre.Legendre.basis(DEGREE)
NODES = np.array([0.0, *(_TOP.deriv().roots().real + 1) / 2, 1.0])  # Gauss–Lobatto, on [0, 1]
WEIGHTS = 1 / (DEGREE * (DEGREE + 1) * _TOP(2 * NODES - 1) ** 2)


def _basis(points: Array) -> Any:
    return legendre.legvander(2 * points - 1, DEGREE)


_TO_MODES = np.linalg.inv(_basis(NODES))
SLOPE = _basis(NODES)[:, :-1] @ legendre.legder(_TO_MODES, scl=2)  # values → d/dξ at the nodes
_CUT = 0.3  # a rough element is cut this far from its sharper end
_GRADING = 4.0  # joining stops at this ratio to a neighbour


def _interpolate(elements: Array, points: Array) -> Array:
    """Each row of `elements` at the matching row of `points` in [0, 1]."""
    return np.einsum("...pk,...k->...p", _basis(points), elements @ _TO_MODES.T)


@dataclass(frozen=True)
class Layer:
    phase: int
    mass: float  # kg/m²
    base: float  # K; `values` are counted from it, or round-off would rule a thin layer
    values: Array  # at the nodes, which neighbouring elements share
    widths: Array  # of the elements, as shares of the mass
    thinnest: float = 0.0  # the mass at which it counts as gone

    @property
    def index(self) -> NDArray[np.int_]:
        """The nodes of each element."""
        return DEGREE * np.arange(len(self.widths))[:, None] + np.arange(DEGREE + 1)

    @property
    def shares(self) -> Array:
        """Where the nodes are, from 0 to 1."""
        starts = np.append(0.0, self.widths[:-1].cumsum())
        return np.append((starts[:, None] + self.widths[:, None] * NODES[:-1]), 1.0)

    @property
    def weights(self) -> Array:
        """The share of the mass that each node stands for."""
        return np.bincount(self.index.ravel(), np.outer(self.widths, WEIGHTS).ravel()).astype(float)

    def temperature(self, shares: Array) -> Array:
        starts = np.append(0.0, self.widths[:-1].cumsum())
        element = np.searchsorted(starts, shares, side="right") - 1
        local = np.minimum((shares - starts[element]) / self.widths[element], 1.0)
        modes = self.values[self.index] @ _TO_MODES.T
        return self.base + legendre.legval(2 * local - 1, modes[element].T, tensor=False)

    def flipped(self) -> "Layer":
        return replace(self, values=self.values[::-1], widths=self.widths[::-1])

    def _with(self, elements: Array, widths: Array) -> "Layer":
        return replace(self, values=np.append(elements[:, :-1], self.values[-1]), widths=widths)

    def split(self, cuts: Array) -> "Layer":
        """Cut each element at that share of its width (0: not at all), losing nothing."""
        parts = np.column_stack([cuts, 1 - cuts])
        parent, side = np.nonzero(parts)
        points = (side * cuts[parent])[:, None] + parts[parent, side][:, None] * NODES
        old = self.values[self.index][parent]
        elements = old[:, :1] + _interpolate(old - old[:, :1], points)
        elements[points == 0] = old[points == 0]
        return self._with(elements, parts[parent, side] * self.widths[parent])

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
class Resolution:
    """How finely a run resolves things: all of it follows from one tolerance."""

    material: Material
    tolerance: float
    span: float  # K: the size of the problem's temperature differences
    duration: float  # s

    @property
    def tiny(self) -> float:
        """The relative size at which layers start and end."""
        return min(0.03 * self.tolerance, 1e-5)

    def overshoot(self, temperature: float) -> float:
        """How far a face goes past a transition before a layer is born."""
        return max(self.tiny * self.span, 1e-12 * abs(temperature))

    def depth(self, phase: int) -> float:
        """The mass through which heat diffuses in the whole run."""
        properties = self.material.phases[phase]
        return properties.density * (properties.diffusivity * self.duration) ** 0.5

    def allowed(self, layer: Layer, widths: Array) -> Array:
        """The error (K) allowed in parts of these widths: more in small ones, as in an L2 norm."""
        size = min(self.depth(layer.phase) / layer.mass, 1.0)
        weight = np.sqrt(np.maximum(size / widths, 1.0))
        return max(self.span, np.ptp(layer.values)) * np.minimum(self.tolerance * weight, 1e-3)

    def allowed_mass(self, layer: Layer) -> float:
        """The absolute error allowed in a mass: no less than round-off in T makes of a film's."""
        noise = 2e-14 * abs(layer.base) + 1e-300
        relative = noise / max(np.ptp(layer.values), 100 * noise)
        blur = min(relative * layer.mass, noise / self.span * self.depth(layer.phase))
        return max(layer.thinnest / 10, blur)

    def cuts(self, layer: Layer, safety: float = 1.0) -> Array:
        """Where to `split` the elements whose two highest Legendre modes are too large."""
        elements = layer.values[layer.index]
        top = np.abs(elements @ _TO_MODES[-2:].T).max(axis=1)
        rough = (top > safety * self.allowed(layer, layer.widths)) & (layer.widths > 1e-13)
        if not rough.any():
            return np.zeros(len(rough))
        bend = np.abs(elements @ SLOPE.T @ SLOPE[[0, -1]].T)
        return rough * np.where(bend[:, 0] >= bend[:, 1], _CUT, 1 - _CUT)

    def added(self, layer: Layer, extra: Callable[[Array], Array], finest: float) -> Layer:
        """The layer plus `extra(mass from its start)`, whose detail there is of size `finest`."""
        while layer.widths[0] * layer.mass > 3 * finest:
            layer = layer.split_first(_CUT)
        while True:
            total = replace(layer, values=layer.values + extra(layer.shares * layer.mass))
            cuts = self.cuts(total, safety=0.3)
            if not cuts.any() or len(cuts) > 200:
                return total
            layer = layer.split(cuts)

    def coarsened(self, layer: Layer) -> Layer:
        """Join pairs of elements wherever one polynomial serves as well as their two."""
        widths, elements = layer.widths, layer.values[layer.index]
        if len(widths) == 1:
            return layer
        both = widths[:-1] + widths[1:]
        cut = (widths[:-1] / both)[:, None]
        first = _interpolate(elements[:-1], np.minimum(NODES / cut, 1))
        second = _interpolate(elements[1:], np.maximum((NODES - cut) / (1 - cut + 1e-300), 0))
        joint = np.where(cut >= NODES, first, second)
        joint[:, 0] = elements[:-1, 0]
        again = _interpolate(joint, np.hstack([cut * NODES, cut + (1 - cut) * NODES]))
        lost = np.hstack(
            [again - np.hstack([elements[:-1], elements[1:]]), joint @ _TO_MODES[-2:].T]
        )
        beside = np.minimum(np.append(1.0, widths[:-2]), np.append(widths[2:], 1.0))
        join = np.abs(lost).max(axis=1) < 0.1 * self.allowed(layer, both)
        join &= both <= _GRADING * beside
        widths, keep = widths.copy(), np.ones(len(widths), dtype=bool)
        for i in np.flatnonzero(join):
            if keep[i]:
                elements[i], widths[i], keep[i + 1] = joint[i], both[i], False
        return layer if keep.all() else self.coarsened(layer._with(elements[keep], widths[keep]))
