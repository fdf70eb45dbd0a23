"""How finely a run resolves things, and the cutting and joining of elements to suit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError
from stefan_lib.model.materials import Material
from stefan_lib.solvers.tracking import mesh
from stefan_lib.solvers.tracking.mesh import NODES, SLOPE, Layer, interpolate, roughness
from stefan_lib.solvers.tracking.scales import Scales

NARROWEST = 1e-13  # share of a layer: round-off would blur the nodes of a narrower element
MOST_ELEMENTS = 10_000  # a step then takes a tenth of a second
_CUT = 0.3  # a rough element is cut this far from its sharper end
_GRADING = 4.0  # joining stops at this ratio to a neighbour
_LOOSEST = 1e-3  # the relative error allowed in the very smallest elements
_JOINING = 0.1  # of the error allowed: so that what was joined need not soon be cut
_FRESH = 0.3  # of the error allowed: the most in a profile that is put on the elements
_TINY, _MOST_TINY = 0.03, 1e-5  # of the tolerance, and at most: so that a birth's error is lost
_NEAR = 10  # times L/C: the range about a transition in which an error moves a front far
_CLEAR = 50  # times round-off: a smaller overshoot may be no more than that
_SKIN = 50  # an element follows a skin at its end that is this many times thinner
_ROUND_OFF = 2e-14  # relative, in a temperature that has been through a step
_LAST_DIGIT = 1e-15  # relative: the same in one that is as it was given
_LEAST_SIZE = 100  # a temperature counts as the span over this, at least, since it may be 0
_FLAT = 100  # times round-off: a film with less drop across it has a mass as blurred as that
_BELOW_THINNEST = 10  # the mass at which a layer is gone, over its error: to time its death
_SEEN = 3  # an element's nodes fall on any detail that is no more than this many times finer
_SAMPLES_PER_ELEMENT = 10  # of the start: so some node falls on any feature that it promises
_EVEN_ELEMENTS = 400  # for the same, in the depth that is added for ablation
_END_CURVATURES = (SLOPE @ SLOPE)[[0, -1]]


@dataclass(frozen=True)
class Resolution:
    """All of it follows from one tolerance."""

    material: Material
    tolerance: float
    span: float  # the size of the problem's temperature differences
    duration: float  # s: the time in which heat spreads, as far as errors are concerned

    @cached_property
    def tiny(self) -> float:
        """The relative size at which layers start and end."""
        return min(_TINY * self.tolerance, _MOST_TINY)

    @cached_property
    def _least_scale(self) -> float:
        specific_heat = max(phase.specific_heat for phase in self.material.phases)
        latent = [_NEAR * step.latent_heat / specific_heat for step in self.material.transitions]
        return min([self.span, *latent])

    def overshoot(self, temperature: float) -> float:
        """How far a face goes past a transition before a layer is born.

        It is far below L/C: a front in a body superheated by that much would have no speed limit.
        """
        return max(self.tiny * self._least_scale, _CLEAR * self.noise(temperature))

    def noise(self, temperature: float) -> float:
        """A bound on round-off near that temperature, which may be 0."""
        return _ROUND_OFF * max(abs(temperature), self.span / _LEAST_SIZE)

    def depth(self, phase: int) -> float:
        """The mass through which heat diffuses in the `duration`."""
        properties = self.material.phases[phase]
        return properties.density * (properties.diffusivity * self.duration) ** 0.5

    def scales(self, layer: Layer) -> Array:
        """For each element, the difference in temperature that its errors are measured against.

        That is the problem's span, except near a transition. There an error of L/C can move a
        front right across the element, and at a large Stefan number L/C is far below the span.
        """
        elements, phase = layer.elements, layer.phase
        specific_heat = self.material.phases[phase].specific_heat
        scales = np.full(len(elements), max(self.span, elements.max() - elements.min()))
        for step in self.material.transitions[max(phase - 1, 0) : phase + 1]:
            latent = step.latent_heat / specific_heat
            if _NEAR * latent < scales.max():
                distance = np.abs(elements + (layer.base - step.temperature)).min(axis=1)
                round_off = _ROUND_OFF / 2 * np.abs(elements).max(axis=1) / self.tolerance
                scales = np.minimum(scales, np.maximum(_NEAR * (latent + distance), round_off))
        return scales

    def allowed(self, layer: Layer, widths: Array) -> Array:
        """The relative error allowed in parts of these widths: more in small ones, as in L2."""
        heated = min(self.depth(layer.phase) / layer.mass, 1.0)
        return np.minimum(self.tolerance * np.sqrt(np.maximum(heated / widths, 1.0)), _LOOSEST)

    def allowed_mass(self, layer: Layer) -> float:
        """The absolute error allowed in a mass: no less than round-off in T makes of a film's."""
        noise = self.noise(layer.base)
        relative = noise / max(layer.values.max() - layer.values.min(), _FLAT * noise)
        blur = min(relative * layer.mass, noise / self.span * self.depth(layer.phase))
        return max(layer.thinnest / _BELOW_THINNEST, blur)

    def cuts(self, layer: Layer, safety: float, noise: float = 0.0) -> Array:
        """Where to `split` the elements whose two highest Legendre modes are too large."""
        elements = layer.elements
        elements -= elements[:, :1]
        allowed = self.scales(layer) * self.allowed(layer, layer.widths)
        rough = (roughness(elements) > safety * allowed + noise) & (layer.widths > NARROWEST)
        near, far = np.abs(_END_CURVATURES @ elements.T)
        return np.where(rough, np.where(near >= far, _CUT, 1 - _CUT), 0.0)

    def added(self, layer: Layer, extra: Callable[[Array], Array], finest: float) -> Layer:
        """The layer plus `extra(mass from its start)`, whose detail there is of size `finest`."""
        while layer.widths[0] * layer.mass > _SEEN * finest:
            layer = layer.split_first(_CUT)
        while True:
            total = replace(layer, values=layer.values + extra(layer.shares * layer.mass))
            cuts = self.cuts(total, safety=_FRESH, noise=_LAST_DIGIT * np.abs(total.values).max())
            if not cuts.any() or len(cuts) > MOST_ELEMENTS:
                return total
            layer = layer.split(cuts)

    def initial(self, scales: Scales) -> Layer:
        """The body at t = 0. A profile is put on elements that miss nothing, and then on fewer."""
        start, density = scales.start, self.material.phases[scales.phase].density
        mass, surface, finest = density * scales.depth, start.profile[0], self.depth(scales.phase)
        if not callable(start.problem.initial_temperature):
            return self.added(Layer.uniform(scales.phase, mass, surface), np.zeros_like, finest)
        if len(start.knots) > MOST_ELEMENTS:
            raise InputError(
                f"initial_temperature has {len(start.knots):,} points, and front tracking takes "
                f"{MOST_ELEMENTS:,}: give fewer, or use solve_enthalpy"
            )
        evenly = np.linspace(0, scales.depth, _EVEN_ELEMENTS)
        depths = np.concatenate([start.knots, start.samples[::_SAMPLES_PER_ELEMENT], evenly])
        joints = np.unique(depths / scales.depth)
        joints = joints[:-1][np.diff(joints) > NARROWEST]
        uniform = Layer.uniform(scales.phase, mass, surface, joints[joints > NARROWEST])
        profile = self.added(uniform, lambda m: start.given(m / density) - surface, finest)
        return self.coarsened(profile)

    def graded(self, layer: Layer, flux: float) -> Layer:
        """With elements for the skin that forms if this `flux` now enters by its first node.

        A step on coarser ones may be within the tolerance, and yet put its heat far too deep.
        """
        phase = self.material.phases[layer.phase]
        gradient = layer.gradient(np.zeros(1))[0]
        steepening = abs(flux / (phase.density * phase.conductivity) + gradient)
        while (width := layer.widths[0]) > NARROWEST:
            if steepening * width * layer.mass <= _SKIN * self.span * self.allowed(layer, width):
                break
            layer = layer.split_first(_CUT)
        return layer

    def coarsened(self, layer: Layer) -> Layer:
        """Join pairs of elements wherever one polynomial serves as well as their two."""
        widths = layer.widths
        if len(widths) == 1:
            return layer
        both = widths[:-1] + widths[1:]
        joint, lost = _as_one(layer.elements, widths[:-1] / both)
        scales = self.scales(layer)
        allowed = np.minimum(scales[:-1], scales[1:]) * self.allowed(layer, both)
        padded = np.concatenate([[1.0], widths, [1.0]])
        beside = np.minimum(padded[:-3], padded[3:])
        pairs = np.flatnonzero((lost < _JOINING * allowed) & (both <= _GRADING * beside))
        if not len(pairs):
            return layer
        elements, widths, keep = layer.elements, widths.copy(), np.ones(len(widths), dtype=bool)
        for i in pairs:
            if keep[i]:
                elements[i], widths[i], keep[i + 1] = joint[i], both[i], False
        return self.coarsened(layer.remeshed(elements[keep], widths[keep]))


def _as_one(elements: Array, cuts: Array) -> tuple[Array, Array]:
    """One polynomial for each pair of neighbours, which meet at `cuts`, and its error."""
    near, far, cut = elements[:-1], elements[1:], cuts[:, None]
    from_near = interpolate(near, NODES / cut)
    from_far = interpolate(far, (NODES - cut) / (1 - cut))
    joint = np.where(cut >= NODES, from_near, from_far)
    lost = np.abs(interpolate(joint, mesh.nodes_of_parts(cut)) - np.hstack([near, far]))
    return joint, np.maximum(lost.max(axis=1), roughness(joint))
