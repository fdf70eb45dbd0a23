"""One run through time: SciPy's Radau, restarted at each event, corner and change of mesh."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from stefan_lib.model.errors import InputError, SolverError
from stefan_lib.model.units import ABSOLUTE_ZERO
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.tracking import topology
from stefan_lib.solvers.tracking.history import Event, Step, TrackingSolution
from stefan_lib.solvers.tracking.integrator import Integrator
from stefan_lib.solvers.tracking.layers import Layer, Resolution
from stefan_lib.solvers.tracking.motion import Layout
from stefan_lib.solvers.tracking.stretches import Face

MAX_STEPS = 100_000
MAX_STEPS_IN_STRETCH = 10_000  # between two corners of the conditions
MAX_NODES = 1_500
_STEPS_ON_MESH = 20  # before the mesh is looked at for elements to spare


class March:
    """The present is `since` seconds into a stretch that began at `start`."""

    def __init__(
        self, run: TrackingSolution, body: Layer, resolution: Resolution, ceiling: float
    ) -> None:
        self.run, self.resolution, self.ceiling = run, resolution, ceiling
        self.layers: list[Layer] = [body]
        self.faces: Sequence[Face] = (Face(), Face())
        self.start, self.since, self.heat, self.tries = run.t_start, 0.0, 0.0, 0
        self.coldest, self.hottest = body.base + body.values.min(), body.base + body.values.max()
        self.step: float | None = None
        self.closing_in = False  # on an event
        if run.t_start > 0:
            assert isinstance(run.problem.wall, float)
            exact = topology.local_solution(body, run.problem.wall, resolution)
            self.layers = topology.jumped(self.layers, exact, run.t_start, resolution)
        run._initial = self.layers
        self._hold(0.0, [layer.mass for layer in self.layers])

    def cross(self, start: float, end: float, faces: Sequence[Face]) -> None:
        """Go through a stretch within which the conditions are smooth."""
        self.start, self.since, self.faces, self.step = start, 0.0, faces, None
        budget = min(self.tries + MAX_STEPS_IN_STRETCH, MAX_STEPS)
        try:
            self._jump(end - start)
            while self.since < end - start:
                if self.tries > budget or sum(len(x.values) for x in self.layers) > MAX_NODES:
                    raise self._stop(
                        f"the run needs more than its limit of steps ({MAX_STEPS:,} in all, "
                        f"{MAX_STEPS_IN_STRETCH:,} between corners) or nodes ({MAX_NODES:,}). "
                        "Smooth the conditions, shorten the run, or loosen rtol"
                    )
                if change := topology.due(self.layers, faces, self.since, self.resolution):
                    self._change(change)
                else:
                    self._integrate(end - start)
        except InputError as error:  # from one of the user's functions
            raise self._stop(f"{error}. Make it give a valid number up to t_end") from error
        self.run.t_end = end

    def _stop(self, cause: str) -> SolverError:
        time = self.run.t_end
        message = f"front tracking stopped at t = {time:.7g} s: {cause}"
        return SolverError(f"{message}. The run so far is this error's `partial`", time, self.run)

    def _event(self, phase: int, kind: Literal["appears", "vanishes"]) -> None:
        name = self.resolution.material.phases[phase].name
        self.run.events.append(Event(self.start + self.since, name, kind))

    def _change(self, change: topology.Change) -> None:
        self._event(change.phase, change.kind)
        self.layers, self.step, self.closing_in = change.apply(), None, False
        self.tries += 1

    def _hold(self, length: float, masses: Sequence[float]) -> None:
        """Record an instant in which the layers grow as √t from `masses` to what they are now."""
        layout = Layout(self.resolution.material, self.layers, (Face(), Face()), 0.0)
        first = layout.start.copy()
        first[layout.masses] = masses

        def state(clock: Any) -> Array:
            share = np.sqrt(np.maximum(clock, 0) / (length or 1.0))
            return (first + np.multiply.outer(share, layout.start - first)).T

        self.run._record(Step(self.start, 0.0, length, layout, state, self.heat))

    def _jump(self, length: float) -> None:
        """Where a held temperature has jumped, take the first instant from the exact solution."""
        resolution, jumps, age = self.resolution, {}, self.resolution.tiny * length
        for side, face in enumerate(self.faces):
            layer = topology.seen_from(side, self.layers)[0]
            present = layer.base + layer.values[0]
            if face.held and abs(face.held(0.0) - present) > 4 * resolution.overshoot(present):
                jumps[side] = topology.local_solution(layer, face.held(0.0), resolution)
                age = min(age, topology.longest_start(layer, jumps[side]))
        masses = [layer.mass for layer in self.layers]
        for side, exact in jumps.items():
            turned = topology.seen_from(side, self.layers)
            self.layers = topology.seen_from(side, topology.jumped(turned, exact, age, resolution))
            self.heat += 2 * age * float(exact.heat_flux(0.0, age))
            for phase in exact._indices[-2::-1]:
                self._event(phase, "appears")
                masses.insert(side * len(masses), 0.0)
        if jumps:
            self._hold(age, masses)
            self.since, self.step = age, age / 10

    def _integrate(self, until: float) -> None:
        """Step on until the mesh or the sequence of layers has to change."""
        resolution, origin, heat = self.resolution, self.since, self.heat
        self.layers = [
            replace(layer, thinnest=max(layer.thinnest, resolution.tiny * layer.mass))
            for layer in self.layers
        ]
        layout = Layout(resolution.material, self.layers, self.faces, origin)
        solver = Integrator(layout, resolution, until - origin, self.step)

        def interruption(clock: float) -> topology.Change | str | None:
            layers = layout.unpack(clock, state(clock))
            return self._runaway(layers) or topology.due(
                layers, self.faces, origin + clock, resolution
            )

        for _ in range(_STEPS_ON_MESH):
            self.tries += 1
            before = solver.t
            solver.step()
            if solver.status == "failed":
                raise self._stop(
                    "the step fell to round-off. Smooth the conditions, or loosen rtol"
                )
            clock, state, self.step = solver.t, solver.dense_output(), solver.step_size
            if solver.smooth_step < 0.6 * self.step:  # take this step again, shorter
                self.step = solver.smooth_step
                return
            probes = (before + (clock - before) / 2, clock)
            if late := next((probe for probe in probes if interruption(probe)), None):
                early, clock = before, late
                for _ in range(60):
                    middle = (early + clock) / 2
                    early, clock = (early, middle) if interruption(middle) else (middle, clock)
                if not self.closing_in:  # the end of a step is more accurate than its middle
                    self.step, self.closing_in = 0.995 * (clock - before), True
                    return
            layers = layout.unpack(clock, state(clock))
            cuts = [resolution.cuts(layer) for layer in layers]
            if any(map(np.any, cuts)):  # take this step again, on a finer mesh
                self.layers = [layer.split(cut) for layer, cut in zip(self.layers, cuts)]
                return
            time = self.start + origin + before
            self.run._record(Step(time, before, clock - before, layout, state, heat))
            self.layers, self.heat = layers, heat + layout.heat(clock, state(clock))
            self.since = until if clock == solver.t_bound else origin + clock
            for layer in (layers[0], layers[-1]):
                faces = layer.base + layer.values[[0, -1]]
                self.coldest, self.hottest = min(self.coldest, *faces), max(self.hottest, *faces)
            if isinstance(found := late and interruption(clock), str):
                raise self._stop(found)
            if found:
                self._change(found)
            if found or solver.status == "finished":
                break
        self.layers = [resolution.coarsened(layer) for layer in self.layers]

    def _runaway(self, layers: Sequence[Layer]) -> str | None:
        """Why the run must stop, if a face's temperature has left all bounds."""
        for side, name in enumerate(("wall", "back")):
            temperature = layers[-side].base + layers[-side].values[-side]
            if temperature > self.ceiling:
                return (
                    f"the {name}'s temperature has run away past {self.ceiling:,.0f} K, as the "
                    "heat cannot get through the layer there. Lower the flux, or end earlier"
                )
            if temperature <= ABSOLUTE_ZERO[self.resolution.material.temperature_unit]:
                return (
                    f"the {name}'s temperature has run down to 0 K, as the body cannot supply "
                    "this flux. Draw less heat, or end earlier"
                )
        return None
