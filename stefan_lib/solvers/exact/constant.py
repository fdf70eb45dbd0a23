"""Plane layers of constant properties, whose profiles are error functions.

In the mass coordinate m = ∫ρ dx nothing flows. A front sits at m = 2μ√t, a heat flux is Q/√t,
and within a layer Q falls off as exp(−η²), where η = μ/(ρ√α). Each front obeys

    Q_in − Q_out = L μ.

The unknowns are the layers' widths in μ, which keep their digits however thin a layer is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, erfc, erfcx

from stefan_lib.model.arrays import Array
from stefan_lib.model.materials import Material, Phase
from stefan_lib.solvers.exact.layers import Layer
from stefan_lib.solvers.exact.roots import falling_root, imbalance, newton
from stefan_lib.solvers.exact.stages import Stage, direction

_FAR = 40.0  # exp(−η²) is zero in double precision well before this η
_THIN = 0.25  # in η²: across less, `_GAUSS` integrates exp(−η²) to round-off
_SMALL_ERFC = 4.0  # Past this η, ratios of erfc are taken from the slower erfcx, lest it underflow.
_LAST_STEP = 1e-8  # of Newton's method, relative: the next would be its square
_MOST_STEPS = 100  # of that method: only a guard, as it cannot fail
_HALF_ROOT_PI = math.sqrt(math.pi) / 2
_GAUSS = [(float(x + 1) / 2, float(w) / 2) for x, w in zip(*np.polynomial.legendre.leggauss(7))]


@dataclass(frozen=True)
class ConstantLayer(Layer):
    """A plane layer of constant properties. A `depth` is a width in μ, from its near edge."""

    phase: Phase
    index: int  # of the phase in the material
    start: float  # the μ of its near edge
    width: float  # in μ; inf for the last layer
    velocity: float  # at t = 1

    @property
    def scale(self) -> float:
        """ρ√α: the μ at which η = 1."""
        return _scale(self.phase)

    def remaining(self, depth: ArrayLike) -> Any:
        """The part of the layer's change in temperature that lies beyond `depth`."""
        start, depth = self.start / self.scale, np.asarray(depth) / self.scale
        if self.width == math.inf:
            return _tail(start, depth)
        return 1 - _share(start, depth, self.width / self.scale)

    def temperature_at(self, distance: Array) -> Any:
        start, eta = self.start / self.scale, self._eta(distance)
        if self.width == math.inf:
            return self.far_temperature + self.drop * _tail(start, eta)
        return self.near_temperature - self.drop * _share(start, eta, self.width / self.scale)

    def heat_flux_at(self, distance: Array) -> Any:
        eta = self._eta(distance)
        entering = _entering(_terms(self.phase, self.drop, 0.0), self.start, self.width)
        return entering * np.exp(-eta * (2 * self.start / self.scale + eta))

    def velocity_at(self, distance: Array) -> Any:
        return self.velocity

    def pressure_at(self, distance: Array) -> Any:
        return (self.start + self.phase.density * distance / 2) * self.velocity

    def resolving_distances(self) -> Array:
        start, decay = self.start / self.scale, np.arange(1.0, 50.0)  # of ln Q
        eta = decay / (start + np.sqrt(start**2 + decay))
        return np.append(0.0, 2 * math.sqrt(self.phase.diffusivity) * eta)

    def _eta(self, distance: Array) -> Array:
        """η, counted from the near edge."""
        length = 2 * math.sqrt(self.phase.diffusivity)
        return np.minimum(distance, _FAR * length) / length


def constant_layers(material: Material, stages: list[Stage]) -> list[ConstantLayer]:
    """Solve a plane problem in which every stage has constant properties."""
    sign = direction(stages)
    terms = [_terms(s.zone.cold, sign * s.drop, abs(s.latent_heat)) for s in stages]
    layers: list[ConstantLayer] = []
    edge, start, velocity = 0.0, 0.0, 0.0
    for stage, width in zip(stages, [*_widths(terms), math.inf]):
        if layers:
            velocity += start * (1 / layers[-1].phase.density - 1 / stage.zone.cold.density)
        layers.append(constant_layer(material, stage, edge, start, width, velocity))
        edge, start = edge + layers[-1].thickness, start + width
    return layers


def constant_layer(
    material: Material, stage: Stage, edge: float, start: float, width: float, velocity: float
) -> ConstantLayer:
    """One layer, whose properties are constant or whose temperature is uniform."""
    phase = stage.zone.cold
    index = material.phases.index(phase)
    if phase.curves:
        phase = phase.at(stage.near_temperature)
    return ConstantLayer(
        **vars(stage),
        edge=edge,
        thickness=2 * width / phase.density,
        phase=phase,
        index=index,
        start=start,
        width=width,
        velocity=velocity,
    )


