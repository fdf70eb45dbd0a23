"""Changes to the body: births at a face, deaths, mergers, and the start and stop of ablation.

Everything is written for the wall. The back face gets the same, with the body turned round.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.materials import Material
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.exact import ExactSolution, solve_exact
from stefan_lib.solvers.faces import BACK, WALL, Conditions, Face
from stefan_lib.solvers.tracking.mesh import NODES, Body, Layer
from stefan_lib.solvers.tracking.resolution import Resolution

_WATCHED = 0.5  # of the overshoot: a face that is this near a birth or a death is looked at closely
_REVERSAL = 10  # in units of `tiny`: a rate of removal that is less negative is noise
_LAST_TRACE = 0.1  # of its mass at birth: a film that is thinner is gone
_TAIL = 6  # diffusion lengths, beyond which a jump at a face is below round-off
_LOCAL = 0.01  # of a layer: the most that is taken to be uniform after a jump


class Change(NamedTuple):
    """An event, and how to make the body that follows it."""

    kind: str
    phase: int
    apply: Callable[[], Body]


def seen_from(side: int, layers: Sequence[Layer]) -> list[Layer]:
    """The layers in order from the WALL or the BACK. It undoes itself."""
    if side == WALL:
        return list(layers)
    return [layer.flipped() for layer in reversed(layers)]


def with_surface(body: Body, side: int, temperature: float) -> Body:
    outer, *rest = seen_from(side, body.layers)
    return body.having(seen_from(side, [outer.starting_at(temperature), *rest]))


class Rules:
    """When a body between these faces changes, and how."""

    def __init__(self, faces: Sequence[Face], ablation: bool, resolution: Resolution) -> None:
        self.faces, self.resolution = faces, resolution
        self.phases, self.transitions = resolution.material.phases, resolution.material.transitions
        self.leaving = len(self.phases) - 1 if ablation else None

    def due(self, body: Body, given: Sequence[Conditions]) -> Change | None:
        """The change that the body is ready for, if any."""
        layers = body.layers
        for k in range(1, len(layers) - 1):
            if layers[k].mass < layers[k].thinnest and layers[k - 1].phase == layers[k + 1].phase:
                return Change("vanishes", layers[k].phase, partial(_without, body, k))
        if self.leaving is not None and (change := self._due_to_ablation(body, given[WALL])):
            return change
        return self._due_at(WALL, body, given[WALL]) or self._due_at(BACK, body, given[BACK])

    def _due_at(self, side: int, body: Body, given: Conditions) -> Change | None:
        face, (layer, value) = self.faces[side], body.surface(side)
        flux = None
        if face.is_held:
            value = given.held - layer.base
        else:
            flux = face.flux(given, layer.base + value)
        for direction in (1, -1):
            phase = layer.phase + direction
            if not 0 <= phase < len(self.phases):
                continue
            transition = self.transitions[min(phase, layer.phase)].temperature
            excess = direction * (layer.base - transition + value)
            past = excess / self.resolution.overshoot(transition)
            if past > 1 and (flux is None or direction * flux > 0):
                if side == BACK or phase != self.leaving:
                    birth = partial(self._born, body, side, phase, direction * excess, flux)
                    return Change("appears", phase, birth)
                if flux is not None:
                    return Change("starts to leave", phase, partial(self._ablating, body))
            # A film at a face is gone when it is thin, and the face no longer sustains it.
            if layer.mass < layer.thinnest and past > -_WATCHED and len(body.layers) > 1:
                last = len(body.layers) - 1
                k, inner = (0, 1) if side == WALL else (last, last - 1)
                if body.layers[inner].phase == phase:
                    return Change("vanishes", layer.phase, partial(_without, body, k))
        return None

    def _due_to_ablation(self, body: Body, given: Conditions) -> Change | None:
        layer = body.layers[0]
        formed_at_the_back = layer.phase == self.leaving
        burnt_through = body.ablating and len(body.layers) == 1 and layer.mass < layer.thinnest
        if formed_at_the_back or burnt_through:
            return Change("vanishes", layer.phase, partial(self._shed, body))
        if not body.ablating:
            return None
        # The margin lets removal die away toward a steady state with no event from noise.
        flux = self.flux_at_top(given)
        margin = _REVERSAL * self.resolution.tiny * flux / self.transitions[-1].latent_heat
        if flux <= 0 or body.removal_rate < -margin:
            return Change("stops leaving", layer.phase + 1, partial(replace, body, ablating=False))
        return None

    def bounds(self, layer: Layer) -> tuple[float, float]:
        """The values at a face between which nothing is born of this layer."""
        low, high = _stable_range(self.resolution.material, layer.phase)
        below, above = (_WATCHED * self.resolution.overshoot(mark) for mark in (low, high))
        return low - layer.base - below, high - layer.base + above

    def past_breakpoint(self, body: Body, before: Conditions, after: Conditions) -> Body:
        """A jump in the flux goes into removal, as conduction cannot change at once."""
        jump = self.flux_at_top(after) - self.flux_at_top(before)
        rate = body.removal_rate + jump / self.transitions[-1].latent_heat
        return replace(body, removal_rate=rate)

    def flux_at_top(self, given: Conditions) -> float:
        """What the wall takes in at the temperature at which it ablates."""
        return self.faces[WALL].flux(given, self.transitions[-1].temperature)

    def _ablating(self, body: Body) -> Body:
        body = with_surface(body, WALL, self.transitions[-1].temperature)
        return replace(body, ablating=True, removal_rate=0.0)

    def _shed(self, body: Body) -> Body:
        """The layer at the wall leaves whole."""
        layer, *rest = body.layers
        mean = layer.base - self.transitions[-1].temperature + layer.weights @ layer.values
        superheat = self.phases[layer.phase].specific_heat * mean
        if layer.phase != self.leaving:
            superheat -= self.transitions[-1].latent_heat
        return replace(
            body,
            layers=rest,
            removed=body.removed + layer.mass,
            superheat=body.superheat + layer.mass * superheat,
        )

    def _born(self, body: Body, side: int, phase: int, excess: float, flux: float | None) -> Body:
        """Start a film, so thin that its latent heat is negligible, to carry the present flux."""
        resolution = self.resolution
        old, *rest = seen_from(side, body.layers)
        step = self.transitions[min(phase, old.phase)]
        new, host = self.phases[phase], self.phases[old.phase]
        carried = flux
        if carried is None:
            carried = host.density * host.conductivity * old.gradient(np.zeros(1))[0]
        stefan_number = host.specific_heat * resolution.span / step.latent_heat
        heated = min(resolution.depth(old.phase), old.mass)
        mass = resolution.tiny * min(1.0, stefan_number) * heated
        conductivity = new.density * new.conductivity  # in the mass coordinate
        if abs(carried) * mass > conductivity * abs(excess):
            mass = conductivity * abs(excess / carried)
        if flux is not None:
            excess = flux * mass / conductivity
        values = excess * (1 - NODES)
        film = Layer(phase, mass, step.temperature, values, np.ones(1), _LAST_TRACE * mass)
        old = replace(old.starting_at(step.temperature), mass=old.mass - mass)
        return body.having(seen_from(side, [film, old, *rest]))


def _stable_range(material: Material, phase: int) -> tuple[float, float]:
    marks = [-math.inf, *(step.temperature for step in material.transitions), math.inf]
    return marks[phase], marks[phase + 1]


def _without(body: Body, k: int) -> Body:
    """The last trace of layer `k` goes to a neighbour, and two neighbours merge."""
    before, gone, after = body.layers[:k], body.layers[k], body.layers[k + 1 :]
    if before and after:
        heir = before.pop().joined(after.pop(0))
    else:
        heir = before.pop() if before else after.pop(0)
    return body.having([*before, replace(heir, mass=heir.mass + gone.mass), *after])


def local_solution(layer: Layer, held: float, resolution: Resolution) -> ExactSolution:
    """What follows a jump to `held` at first, while the layer still looks uniform and endless."""
    material = resolution.material
    if material.freezes_at is not None or material.boils_at is not None:
        material = replace(material, freezes_at=None, boils_at=None)  # the run warns, once
    low, high = _stable_range(material, layer.phase)
    start = min(max(layer.base + layer.values[0], low), high)
    return solve_exact(Problem(material, held, start, material.phases[layer.phase].name))


def longest_start(layer: Layer, exact: ExactSolution) -> float:
    """The age up to which that solution stays well within the layer's first element."""
    reach = 2 * (exact.layers[-1].start + _TAIL * exact.layers[-1].scale)
    return float(min(layer.widths[0], _LOCAL) * layer.mass / reach) ** 2


def jumped(
    layers: Sequence[Layer], exact: ExactSolution, age: float, resolution: Resolution
) -> list[Layer]:
    """The layers at `age` after a jump in the wall's temperature."""
    mass_per_mu = 2 * math.sqrt(age)

    def profile(i: int, rise: float, masses: Array) -> Array:
        return rise * exact.layers[i].remaining(masses / mass_per_mu)

    *born, outer = exact.layers
    result = []
    for i, new in enumerate(born):
        flat = Layer.uniform(new.index, mass_per_mu * new.width, new.far_temperature)
        rise = new.near_temperature - new.far_temperature
        result.append(resolution.added(flat, partial(profile, i, rise), flat.mass))
    old = layers[0].trimmed(mass_per_mu * outer.start) if born else layers[0]
    rise = outer.near_temperature - old.base - old.values[0]
    skin = mass_per_mu * outer.scale / (1 + 2 * outer.start / outer.scale)
    return [*result, resolution.added(old, partial(profile, len(born), rise), skin), *layers[1:]]
