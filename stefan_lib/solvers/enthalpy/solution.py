"""The result of the enthalpy method, and the questions that it answers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.model.display import Tables
from stefan_lib.model.geometry import Shape
from stefan_lib.solvers.enthalpy.body import temperatures
from stefan_lib.solvers.enthalpy.estimate import of_resting_fronts
from stefan_lib.solvers.enthalpy.events import Stack, differences
from stefan_lib.solvers.enthalpy.kirchhoff import Indices
from stefan_lib.solvers.enthalpy.layers import HOT_MASS, HOT_VOLUME, MASS, VOLUME, ZONE
from stefan_lib.solvers.enthalpy.motion import motion
from stefan_lib.solvers.enthalpy.stepping import History
from stefan_lib.solvers.initial import FELT, Start
from stefan_lib.solvers.runs import Run
from stefan_lib.solvers.solution import ROUND_OFF, Event

_WALL_FLOW, _BACK_FLOW = 0, -1  # the places of the two faces among a state's flows


class EnthalpySolution(Run):
    """What `solve_enthalpy` returns: a `Solution`, with all its methods.

    Between two steps, everything is interpolated along with the fronts.

    Attributes
    ----------
    cells : int
        The number of cells.
    error : float or None
        The largest difference from a run with half the cells and steps: in a front, over the
        farthest that it gets from a face; in an event's time, over `t_end`; or in the
        heat through a face, over its range. With no front, the temperature counts. So does the
        cells' difference from the initial profile. A run that stopped early has None.
    """

    solver = "enthalpy"
    cells: int

    def __init__(self, start: Start, history: History, steps_per_scale: float = 0.0) -> None:
        self.problem, self.t_end = start.problem, float(history.totals.time[-1])
        self.cells = len(history.body.mass) - 2  # the two faces are nodes too
        self.error = None
        self._start, self._zones, self._shape = start, start.zones, Shape(self.problem.dimensions)
        self._history, self._steps_per_scale = history, steps_per_scale

    @property
    def times(self) -> Array:
        """The ends of the steps, in s."""
        return np.unique(self._history.totals.time)

    @cached_property
    def events(self) -> list[Event]:
        """The births and deaths of layers, in order of time."""
        events, levels = [], np.flatnonzero(self._history.changes)
        times = self._history.totals.time[levels - 1].tolist()
        for time, old, new in zip(times, self._stacks(levels - 1), self._stacks(levels)):
            vanished, appeared = differences(old, new)
            events += [Event(time, self._zones[zone].name, "vanishes") for zone in vanished]
            events += [Event(time, self._zones[zone].name, "appears") for zone in appeared]
        return events

    def _stacks(self, levels: Indices) -> list[Stack]:
        layers, counts = self._history.layers(levels), self._history.totals.counts[levels]
        zones, masses = layers[..., ZONE].astype(int), np.diff(layers[..., MASS], prepend=0.0)
        rows = zip(zones.tolist(), masses.tolist(), counts.tolist())
        return [list(zip(zone[:count], mass)) for zone, mass, count in rows]

    def _edges_of(self, layers: Array) -> Array:
        """The wall, and the outer edge of each layer."""
        wall = np.full((*layers.shape[:-2], 1), self.problem.radius)
        edges = np.concatenate([wall, self._shape.radius(layers[..., VOLUME])], axis=-1)
        return np.maximum.accumulate(edges, axis=-1)

    def _phases(self, t: float) -> tuple[str, ...]:
        return tuple(self._zones[int(zone)].name for zone in self._history.layers_at(t)[:, ZONE])

    def _edges(self, t: Array) -> Array:
        edges = self._edges_of(self._history.layers_at(t))[..., 1:]
        missing = edges.shape[-1] - self._history.totals.counts[self._history.between(t)[1]]
        places = np.arange(edges.shape[-1]) - missing[..., None]
        return np.where(places < 0, np.nan, np.take_along_axis(edges, places, axis=-1))

    def _error_at(self, t: float) -> float | None:
        error = super()._error_at(t)
        return None if error is None else max(error, of_resting_fronts(self._history, t))

    def _by_phase(self, t: float, whole: Array, hot: Array) -> dict[str, float]:
        """Add up something of each layer, of which the hotter phase of a range has `hot`."""
        totals = {phase.name: 0.0 for phase in self.problem.material.phases}
        zones = self._zones_at(t)
        for zone, own, part in zip(zones, whole.tolist(), hot.tolist()):
            totals[zone.cold.name] += own - part
            totals[zone.hot.name] += part
        if self.problem.thickness is None:
            last, far = zones[-1], self._start.profile[-1:]
            for name in totals:  # At a range's edge, one of its two phases is absent far away.
                if last.volume_fraction(np.clip(far, last.low, last.high), name):
                    totals[name] = np.inf
        return {name: max(total, 0.0) for name, total in totals.items()}

    def _masses(self, t: float) -> dict[str, float]:
        layers = self._history.layers_at(t)
        return self._by_phase(t, np.diff(layers[:, MASS], prepend=0.0), layers[:, HOT_MASS])

    def _thicknesses(self, t: float) -> dict[str, float]:
        layers = self._history.layers_at(t)
        edges = self._edges_of(layers)
        area = self._shape.mean_area(edges[:-1], edges[1:])
        hot = np.divide(layers[:, HOT_VOLUME], area, out=np.zeros(len(area)), where=area > 0)
        return self._by_phase(t, np.diff(edges), hot)

    @cached_property
    def _heat(self) -> Array:
        return self._history.totals.heat.cumsum(axis=0)

    def _energies(self, t: float) -> tuple[float, float, float]:
        before, after, part = self._history.between(t)
        heat, gain = self._heat[[before, after]].sum(axis=1), self._history.totals.gain
        heat_in = float(np.interp(part, [0, 1], heat))
        gained = float(np.interp(part, [0, 1], gain[[before, after]]))
        body, initial = self._history.body, self._history.initial.u
        held = body.mass @ np.abs(initial - initial[-2])
        scale = max(np.abs(self._heat[: after + 1]).max(), abs(gained), held)
        return heat_in, gained, float(scale)

    def _blend(self, field: Callable[[int, Array, Indices], Array], x: Array, t: float) -> Array:
        """Interpolate `field(level, x, layer)` in time, at the same place within each layer."""
        before, after, part = self._history.alike(t)
        edges, result = self._edges_of(self._history.layers_at(t)), np.zeros(len(x))
        layer = np.searchsorted(edges[1:-1], x, side="right")
        layer[x == edges[0]] = 0
        within = np.minimum(x - edges[layer], np.diff(edges)[layer])
        within /= np.maximum(np.diff(edges)[layer], LEAST_DIVISOR)
        for level, weight in ((before, 1 - part), (after, part)):
            if weight > 0:
                own = self._edges_of(self._history.layers(level))
                result += weight * field(
                    int(level), own[layer] + within * np.diff(own)[layer], layer
                )
        return result

    def _temperature(self, x: Array, t: float) -> Array:
        table, start, shape = self._history.body.table, self._start, self._shape

        def at_level(level: int, x: Array, layer: Indices) -> Array:
            state, layers = self._history.state(level), self._history.layers(level)
            u, nodes = state.u, temperatures(table, state)
            zone, edges = layers[:, ZONE].astype(int), self._edges_of(layers)
            ends = np.concatenate([u[:1], table.bounds[np.minimum(zone[:-1], zone[1:])], u[-1:]])
            centres, result = shape.radius(self._history.centres(level))[1:-1], np.empty(len(x))
            for k in np.unique(layer):
                inside = (edges[k] < centres) & (centres < edges[k + 1])
                places = np.concatenate([[edges[k]], centres[inside], [edges[k + 1]]])
                values = np.concatenate([[ends[k]], nodes[1:-1][inside], [ends[k + 1]]])
                result[layer == k] = np.interp(x[layer == k], places, values)
            result[x <= edges[0]] = u[0]
            return result

        radius = self.problem.radius
        if t == 0:
            return start.given(x - radius)
        result = table.base + self._blend(at_level, x, t)
        if self.problem.thickness is None:  # Beyond the cells, the body has only been pushed along.
            gained = self._history.layers_at(t)[-1, VOLUME] - shape.volume(radius + start.depth)
            depth = shape.radius(np.maximum(shape.volume(x) - gained, 0.0)) - radius
            far = depth > start.depth - FELT * start.reach
            result[far] = start.undisturbed(depth[far], t)
        return result

    def _given_flows(self, t: float) -> dict[int, float]:
        """The outward flow of heat that its condition gives each face that is not held."""
        problem, found = self.problem, {}
        places = np.array([problem.radius, self._edges(np.array(t))[-1]])
        surfaces = self._temperature(places if problem.thickness else places[:1], t)
        areas = self._history.body.wall_area, -self._shape.area(places[1])
        indices = _WALL_FLOW, _BACK_FLOW
        for i, face, surface, area in zip(indices, self._start.faces, surfaces, areas):
            if not face.is_held:  # A function may fail at the very end, and so have ended the run.
                found[i] = float(area * face.flux(face.at(t, before=t == self.t_end), surface))
        return found

    def _heat_flux(self, x: Array, t: float) -> Array:
        body, given = self._history.body, self._given_flows(t)

        def flow(level: int, x: Array, layer: Indices) -> Array:
            (u, piece, flows), layers = self._history.state(level), self._history.layers(level)
            v = body.table.v[piece] + body.table.dv[piece] * (u - body.table.u[piece])
            volumes, masses = body.hollow + (body.mass * v)[:-1].cumsum(), body.mass[:-1].cumsum()
            limits = np.append(0.0, layers[:, MASS])
            first = np.searchsorted(masses, limits[:-1]).clip(max=len(masses) - 1)
            last = np.maximum(np.searchsorted(masses, limits[1:], side="right") - 1, first)
            own = np.clip(self._shape.volume(x), volumes[first[layer]], volumes[last[layer]])
            flows = flows.copy()
            flows[list(given)] = list(given.values())
            return np.interp(own, volumes, flows)

        flows, back = self._blend(flow, x, t), self._back(np.array(t))
        area = self._shape.area(np.minimum(x, back))
        if _BACK_FLOW in given:
            flows[x >= back * (1 - ROUND_OFF)] = given[_BACK_FLOW]
        with np.errstate(divide="ignore"):  # on a line source, the flux is infinite
            return np.divide(flows, area, out=np.zeros(len(x)), where=flows != 0)

    def _within_layers(
        self, x: Array, t: float, places: Array, layer: Indices, values: Array
    ) -> Array:
        """Interpolate `values`, but never across a front."""
        own = np.searchsorted(self._edges_of(self._history.layers_at(t))[1:-1], x, side="right")
        first = np.searchsorted(layer, own).clip(max=len(layer) - 1)
        last = np.maximum(np.searchsorted(layer, own, side="right") - 1, first)
        return np.interp(np.clip(x, places[first], places[last]), places, values)

    def _velocity(self, x: Array, t: float) -> Array:
        if t == 0:
            return np.zeros(len(x))
        layer, places, discharge, _ = motion(self._history, t, self._steps_per_scale, 0.0)
        if self.problem.thickness is not None:
            x = np.minimum(x, places[-1])
        area = self._shape.area(np.maximum(x, places[0]))
        return self._within_layers(x, t, places, layer, discharge) / area

    def _pressure(self, x: Array, t: float, length: float) -> Array:
        if t == 0:
            return np.zeros(len(x))
        endless = self.problem.thickness is None
        farthest = max(length, x.max()) if endless else 0.0
        layer, places, _, pressure = motion(self._history, t, self._steps_per_scale, farthest)
        open_end = np.interp(length, places, pressure) if endless else 0.0
        return self._within_layers(x, t, places, layer, pressure) - open_end

    def _tables(self) -> Tables:
        grid = ("cells and steps", f"{self.cells:,} and {len(self.times) - 1:,}")
        return self._summary("The enthalpy method", [grid], digits=5)
