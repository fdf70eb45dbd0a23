"""The record of a front-tracking run, and the questions that it answers."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.display import Tables
from stefan_lib.model.errors import InputError, finite, positive
from stefan_lib.model.problem import Problem
from stefan_lib.model.thermodynamics import zones
from stefan_lib.solvers.flow import Array, layer_velocities, pressure_at
from stefan_lib.solvers.solution import EnergyBalance, Event, Run
from stefan_lib.solvers.tracking.layers import Body, Layer
from stefan_lib.solvers.tracking.steps import Step


class TrackingSolution(Run):
    """What `solve_tracking` returns.

    With ablation, x counts from the receding surface. Past the back of a slab, fields keep the
    value that they have at that face, and after it has burnt through, their last.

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

    def __init__(self, problem: Problem, t_start: float) -> None:
        self.problem, self.t_start, self.t_end = problem, t_start, t_start
        self.events: list[Event] = []
        self.error: float | None = None
        self.steps: list[Step] = []
        self._burnt_through = math.inf
        self._zones = zones(problem.material)  # one for each phase, as there are no ranges

    # Writing the record, and finding one's place in it

    def record(self, step: Step, until: float) -> None:
        self.steps.append(step)
        self.t_end = until

    def burn_through(self, last: Body, gone: Body, time: float) -> None:
        body = gone.having([replace(last.layers[0], mass=0.0)])
        self.record(Step.instant(time, 0.0, body, body), time)
        self._burnt_through = time

    def extremes(self) -> tuple[float, float]:
        """The coldest and the hottest that the body has been: at the start, or at a face."""
        found = [layer.base + layer.values for layer in self._initial]
        for step in self.steps:
            layers, faces = step.layout.body.layers, [0, step.layout.nodes - 1]
            found.append(step.coefficients[0, faces] + [layers[0].base, layers[-1].base])
        found += [layer.base + layer.values[[0, -1]] for layer in self._layers(self.t_end)]
        temperatures = np.concatenate(found)
        return float(temperatures.min()), float(temperatures.max())

    @property
    def times(self) -> Array:
        """The ends of the steps, in s."""
        starts = [step.corner + step.since for step in self.steps]
        return np.unique(np.minimum([*starts, self.t_end], self.t_end))

    @property
    def _initial(self) -> list[Layer]:
        return self.steps[0].layout.body.layers

    def _time(self, t: float) -> float:
        return float(self._times(finite("t", t)))

    def _step(self, t: float) -> Step:
        """The step that holds `t`; at a joint, the later one."""
        return self.steps[bisect_right(self.steps, 0.0, key=lambda step: step.wait(t)) - 1]

    def _layers(self, t: float) -> list[Layer]:
        step = self._step(t)
        return step.body(step.share(t)).layers

    def _densities(self, layers: Sequence[Layer]) -> Array:
        return np.array([self.problem.material.phases[layer.phase].density for layer in layers])

    def _edges(self, layers: Sequence[Layer]) -> Array:
        return np.append(0.0, [layer.mass for layer in layers] / self._densities(layers)).cumsum()

    # The layers

    def phases(self, t: float) -> tuple[str, ...]:
        """The phase of each layer at `t` (s), from the wall outward: none after a burn-through."""
        t = self._time(t)
        if t >= self._burnt_through:
            return ()
        layers = self._step(t).layout.body.layers
        return tuple(self.problem.material.phases[layer.phase].name for layer in layers)

    def fronts(self, t: ArrayLike) -> Any:
        """The positions of the fronts that exist, from the wall outward.

        Parameters
        ----------
        t : float or array
            In s.

        Returns
        -------
        array
            In m, with a row for each time. If the number of fronts changes among those times, it
            is a masked array in which the outermost is always last, and missing ones are masked.

        Examples
        --------
        >>> import stefan_lib as sl
        >>> metal = sl.Problem(sl.load_material("aluminium"), sl.HeatFlux(1e7), 298)
        >>> print(sl.solve_tracking(metal, t_end=3).fronts([1, 3]).round(4))
        [[--]
         [0.0027]]
        """
        t = self._times(t)
        rows = []
        for time in t.ravel().tolist():
            step = self._step(time)
            masses = step.state(step.share(time))[step.layout.masses]
            rows.append((masses / self._densities(step.layout.body.layers)).cumsum()[:-1])
        most = max(map(len, rows), default=0)
        result = np.full((len(rows), most), math.nan)
        for i, row in enumerate(rows):
            result[i, most - len(row) :] = row
        result = result.reshape(*t.shape, most)
        missing = np.isnan(result)
        return np.ma.masked_array(np.nan_to_num(result), missing) if missing.any() else result

    def masses(self, t: float) -> dict[str, float]:
        """The mass of each of the material's phases.

        Parameters
        ----------
        t : float
            In s.

        Returns
        -------
        dict
            In kg/m², by name. The phase that goes on without end has inf.

        Examples
        --------
        >>> import stefan_lib as sl
        >>> pond = sl.Problem(sl.load_material("water"), 263.15, 277.15, thickness=0.1)
        >>> masses = sl.solve_tracking(pond, t_end=3600).masses(3600)
        >>> {name: round(mass, 2) for name, mass in masses.items()}
        {'solid': 19.45, 'liquid': 80.54, 'vapour': 0.0}
        """
        phases, layers = self.problem.material.phases, self._layers(self._time(t))
        totals = {phase.name: 0.0 for phase in phases}
        for layer in layers:
            totals[phases[layer.phase].name] += layer.mass
        if self.problem.thickness is None:
            totals[phases[layers[-1].phase].name] = math.inf
        return totals

    def thicknesses(self, t: float) -> dict[str, float]:
        """The total thickness (m) of each phase at `t` (s), by name. An endless one has inf."""
        masses = self.masses(t)
        return {p.name: masses[p.name] / p.density for p in self.problem.material.phases}

    def removed(self, t: ArrayLike) -> Any:
        """The mass that has left the wall, which is 0 without ablation.

        Parameters
        ----------
        t : float or array
            In s.

        Returns
        -------
        float or array
            In kg/m². Divide by the density of the body for the depth of the hole.

        Examples
        --------
        >>> import stefan_lib as sl
        >>> metal = sl.load_material("aluminium")
        >>> beam = sl.Problem(metal, sl.HeatFlux(1e10), 298, ablation=True)
        >>> sl.solve_tracking(beam, t_end=1e-3).removed([5e-4, 1e-3]).round(4)
        array([0.3676, 0.7816])
        """
        t = self._times(t)
        masses = []
        for time in t.ravel().tolist():
            step = self._step(time)
            masses.append(step.state(step.share(time))[step.layout.edges.start])
        return np.maximum(masses, 0.0).reshape(t.shape)[()]

    # The fields

    def _field(
        self, in_layer: Callable[[Layer, Array], Any], x: Array, layers: Sequence[Layer]
    ) -> Array:
        """Evaluate `in_layer(layer, shares)`. A point on a front belongs to the layer beyond."""
        edges, result = self._edges(layers), np.empty(len(x))
        owners = np.searchsorted(edges[1:-1], x, side="right")
        for k, layer in enumerate(layers):
            size, inside = max(edges[k + 1] - edges[k], 1e-300), owners == k
            result[inside] = in_layer(layer, np.minimum(x[inside] - edges[k], size) / size)
        return result

    def _temperatures(self, x: Array, t: float) -> Array:
        layers, start = self._layers(t), self.problem.initial_temperature
        result = self._field(Layer.temperature, x, layers)
        result[x == 0] = layers[0].base + layers[0].values[0]  # also if that layer has no mass yet
        if callable(start) and self.problem.thickness is None:
            depth, initial_depth = self._edges(layers)[-1], self._edges(self._initial)[-1]
            beyond = x > depth
            result[beyond] = [start(point - depth + initial_depth) for point in x[beyond].tolist()]
        return result

    def temperature(self, x: ArrayLike, t: ArrayLike) -> Any:
        """The temperature, in the material's ``temperature_unit``.

        Parameters
        ----------
        x, t : float or array
            In m from the wall, and in s. They broadcast.

        Examples
        --------
        >>> import stefan_lib as sl
        >>> metal = sl.Problem(sl.load_material("aluminium"), sl.HeatFlux(1e7), 298)
        >>> sl.solve_tracking(metal, t_end=3).temperature([0, 0.01], [[1], [3]]).round(1)
        array([[ 793.7,  457.4],
               [1206.4,  723.9]])
        """
        return self._time_by_time(self._temperatures, x, t)

    def enthalpy(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In J/kg, from the coldest phase at its transition. `x` (m) and `t` (s) broadcast."""

        def profile(x: Array, t: float) -> Array:
            phases = self._field(lambda layer, _: layer.phase, x, self._layers(t))
            result = self._temperatures(x, t)
            for phase, zone in enumerate(self._zones):
                inside = phases == phase
                result[inside] = zone.enthalpy(result[inside])
            return result

        return self._time_by_time(profile, x, t)

    def heat_flux(self, x: ArrayLike, t: ArrayLike) -> Any:
        """−κ ∂T/∂x in W/m², at `x` (m) and `t` (s). As a derivative, it has fewer digits."""

        def flux(layer: Layer, shares: Array) -> Any:
            if layer.mass == 0:
                return 0.0
            phase = self.problem.material.phases[layer.phase]
            return -phase.density * phase.conductivity * layer.gradient(shares)

        return self._time_by_time(lambda x, t: self._field(flux, x, self._layers(t)), x, t)

    def density(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In kg/m³, at `x` (m) and `t` (s), which broadcast."""

        def density(layer: Layer, _: Array) -> float:
            return self.problem.material.phases[layer.phase].density

        return self._time_by_time(lambda x, t: self._field(density, x, self._layers(t)), x, t)

    def _flow(self, t: float) -> tuple[Array, Array, Array, Array]:
        """The layers' edges and densities, and j and dj/dt at the wall and at each front."""
        step = self._step(t)
        layout, layers = step.layout, self._layers(t)
        rates, accelerations = (
            change[layout.edges.start] + np.append(0.0, change[layout.masses][:-1]).cumsum()
            for change in step.derivatives(step.share(t))
        )
        return self._edges(layers), self._densities(layers), rates, accelerations

    def velocity(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In m/s away from the wall, at `x` (m) and `t` (s). It has about one digit fewer.

        Like x, it counts from an ablating surface, toward which the body flows.
        """

        def profile(x: Array, t: float) -> Array:
            edges, densities, rates, _ = self._flow(t)
            velocities = layer_velocities(densities, rates[1:]) - rates[0] / densities[0]
            return velocities[np.searchsorted(edges[1:-1], x, side="right")]

        return self._time_by_time(profile, x, t)

    def pressure(self, x: ArrayLike, t: ArrayLike, length: float = 1.0) -> Any:
        """In Pa above a slab's back, or else above an open end at `length` (m).

        `x` (m) and `t` (s) broadcast. It has half as many digits as the fronts. It takes the layer
        at the wall to be at rest, and leaves out the recoil of what ablates.
        """
        length = positive("length", length)

        def profile(x: Array, t: float) -> Any:
            edges, densities, rates, accelerations = self._flow(t)
            if self.problem.thickness is None:
                edges[-1] = length
                if max(edges[-2], x.max()) > length:
                    beyond = f"a point or a front is beyond the open end at length={length:g}"
                    raise InputError(beyond)
            return pressure_at(x, edges, densities, rates[1:], accelerations[1:])

        return self._time_by_time(profile, x, t)

    # The energy

    def _enthalpy(self, body: Body) -> float:
        """That of the body and of what has left it, over that of the body at its start."""
        material, start = self.problem.material, self._initial[-1]
        level = self._zones[start.phase].enthalpy(start.base)
        total = body.superheat
        if body.removed:
            top = material.transitions[-1].temperature
            total += body.removed * (self._zones[-1].enthalpy(top) - level)
        for layer in body.layers:
            sensible = material.phases[layer.phase].specific_heat * (layer.weights @ layer.values)
            at_base = self._zones[layer.phase].enthalpy(layer.base)
            total += layer.mass * (at_base - level + sensible)
        return float(total)

    def energy_balance(self, t: float | None = None) -> EnergyBalance:
        """The heat let in through the faces, beside the enthalpy gained.

        Parameters
        ----------
        t : float, optional
            In s; the end of the run if it is left out.

        Returns
        -------
        EnergyBalance
            ``heat_in`` and ``enthalpy_gain`` in J/m², and their relative ``error``. The gain
            includes that of the mass removed, as it was when it left.

        Examples
        --------
        >>> import stefan_lib as sl
        >>> metal = sl.Problem(sl.load_material("aluminium"), sl.HeatFlux(1e7), 298)
        >>> balance = sl.solve_tracking(metal, t_end=3).energy_balance()
        >>> f"{balance.enthalpy_gain:.5g}", balance.error < 1e-6
        ('3e+07', True)
        """
        t = self._time(self.t_end if t is None else t)
        started = bisect_left(self.steps, 0.0, key=lambda step: step.wait(t))
        step = self.steps[max(started - 1, 0)]  # at a joint the earlier one, before any jump
        body = step.body(step.share(t))
        initial = self._enthalpy(self.steps[0].layout.body)
        gain = self._enthalpy(body) - initial
        most_heat = max(abs(step.coefficients[0, -1]) for step in self.steps)
        scale = float(max(most_heat, abs(body.heat_in), abs(gain), abs(initial)))
        return EnergyBalance(body.heat_in, gain, abs(body.heat_in - gain) / scale if scale else 0.0)

    def _tables(self) -> Tables:
        units = self.problem.material.units
        rows = [
            ("time", f"{units.show(self.t_start, 's')} to {units.show(self.t_end, 's')}"),
            ("layers at the end", " | ".join(self.phases(self.t_end)) or "none: burnt through"),
        ]
        if self.problem.ablation:
            rows.append(("mass removed", units.show(self.removed(self.t_end), "kg/m²", ".7g")))
        if self.error is not None:
            rows.append(("estimated error of the fronts", f"{self.error:.0e}"))
        summary = (f"Front tracking for {self.problem.material.name}", rows)
        if not self.events:
            return [summary]
        events = [(f"{e.time:.7g}", f"{e.phase} {e.kind}") for e in self.events]
        return [summary, ("Events", [(units.label("t", "s"), "event"), *events])]
