"""Steps of a body whose layers and elements stay as they are, and the choice of their lengths."""

import math
from itertools import pairwise

import numpy as np
from scipy.special import comb

from stefan_lib.model.arrays import Array
from stefan_lib.model.materials import Material
from stefan_lib.solvers.faces import WALL
from stefan_lib.solvers.tracking import kernel
from stefan_lib.solvers.tracking.mesh import DEGREE, Body
from stefan_lib.solvers.tracking.resolution import NARROWEST, Resolution
from stefan_lib.solvers.tracking.steps import POWERS, STAGES, Layout, Step
from stefan_lib.solvers.tracking.stretches import Stretch

_GROWTH, _SHRINKAGE = 0.5, 0.7  # of a layer's mass in one step; with more, Newton often fails
_IN_TIME = 0.3  # the error allowed in a step, over that in an element
_OF_VALUES, _OF_TOTALS = 10, 4  # the tolerance over a step's relative error, as these add up
_REJECTIONS = 100  # in a row, which shorten a step to far below round-off
_STRETCH = 1.05  # a step grows by this much to reach a breakpoint, rather than leave a sliver
_RETRY, _RETRY_AGAIN = 0.4, 0.1  # of a step that Newton's method fails: at first, and later
_REJECTED_AGAIN = 0.3  # the most that is kept of a step whose error does not fall as it should
_SAFETY = 0.9  # of the length at which a step would just meet the tolerance
_LEAST_ERROR = 1e-5  # of that allowed: it limits a step to nine times the last
_MOST_GROWTH = 3  # the factor in a layer's mass beyond which a step's error cannot be trusted
_FROM_THE_END = comb(POWERS, POWERS[:, None])  # a polynomial in τ, as one in τ − 1


class StepFailure(Exception):
    """No step is short enough."""


class Integrator:
    """It stands at the end of the last step accepted, and will try one of `length` next."""

    def __init__(self, body: Body, stretch: Stretch, resolution: Resolution, length: float) -> None:
        self.layout, self.length = Layout(body), length
        self.system = system_of(self.layout, stretch, resolution.material)
        self._set_tolerances(resolution)
        # The state that is expected: a polynomial in the time from now, over `_unit`.
        self._predictor, self._unit = np.zeros((STAGES + 1, self.layout.size)), length
        self._predictor[0] = self.layout.pack()

    def _set_tolerances(self, resolution: Resolution) -> None:
        layout, layers = self.layout, self.layout.body.layers
        self._absolute = np.full(layout.size, math.inf)  # the heat let in is a check, and no more
        self._relative = np.full(layout.size, resolution.tolerance / _OF_VALUES)
        most_rough = []
        for layer, (first, last) in zip(layers, pairwise(layout.first)):
            allowed = resolution.scales(layer) * resolution.allowed(layer, layer.widths)
            most_rough.append(np.where(layer.widths > NARROWEST, allowed, math.inf))
            self._absolute[first : last - 1] = allowed.repeat(DEGREE)
            self._absolute[last - 1] = allowed[-1]
        self._absolute[: layout.nodes] *= _IN_TIME
        self._most_rough = np.concatenate(most_rough)
        self._starts = np.flatnonzero(self.system.conductance)  # of the elements
        self._absolute[layout.masses] = [resolution.allowed_mass(layer) for layer in layers]
        self._relative[layout.nodes :] = resolution.tolerance / _OF_TOTALS
        if layout.body.ablating:
            heated = min(layers[0].mass, resolution.depth(layers[0].phase))
            self._absolute[layout.edges.start] = resolution.tiny * heated

    def step(self, stretch: Stretch, since: float) -> Step:
        """A step from `since` that meets the tolerance. It is not taken until it is accepted."""
        remaining = stretch.length - since
        for rejections in range(_REJECTIONS):
            length = self.length
            if length > remaining / _STRETCH:
                length = remaining
            elif length > remaining / 2:
                length = remaining / 2
            given = stretch.table(since + length * kernel.SHARES)
            coefficients = self._predictor * ((length / self._unit) ** POWERS)[:, None]
            error = kernel.attempt(
                self.system, length, given, self._absolute, self._relative, coefficients
            )
            least, most = kernel.mass_ratios(self.system, coefficients)
            if error == math.inf or least <= 0:
                self.length = length * (_RETRY_AGAIN if rejections else _RETRY)
                if rejections:
                    self._predictor[1:] = 0.0
                continue
            self._predictor, self._unit = coefficients, length
            factor = _SAFETY / max(error, _LEAST_ERROR) ** (1 / (STAGES + 1))
            if error > 1 or most > _MOST_GROWTH:
                kept = _REJECTED_AGAIN if rejections else _SAFETY
                self.length = length * min(factor, 1 / most, kept)
                continue
            # Were the next step as long, the masses would change by these shares.
            growth, shrinkage = 1 - 1 / most, 1 / least - 1
            self.length = length / max(1 / factor, growth / _GROWTH, shrinkage / _SHRINKAGE)
            return Step(stretch.start, since, length, self.layout, coefficients)
        raise StepFailure

    def accept(self, step: Step) -> None:
        self._predictor = _FROM_THE_END @ step.coefficients

    def is_rough(self, state: Array) -> bool:
        """Whether some element may have to be cut."""
        return bool(kernel.is_rough(state, self._starts, self._most_rough))


def system_of(layout: Layout, stretch: Stretch, material: Material) -> kernel.System:
    """The constants of the equations."""
    body, nodes = layout.body, layout.nodes
    phases = [material.phases[layer.phase] for layer in body.layers]
    capacity, share, conductance = np.empty(nodes), np.empty(nodes), np.zeros(nodes)
    kind, reach = np.full(nodes, kernel.FREE), np.empty(nodes, dtype=np.int64)
    for layer, phase, (first, end) in zip(body.layers, phases, pairwise(layout.first)):
        last = end - 1
        capacity[first:end], share[first:end] = phase.specific_heat * layer.weights, layer.shares
        conductance[first:last:DEGREE] = phase.density * phase.conductivity / layer.widths
        reach[first:last] = np.arange(first + DEGREE, end, DEGREE).repeat(DEGREE)
        reach[last] = last
        kind[first] = kind[last] = kernel.FIXED
    for node, face in zip((0, nodes - 1), stretch.faces):
        kind[node] = kernel.GIVEN if face.is_held else kernel.FREE

    latent_heat = np.zeros(len(phases) + 1)
    for k, (near, far) in enumerate(pairwise(body.layers), start=1):
        step = material.transitions[min(near.phase, far.phase)]
        latent_heat[k] = math.copysign(step.latent_heat, near.phase - far.phase)
    if body.ablating:
        kind[0], latent_heat[0] = kernel.FIXED, material.transitions[-1].latent_heat
    return kernel.System(
        first=np.array(layout.first),
        specific_heat=np.array([phase.specific_heat for phase in phases]),
        base=np.array([layer.base for layer in body.layers]),
        latent_heat=latent_heat,
        capacity=capacity,
        share=share,
        conductance=conductance,
        kind=kind,
        reach=reach,
        absolute_zero=stretch.faces[WALL].absolute_zero,
    )
