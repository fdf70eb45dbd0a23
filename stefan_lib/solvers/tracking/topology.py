"""Changes to the sequence of layers: births at a face, deaths, and mergers.

Everything is written for the wall. The back face gets the same, with the body turned round.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from stefan_lib.model.problem import Problem
from stefan_lib.solvers.exact import ExactSolution, solve_exact
from stefan_lib.solvers.exact.similarity import tail
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.tracking.layers import DEGREE, NODES, SLOPE, Layer, Resolution
from stefan_lib.solvers.tracking.stretches import Face


class Change(NamedTuple):
    kind: Literal["appears", "vanishes"]
    phase: int
    apply: Callable[[], list[Layer]]


def seen_from(side: int, layers: Sequence[Layer]) -> list[Layer]:
    """The layers in order from the wall (side 0) or the back (side 1). It undoes itself."""
    return [layer.flipped() for layer in layers[::-1]] if side else list(layers)


def due(
    layers: Sequence[Layer], faces: Sequence[Face], since: float, resolution: Resolution
) -> Change | None:
    """The change that these layers are ready for, if any."""
    transitions = resolution.material.transitions
    for k in range(1, len(layers) - 1):
        if layers[k].mass < layers[k].thinnest and layers[k - 1].phase == layers[k + 1].phase:
            return Change("vanishes", layers[k].phase, partial(_without, layers, k))
    for side, face in enumerate(faces):
        layer, value = layers[-side], layers[-side].values[-side]
        for direction in (1, -1):
            phase = layer.phase + direction
            if not 0 <= phase <= len(transitions):
                continue
            threshold = transitions[min(phase, layer.phase)].temperature
            past = direction * (layer.base - threshold + value) / resolution.overshoot(threshold)
            if past > 1 and (face.held or direction * face.flux(since, layer.base, value) > 0):
                flux = None if face.held else face.flux(since, layer.base, value)
                return Change(
                    "appears", phase, partial(_born, layers, side, phase, flux, resolution)
                )
            # A film at a face is gone when it is thin, and the face no longer sustains it.
            on_it = len(layers) > 1 and layers[-2 if side else 1].phase == phase
            if on_it and layer.mass < layer.thinnest and past > -0.5:
                k = side * (len(layers) - 1)
                return Change("vanishes", layer.phase, partial(_without, layers, k))
    return None


def _without(layers: Sequence[Layer], k: int) -> list[Layer]:
    """Its last trace of mass goes to a neighbour, and two neighbours merge."""
    before, after = list(layers[:k]), list(layers[k + 1 :])
    heir = before.pop() if before else after.pop(0)
    if k > 0 and after:
        heir = heir.joined(after.pop(0))
    return [*before, replace(heir, mass=heir.mass + layers[k].mass), *after]


def _born(
    layers: Sequence[Layer], side: int, phase: int, flux: float | None, resolution: Resolution
) -> list[Layer]:
    """Start a film, thin enough that its latent heat is negligible, to carry the present flux."""
    old, *rest = seen_from(side, layers)
    material = resolution.material
    step, new = material.transitions[min(phase, old.phase)], material.phases[phase]
    excess = old.base - step.temperature + old.values[0]
    host, conductance = material.phases[old.phase], new.density * new.conductivity
    slope = SLOPE[0] @ old.values[: DEGREE + 1] / (old.widths[0] * old.mass)
    carried = abs(host.density * host.conductivity * slope if flux is None else flux)
    melts = min(1.0, host.specific_heat * resolution.span / step.latent_heat)
    mass = resolution.tiny * melts * min(resolution.depth(old.phase), old.mass)
    if carried * mass > conductance * abs(excess):
        mass = conductance * abs(excess) / carried
    if flux is not None:
        excess = flux * mass / conductance
    film = Layer(phase, mass, step.temperature, excess * (1 - NODES), np.ones(1), mass / 10)
    values = np.append(step.temperature - old.base, old.values[1:])
    return seen_from(side, [film, replace(old, mass=old.mass - mass, values=values), *rest])


def local_solution(layer: Layer, held: float, resolution: Resolution) -> ExactSolution:
    """What follows a jump to `held` at first, while the layer still looks uniform and endless."""
    material = replace(resolution.material, freezes_at=None, boils_at=None)
    limits = [-math.inf, *(step.temperature for step in material.transitions), math.inf]
    start = min(max(layer.base + layer.values[0], limits[layer.phase]), limits[layer.phase + 1])
    return solve_exact(Problem(material, held, start, material.phases[layer.phase].name))


def longest_start(layer: Layer, exact: ExactSolution) -> float:
    """The age up to which that solution stays well within the layer's first element."""
    reach = 2 * (exact._masses[-1] + 6 * exact._layers[-1].scale)
    return float(min(layer.widths[0], 0.01) * layer.mass / reach) ** 2


def jumped(
    layers: Sequence[Layer], exact: ExactSolution, age: float, resolution: Resolution
) -> list[Layer]:
    """The layers at `age` after a jump in the wall's temperature."""
    root, result = 2 * math.sqrt(age), []
    for i, phase in enumerate(exact._indices[:-1]):
        mass, base = root * exact._widths[i], exact._edge_temperatures[i + 1]
        flat = Layer(phase, mass, base, np.zeros(DEGREE + 1), np.ones(1))

        def profile(m: Array, i: int = i, base: float = base) -> Array:
            return exact._temperature(i, m / (root * exact._layers[i].scale)) - base

        result.append(resolution.added(flat, profile, mass))
    old = layers[0].trimmed(root * exact._masses[-1]) if result else layers[0]
    scale = exact._layers[-1].scale
    start, rise = exact._masses[-1] / scale, exact._edge_temperatures[-2] - old.base - old.values[0]
    skin = root * scale / (1 + 2 * start)
    old = resolution.added(old, lambda m: rise * tail(start, m / (root * scale)), skin)
    return [*result, old, *layers[1:]]