class _Terms(NamedTuple):
    """All that the Stefan conditions need of a layer. Cooling is heating with every sign turned."""

    scale: float  # ρ√α
    flux: float  # √(ρκC) ΔT / 2: the Q that enters the layer, times its `_integral`
    latent_heat: float  # of the front on its far side


def _scale(phase: Phase) -> float:
    return phase.density * math.sqrt(phase.diffusivity)


def _terms(phase: Phase, drop: float, latent_heat: float) -> _Terms:
    flux = drop * phase.conductivity / (2 * math.sqrt(phase.diffusivity))
    return _Terms(_scale(phase), flux, latent_heat)


def _is_thin(start: float, width: float) -> bool:
    """Whether erfc differs so little across a layer that subtracting its values loses digits."""
    return width * (2 * start + width) < _THIN


def _quadrature(start: float, width: Any, exp: Any = math.exp) -> Any:
    return width * sum(w * exp(-x * width * (2 * start + x * width)) for x, w in _GAUSS)


def _tail(start: float, depth: Any) -> Any:
    """erfc(start + depth) / erfc(start), also where both underflow."""
    if start < _SMALL_ERFC:
        return erfc(start + depth) / erfc(start)
    return np.exp(-depth * (2 * start + depth)) * erfcx(start + depth) / erfcx(start)


def _share(start: float, depth: Any, width: float) -> Any:
    """The part of a layer's drop in temperature that lies within `depth` of its near edge."""
    if start == 0:
        return erf(depth) / math.erf(width)
    if _is_thin(start, width):
        return _quadrature(start, depth, np.exp) / _quadrature(start, width)
    return (1 - _tail(start, depth)) / (1 - _tail(start, width))


def _integral(start: float, width: float) -> float:
    """∫ exp(start² − η²) dη over `width` from `start`."""
    if _is_thin(start, width):
        return _quadrature(start, width)
    return float(_HALF_ROOT_PI * erfcx(start) * (1 - _tail(start, width)))


def _entering(layer: _Terms, position: float, width: float = math.inf) -> float:
    """Q on the wall's side of a layer that starts at μ = `position`."""
    return layer.flux / _integral(position / layer.scale, width / layer.scale)


def _width(end: float, wanted: float) -> float:
    """The width in η, back from `end`, over which ∫ exp(end² − η²) dη comes to `wanted`.

    Past the wall the integrand is held constant, so that every trial root has an answer.
    """
    beyond = wanted * math.exp(-end * end) - _HALF_ROOT_PI * math.erf(end)
    if beyond >= 0:
        return end + beyond
    width = math.log1p(2 * end * wanted) / (2 * end)  # too small, and the logarithm is concave:
    for _ in range(_MOST_STEPS):  # Newton's method climbs to the root from below
        part = _integral(end - width, width)
        step = part * (math.log(wanted / part) - width * (2 * end - width))
        width += step
        if step < _LAST_STEP * width:
            break
    return width


def _shoot(layers: Sequence[_Terms], outermost: float) -> list[float]:
    """The widths that the Stefan conditions ask for, going inward from a trial outermost front."""
    position, flux, widths = outermost, _entering(layers[-1], outermost), []
    for layer in reversed(layers[:-1]):
        flux += layer.latent_heat * position
        if flux <= 0:  # a metastable body gives more heat than this front can use
            return [2 * outermost] * (len(layers) - 1)
        end = position / layer.scale
        width = _width(end, layer.flux / flux)
        inside = min(width, end)
        flux *= math.exp(inside * (2 * end - inside))
        position = (end - inside) * layer.scale
        widths.append(width * layer.scale)
    return widths[::-1]


def _imbalances(layers: Sequence[_Terms], widths: Sequence[float]) -> list[float]:
    edges = [0.0, *accumulate(widths)]
    fluxes = list(map(_entering, layers, edges, [*widths, math.inf]))
    result = []
    for i, (layer, width) in enumerate(zip(layers, widths)):
        arriving = fluxes[i] * math.exp(-width * (2 * edges[i] + width) / layer.scale**2)
        result.append(imbalance(arriving, fluxes[i + 1], layer.latent_heat * edges[i + 1]))
    return result


def _widths(layers: Sequence[_Terms]) -> list[float]:
    """The width in μ of every layer but the last, which is endless."""
    if len(layers) == 1:
        return []

    def overshoot(position: float) -> float:
        """Falls as the outermost front moves out, and is zero when the layers just fit."""
        if layers[0].flux == 0:  # a wall at the transition: the metastable body does all the work
            return -_entering(layers[1], position) / (layers[0].latent_heat * position) - 1
        return math.log(sum(_shoot(layers, position)) / position)

    position = falling_root(overshoot, max(layer.scale for layer in layers[:-1]))
    guess = _shoot(layers, position) if len(layers) > 2 else [position]
    return newton(partial(_imbalances, layers), guess)
