"""The record of a front-tracking run, and the questions that it answers."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.display import Tables
from stefan_lib.model.errors import InputError, finite, positive
from stefan_lib.model.materials import enthalpy
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.flow import Array, layer_velocities, pressure_at
from stefan_lib.solvers.solution import Solution
from stefan_lib.solvers.tracking.layers import Layer
from stefan_lib.solvers.tracking.motion import Layout


class Event(NamedTuple):
    time: float
    phase: str
    kind: Literal["appears", "vanishes"]


class EnergyBalance(NamedTuple):
    """In J/m² since the start. `error` is their difference over the most heat ever in play."""

    heat_in: float
    enthalpy_gain: float
    error: float


class Step(NamedTuple):
    """A step of the integrator, which starts at `time`, or `clock` by its layout's clock."""

    time: float
    clock: float
    length: float
    layout: Layout
    state: Callable[[Any], Array]
    heat_before: float  # let in before the layout's clock started


class TrackingSolution(Solution):
    """`events` lists the births and deaths of layers, and `times` the ends of the steps.

    `error` estimates the relative error of the fronts; a run that stopped early has None.
    Past the back of a slab, fields keep the value that they have at that face.
    """

    def __init__(self, problem: Problem, t_start: float) -> None:
        self.problem, self.t_start, self.t_end = problem, t_start, t_start
        self.events: list[Event] = []
        self.error: float | None = None
        self._steps: list[Step] = []
        self._starts: list[float] = []
        self._initial: Sequence[Layer] = ()
        self._most_heat = 0.0

    def _record(self, step: Step) -> None:
        self._steps.append(step)
        self._starts.append(max(step.time, self._starts[-1] if self._starts else self.t_start))
        self.t_end = max(self.t_end, step.time + step.length)
        self._most_heat = max(self._most_heat, abs(step.heat_before))

    @property
    def times(self) -> Array:
        return np.unique([*self._starts, self.t_end])

    def _step(self, t: float, before: bool = False) -> tuple[Step, float]:
        """The step that holds `t` (at a joint: the later, or the one `before`), and its clock."""
        t = float(self._times(finite("t", t)))
        step = self._steps[max((bisect_left if before else bisect_right)(self._starts, t) - 1, 0)]
        return step, step.clock + min(max(t - step.time, 0.0), step.length)

    def _layers(self, t: float) -> list[Layer]:
        step, clock = self._step(t)
        return step.layout.unpack(clock, step.state(clock))

    def _densities(self, layers: Sequence[Layer]) -> Array:
        return np.array([self.problem.material.phases[layer.phase].density for layer in layers])

    def _edges(self, layers: Sequence[Layer]) -> Array:
        return np.append(0.0, [layer.mass for layer in layers] / self._densities(layers)).cumsum()

    def phases(self, t: float) -> tuple[str, ...]:
        layers = self._step(t)[0].layout.layers
        return tuple(self.problem.material.phases[layer.phase].name for layer in layers)

    def fronts(self, t: ArrayLike) -> Any:
        """The fronts that exist at `t`, from the wall outward; for many times, a row for each.

        If their number changes among those times, the result is a masked array in which the
        outermost front is always last, and the places of missing ones are masked.
        """
        t = self._times(t)
        times = t.ravel()
        owners = np.searchsorted(self._starts, times, side="right") - 1
        steps = {i: self._steps[i] for i in np.unique(owners)}
        most = max((len(step.layout.layers) - 1 for step in steps.values()), default=0)
        result = np.ma.masked_array(np.zeros((len(times), most)), mask=True)
        for i, step in steps.items():
            mine, layers = owners == i, step.layout.layers
            clocks = step.clock + np.clip(times[mine] - step.time, 0.0, step.length)
            sizes = step.state(clocks)[step.layout.masses].T / self._densities(layers)
            result[mine, most + 1 - len(layers) :] = sizes.cumsum(axis=1)[:, :-1]
        result = result.reshape(*t.shape, most)
        return result if result.mask.any() else result.data

    def thicknesses(self, t: float) -> dict[str, float]:
        """The total thickness (m) of each of the material's phases. An endless one has inf."""
        sizes = np.diff(self._edges(self._layers(t)))
        if self.problem.thickness is None:
            sizes[-1] = np.inf
        totals = {phase.name: 0.0 for phase in self.problem.material.phases}
        for name, size in zip(self.phases(t), sizes.tolist()):
            totals[name] += size
        return totals

    def temperature(self, x: ArrayLike, t: ArrayLike) -> Any:
        def profile(x: Array, t: float) -> Array:
            layers = self._layers(t)
            edges, result = self._edges(layers), np.empty(len(x))
            owners = np.searchsorted(edges[1:-1], x)
            for k, layer in enumerate(layers):
                size = max(edges[k + 1] - edges[k], 1e-300)
                result[owners == k] = layer.temperature(
                    np.minimum(x[owners == k] - edges[k], size) / size
                )
            start = self.problem.initial_temperature
            if callable(start) and self.problem.thickness is None:  # beyond the computed depth
                far = x > edges[-1]
                result[far] = list(map(start, x[far] - edges[-1] + self._edges(self._initial)[-1]))
            return result

        return self._time_by_time(profile, x, t)

    def _flow(self, t: float) -> tuple[Array, Array, Array, Array]:
        """The layers' edges and densities, and dm/dt and d²m/dt² at the fronts."""
        step, clock = self._step(t)
        layers, nudge = step.layout.unpack(clock, step.state(clock)), 1e-3 * step.length or 1.0
        masses = step.state(clock + nudge * np.array([-1, 0, 1]))[step.layout.masses]
        before, now, after = masses[:-1].cumsum(axis=0).T
        rates, accelerations = (after - before) / (2 * nudge), (after - 2 * now + before) / nudge**2
        return self._edges(layers), self._densities(layers), rates, accelerations

    def density(self, x: ArrayLike, t: ArrayLike) -> Any:
        """kg/m³."""

        def profile(x: Array, t: float) -> Array:
            layers = self._layers(t)
            return self._densities(layers)[np.searchsorted(self._edges(layers)[1:-1], x, "right")]

        return self._time_by_time(profile, x, t)

    def velocity(self, x: ArrayLike, t: ArrayLike) -> Any:
        """m/s. As a derivative of the fronts, it has about one digit fewer."""

        def profile(x: Array, t: float) -> Array:
            edges, densities, rates, _ = self._flow(t)
            return layer_velocities(densities, rates)[np.searchsorted(edges[1:-1], x, "right")]

        return self._time_by_time(profile, x, t)

    def pressure(self, x: ArrayLike, t: ArrayLike, length: float = 1.0) -> Any:
        """Pa above a slab's back, or else an open end at `length`. It has half as many digits."""
        length = positive("length", length)

        def profile(x: Array, t: float) -> Any:
            edges, *motion = self._flow(t)
            if self.problem.thickness is None:
                edges[-1] = length
                if max(edges[-2], x.max()) > length:
                    beyond = f"a point or a front is beyond the open end at length={length:g}"
                    raise InputError(beyond)
            return pressure_at(x, edges, *motion)

        return self._time_by_time(profile, x, t)

    def _enthalpy(self, layers: Sequence[Layer]) -> float:
        material, body = self.problem.material, self._initial[-1]
        level = enthalpy(material, body.phase, body.base)
        total = 0.0
        for layer in layers:
            sensible = material.phases[layer.phase].specific_heat * (layer.weights @ layer.values)
            total += layer.mass * (enthalpy(material, layer.phase, layer.base) - level + sensible)
        return float(total)

    def energy_balance(self, t: float | None = None) -> EnergyBalance:
        """The heat let in through the faces beside the enthalpy gained, by `t` or by the end."""
        step, clock = self._step(self.t_end if t is None else t, before=True)
        heat = step.heat_before + step.layout.heat(clock, step.state(clock))
        initial = self._enthalpy(self._initial)
        gain = self._enthalpy(step.layout.unpack(clock, step.state(clock))) - initial
        scale = max(self._most_heat, abs(heat), abs(gain), abs(initial))
        return EnergyBalance(heat, gain, abs(heat - gain) / scale if scale else 0.0)

    def _tables(self) -> Tables:
        rows = [
            ("time", f"{self.t_start:g} s to {self.t_end:g} s"),
            ("layers at the end", " | ".join(self.phases(self.t_end))),
        ]
        if self.error is not None:
            rows.append(("estimated error of the fronts", f"{self.error:.0e}"))
        events = [(f"{event.time:.7g}", f"{event.phase} {event.kind}") for event in self.events]
        return [(f"Front tracking for {self.problem.material.name}", rows)] + [
            ("Events", [("t (s)", "event"), *events])
        ] * bool(events)
