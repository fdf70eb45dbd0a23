"""The record of a front-tracking run, and the questions that it answers."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.model.display import Tables
from stefan_lib.solvers.initial import FELT
from stefan_lib.solvers.runs import Run
from stefan_lib.solvers.solution import Event
from stefan_lib.solvers.tracking.mesh import Body, Layer
from stefan_lib.solvers.tracking.scales import Scales
from stefan_lib.solvers.tracking.steps import Step


class TrackingSolution(Run):
    """What `solve_tracking` returns: a `Solution`, with all its methods.

    After a slab has burnt through, fields keep their last value.

    Attributes
    ----------
    events : list of Event
        Each has a ``time`` (s), a ``phase``, and a ``kind``: "appears" or "vanishes" for a layer,
        and "starts to leave" or "stops leaving" for ablation.
    error : float or None
        An estimate of the fronts' relative error. A run that stopped early has None.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> ice = sl.Problem(sl.load_material("water"), 293.15, 263.15, thickness=0.01)
    >>> run = sl.solve_tracking(ice, t_end=3600)
    >>> [(round(event.time), event.phase, event.kind) for event in run.events]
    [(0, 'liquid', 'appears'), (1379, 'solid', 'vanishes')]
    """

    solver = "tracking"

    def __init__(self, scales: Scales, t_start: float) -> None:
        self.problem, self.t_start, self.t_end = scales.problem, t_start, t_start
        self.events: list[Event] = []
        self.steps: list[Step] = []
        self.restarts = [t_start]  # and the times at which a face jumps
        self.extremes = scales.start.profile.min(), scales.start.profile.max()  # in temperature
        self._scales, self._starts = scales, list[float]()
        self._densities = np.array([phase.density for phase in scales.material.phases])
        self._burnt_through = math.inf
        self._replayed: tuple[Any, Any] = None, None  # the last replay, and what it gave

    # Writing the record, and finding one's place in it

    def record(self, step: Step, until: float) -> None:
        self.steps.append(step)
        self._starts.append(step.origin + step.since)
        self.t_end = until
        self.visit(step.layout.body.layers, step.coefficients[0, : step.layout.nodes])

    def visit(self, layers: list[Layer], values: Array) -> None:
        """Note the faces' temperatures, as the body is never hotter or colder than they make it."""
        faces = layers[0].base + values[0], layers[-1].base + values[-1]
        self.extremes = min(*faces, self.extremes[0]), max(*faces, self.extremes[1])

    def burn_through(self, last: Body, gone: Body, time: float) -> None:
        body = gone.having([replace(last.layers[0], mass=0.0)])
        self.record(Step.instant(time, 0.0, body, body), time)
        self._burnt_through = time

    def forget(self, first: int, replay: Callable[[], "TrackingSolution"]) -> None:
        """Keep only the totals of the steps from the `first` on. `replay` computes them again."""
        for i, step in enumerate(self.steps[first:], start=first):
            totals = step.coefficients[:, step.layout.nodes :].copy()
            self.steps[i] = step._replace(coefficients=totals, replay=replay)

    @property
    def times(self) -> Array:
        """The ends of the steps, in s."""
        return np.unique(np.minimum([*self._starts, self.t_end], self.t_end))

    def _step(self, t: float, find: Callable[..., int] = bisect_right) -> Step:
        """The step that holds `t`. At a joint, the later; or with `bisect_left` the earlier."""
        first, last = bisect_left(self._starts, t), bisect_right(self._starts, t)  # to round-off
        following = find(self.steps, 0.0, first, last, key=lambda step: step.wait(t))
        return self.steps[max(following - 1, 0)]

    def _body(self, t: float, find: Callable[..., int] = bisect_right) -> Body:
        step = self._step(t, find)
        if step.replay:
            if self._replayed[0] is not step.replay:
                self._replayed = step.replay, step.replay()
            step = self._replayed[1]._step(t, find)
        return step.body(step.share(t))

    # The layers

    def _phases(self, t: float) -> tuple[str, ...]:
        if t >= self._burnt_through:
            return ()
        return tuple(self.problem.material.phases[k].name for k in self._step(t).layout.phases)

    def _edges_at(self, t: float) -> Array:
        """The far edge of each layer."""
        step = self._step(t)
        masses = step.state(step.share(t))[step.layout.masses]
        return (masses / self._densities[step.layout.phases]).cumsum()

    def _edges(self, t: Array) -> Array:
        rows = [self._edges_at(time) for time in t.ravel().tolist()]
        most = max(map(len, rows), default=1)
        result = np.full((len(rows), most), math.nan)
        for i, row in enumerate(rows):
            result[i, -len(row) :] = row
        return result.reshape(*t.shape, most)

    def _masses(self, t: float) -> dict[str, float]:
        step, names = self._step(t), [phase.name for phase in self.problem.material.phases]
        masses = step.state(step.share(t))[step.layout.masses]
        if self.problem.thickness is None:
            masses[-1] = math.inf
        return dict(zip(names, np.bincount(step.layout.phases, masses, len(names)).tolist()))

    def _thicknesses(self, t: float) -> dict[str, float]:
        masses = self._masses(t)
        return {p.name: masses[p.name] / p.density for p in self.problem.material.phases}

    def _removed(self, t: Array) -> Array:
        masses = []
        for time in t.ravel().tolist():
            step = self._step(time)
            masses.append(step.state(step.share(time))[step.layout.edges.start])
        return np.maximum(masses, 0.0).reshape(t.shape)

    # The fields

    def _zones_at(self, t: float) -> list[Any]:
        """After a slab has burnt through, that of its last layer."""
        return [self._scales.start.zones[k] for k in self._step(t).layout.phases]

    def _field(self, in_layer: Callable[[Layer, Array], Any], x: Array, t: float) -> Array:
        """Evaluate `in_layer(layer, shares)`. A point on a front belongs to the layer beyond."""
        edges, result = np.append(0.0, self._edges_at(t)), np.empty(len(x))
        owners = np.searchsorted(edges[1:-1], x, side="right")
        for k, layer in enumerate(self._body(t).layers):
            size, inside = max(edges[k + 1] - edges[k], LEAST_DIVISOR), owners == k
            result[inside] = in_layer(layer, np.minimum(x[inside] - edges[k], size) / size)
        return result

    def _temperature(self, x: Array, t: float) -> Array:
        scales, wall = self._scales, self._body(t).layers[0]
        result = self._field(Layer.temperature, x, t) if t > 0 else scales.start.given(x)
        result[x == 0] = wall.base + wall.values[0]  # also if that layer has no mass yet
        if self.problem.thickness is None:  # the computed body's own back is not to show
            depths = x - self._edges_at(t)[-1] + scales.depth
            beyond = depths > scales.depth - FELT * scales.start.reach
            result[beyond] = scales.start.undisturbed(depths[beyond], t)
        return result

    def _heat_flux(self, x: Array, t: float) -> Array:
        def flux(layer: Layer, shares: Array) -> Any:
            if layer.mass == 0:
                return 0.0
            phase = self.problem.material.phases[layer.phase]
            return -phase.density * phase.conductivity * layer.gradient(shares)

        return self._field(flux, x, t)

    def _flow(self, t: float) -> tuple[Array, Array, Array, Array]:
        """The layers' edges and densities, and j and dj/dt at the wall and at each front."""
        step = self._step(t)
        layout = step.layout
        rates, accelerations = (
            change[layout.edges.start] + np.append(0.0, change[layout.masses][:-1]).cumsum()
            for change in step.derivatives(step.share(t))
        )
        edges = np.append(0.0, self._edges_at(t))
        return edges, self._densities[layout.phases], rates, accelerations

    def _velocity(self, x: Array, t: float) -> Array:
        edges, densities, rates, _ = self._flow(t)
        velocities = _velocities(densities, rates[1:]) - rates[0] / densities[0]
        return velocities[np.searchsorted(edges[1:-1], x, side="right")]

    def _pressure(self, x: Array, t: float, length: float) -> Array:
        """It takes a gradient to accelerate each layer, and each front adds its recoil."""
        edges, densities, rates, accelerations = self._flow(t)
        if self.problem.thickness is None:
            edges[-1] = length
        force = densities * np.diff(edges) * _velocities(densities, accelerations[1:])
        recoil = rates[1:] * np.diff(_velocities(densities, rates[1:]))
        owners = np.searchsorted(edges[1:-1], x, side="right")
        return np.interp(x, edges, _sums_beyond(force)) - _sums_beyond(recoil)[owners]

    # The energy

    def _total_enthalpy(self, body: Body) -> float:
        """That of the body and of what has left it, over that of the body at its start."""
        material, start = self.problem.material, self._scales.start
        level = start.zones[self._scales.phase].enthalpy(start.profile[0])
        total = body.superheat
        if body.removed:
            top = material.transitions[-1].temperature
            total += body.removed * (start.zones[-1].enthalpy(top) - level)
        for layer in body.layers:
            sensible = material.phases[layer.phase].specific_heat * (layer.weights @ layer.values)
            at_base = start.zones[layer.phase].enthalpy(layer.base)
            total += layer.mass * (at_base - level + sensible)
        return float(total)

    def _energies(self, t: float) -> tuple[float, float, float]:
        body = self._body(t, bisect_left)  # before any jump at that time
        initial = self._total_enthalpy(self.steps[0].layout.body)
        gain = self._total_enthalpy(body) - initial
        most_heat = max(abs(step.coefficients[0, -1]) for step in self.steps)
        return body.heat_in, gain, float(max(most_heat, abs(body.heat_in), abs(gain), abs(initial)))

    def _tables(self) -> Tables:
        return self._summary("Front tracking", [], digits=7)


def _velocities(densities: Array, mass_rates: Array) -> Array:
    """Each layer's, given dm/dt at each front. The layer at the wall is at rest."""
    return np.append(0.0, np.cumsum(mass_rates * -np.diff(1 / densities)))


def _sums_beyond(terms: Array) -> Array:
    """The sum from each term to the last, and then 0."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)
