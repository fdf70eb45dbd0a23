"""The transcendental system of the similarity solution, for any number of layers.

In the mass coordinate m = ∫ρ dx nothing flows. A front sits at m = 2μ√t, a heat flux is Q/√t,
and within a layer Q falls off as exp(−η²), where η = μ/(ρ√α). Each front obeys

    Q_in − Q_out = L μ.

Cooling is heating with every sign turned, so all drops in temperature count as positive here.
The unknowns are the layers' widths in μ, which keep their digits however thin a layer is.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, erfc, erfcx

from stefan_lib.model.errors import SolverError

_HALF_ROOT_PI = math.sqrt(math.pi) / 2
_GAUSS = [(float(x + 1) / 2, float(w) / 2) for x, w in zip(*np.polynomial.legendre.leggauss(7))]


class Layer(NamedTuple):
    scale: float  # ρ√α: the μ at which η = 1
    push: float  # √(ρκC) ΔT / 2: the Q that enters the layer, times its `_spread`
    latent_heat: float  # of the front on its far side


def _is_thin(start: float, width: float) -> bool:
    """Whether erfc differs so little across a layer that subtracting its values loses digits."""
    return width * (2 * start + width) < 0.25


def _quadrature(start: float, width: Any, exp: Any = math.exp) -> Any:
    return width * sum(w * exp(-x * width * (2 * start + x * width)) for x, w in _GAUSS)


def tail(start: float, depth: Any) -> Any:
    """erfc(start + depth) / erfc(start), also where both underflow."""
    if start < 4:
        return erfc(start + depth) / math.erfc(start)
    return np.exp(-depth * (2 * start + depth)) * erfcx(start + depth) / erfcx(start)


def share(start: float, depth: Any, width: float) -> Any:
    """The part of a layer's drop in temperature that lies within `depth` of its near edge."""
    if start == 0:
        return erf(depth) / math.erf(width)
    if _is_thin(start, width):
        return _quadrature(start, depth, np.exp) / _quadrature(start, width)
    return (1 - tail(start, depth)) / (1 - tail(start, width))


def _spread(start: float, width: float) -> float:
    """∫ exp(start² − η²) dη over `width` from `start`."""
    if _is_thin(start, width):
        return _quadrature(start, width)
    return float(_HALF_ROOT_PI * erfcx(start) * (1 - tail(start, width)))


def entering_flux(layer: Layer, position: float, width: float = math.inf) -> float:
    """Q on the wall's side of a layer that starts at μ = `position`."""
    return layer.push / _spread(position / layer.scale, width / layer.scale)


def _width(end: float, wanted: float) -> float:
    """The width in η, back from `end`, over which ∫ exp(end² − η²) dη comes to `wanted`.

    Past the wall the integrand is held constant, so that every trial root has an answer.
    """
    beyond = wanted * math.exp(-end * end) - _HALF_ROOT_PI * math.erf(end)
    if beyond >= 0:
        return end + beyond
    width = math.log1p(2 * end * wanted) / (2 * end)  # too small, and the logarithm is concave:
    for _ in range(100):  # Newton's method climbs to the root from below
        part = _spread(end - width, width)
        step = part * (math.log(wanted / part) - width * (2 * end - width))
        width += step
        if step < 1e-8 * width:
            break
    return width


def _shoot(layers: Sequence[Layer], outermost: float) -> list[float]:
    """The widths that the Stefan conditions ask for, going inward from a trial outermost front."""
    position, flux, widths = outermost, entering_flux(layers[-1], outermost), []
    for layer in layers[-2::-1]:
        flux += layer.latent_heat * position
        if flux <= 0:  # a metastable body gives more heat than this front can use
            return [outermost] * len(layers)
        end = position / layer.scale
        width = _width(end, layer.push / flux)
        inside = min(width, end)
        flux *= math.exp(inside * (2 * end - inside))
        position = (end - inside) * layer.scale
        widths.append(width * layer.scale)
    return widths[::-1]


def _imbalance(layers: Sequence[Layer], widths: Sequence[float]) -> list[float]:
    """The logarithm of heat supplied over heat needed, at each front."""
    edges = [0.0, *accumulate(widths)]
    fluxes = list(map(entering_flux, layers, edges, [*widths, math.inf]))
    result = []
    for i, (layer, width) in enumerate(zip(layers, widths)):
        arriving = fluxes[i] * math.exp(-width * (2 * edges[i] + width) / layer.scale**2)
        supplied = arriving + max(-fluxes[i + 1], 0.0)
        needed = layer.latent_heat * edges[i + 1] + max(fluxes[i + 1], 0.0)
        result.append(math.log(max(supplied, 1e-300) / needed))
    return result


def _polish(layers: Sequence[Layer], widths: Any) -> list[float]:
    """Newton's method on the whole system, for the digits that thin layers lost in shooting."""
    for _ in range(60):
        residual = _imbalance(layers, widths)
        if max(map(abs, residual)) < 5e-15:
            break
        nudged = [_imbalance(layers, row) for row in widths * (1 + 1e-7 * np.eye(len(widths)))]
        step = np.linalg.lstsq((np.array(nudged) - residual).T / 1e-7, residual)[0]
        largest = np.abs(step).max()
        widths = widths * np.exp(-step / max(1.0, largest))
        if largest < 1e-10:
            break
    if not max(map(abs, _imbalance(layers, widths))) < 1e-11:
        raise SolverError(
            "the Stefan conditions cannot be met in double precision: check the units of the "
            "material's properties"
        )
    return [float(width) for width in widths]


def layer_widths(layers: Sequence[Layer]) -> list[float]:
    """The width in μ of every layer but the last, which is endless."""
    if len(layers) == 1:
        return []

    def overshoot(log_position: float) -> float:
        """Falls as the outermost front moves out, and is zero when the layers just fit."""
        position = math.exp(log_position)
        if layers[0].push == 0:  # a wall at the transition: the metastable body does all the work
            return -entering_flux(layers[1], position) / (layers[0].latent_heat * position) - 1
        return math.log(sum(_shoot(layers, position)) / position)

    near = math.log(max(layer.scale for layer in layers[:-1]))
    stride = math.copysign(1.0, overshoot(near))
    while overshoot(near + stride) * stride > 0:
        near, stride = near + stride, 2 * stride
    position = math.exp(brentq(overshoot, near, near + stride, xtol=1e-15))
    widths = _shoot(layers, position) if len(layers) > 2 else [position]
    return _polish(layers, widths[: len(layers) - 1])
