"""One run through time, from each event, breakpoint or change of elements to the next."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError, SolverError, Stalled
from stefan_lib.solvers.faces import BACK, WALL
from stefan_lib.solvers.progress import Progress
from stefan_lib.solvers.solution import Event
from stefan_lib.solvers.tracking import events, kernel
from stefan_lib.solvers.tracking.events import Change, Rules
from stefan_lib.solvers.tracking.integrator import Integrator, StepFailure
from stefan_lib.solvers.tracking.mesh import Body, Layer
from stefan_lib.solvers.tracking.resolution import MOST_ELEMENTS, Resolution
from stefan_lib.solvers.tracking.scales import Scales
from stefan_lib.solvers.tracking.solution import TrackingSolution
from stefan_lib.solvers.tracking.steps import POWERS, Layout, Step
from stefan_lib.solvers.tracking.stretches import Stretch, stretches

MAX_STEPS = 1_000_000  # whose totals take about a gigabyte
MAX_STEPS_IN_STRETCH = 10_000  # between two breakpoints: a run that needs more is stuck
MAX_VALUES_IN_STRETCH = 20_000_000  # nodes × steps, of 40 bytes each
KEPT_VALUES = 2_000_000  # later stretches are not kept whole, but computed again when asked for
# Errors count against the depth that heat reaches in the run, or in this many times the stretch if
# that is less. Otherwise each pulse would be coarser, the longer the train.
_HORIZON = 30
_STEPS_ON_MESH = 30  # before the mesh is looked at for elements to spare
_CUT_TOO = 0.7  # of the error allowed: such elements are cut along with one that must be
_FIRST_STEP = 1e-3  # of the run: a guess, which the error then corrects
_REOPENING = 3  # times the first step after the last breakpoint: the next is likely to be as harsh
_AFTER_JUMP = 3  # the instant after a jump over the next step, which must still follow √t
_ROUGHLY, _APPROACH = 4e-3, 0.99  # the precision of a first search for an event, and so a safe step
_TICKS = 100  # of the clock's round-off: steps toward a nearer event would not move it
_SOONEST = 1e-18  # of a step: an event that is sooner is at its start, which no bisection reaches
_STALLING = 1e-3  # of its peak in a step: removal that is slower may be about to stop
_LAST_STEP = 1 / 30  # of the step that approaches an event: enough to cross what is left
_JUMP = 4  # times the overshoot of a birth: a held face that is further from its value has jumped
_SHORTENINGS = 15  # tenfold, of the instant after a jump: any more would be below round-off
_UNCHANGED = 1e-9  # relative: a function's value may differ by round-off on another machine
_PROBES = np.arange(1, 9) / 8  # the shares of a step at which events are looked for
_SLOPES = POWERS[1:] * _PROBES[:, None] ** POWERS[:-1]  # d/dτ there


class March:
    """The present is `since` seconds into the `stretch`, and the past is in `run`."""

    stretch: Stretch
    rules: Rules

    def __init__(self, scales: Scales, tolerance: float, t_start: float) -> None:
        start, self.scales, self.faces = scales.start, scales, scales.start.faces
        self.run = TrackingSolution(scales, t_start)
        self.resolution = Resolution(scales.material, tolerance, scales.span, start.t_end)
        layers = [self.resolution.initial(scales)]
        if callable(start.problem.initial_temperature):
            profile = layers[0].temperature(start.samples / scales.depth)
            self.run.mismatch = start.mismatch(profile, scales.phase, scales.span)
        if t_start > 0:
            exact = events.local_solution(layers[0], self.faces[WALL].at(0.0).held, self.resolution)
            layers = events.jumped(layers, exact, t_start, self.resolution)
        self.body = Body(layers)
        self.run.record(Step.instant(t_start, 0.0, self.body, self.body), t_start)
        self.since, self.tries, self.values = 0.0, 0, 0
        self.length = _FIRST_STEP * (start.t_end - t_start)  # of the next step
        self.opening = math.inf  # the length of the first step after the last breakpoint
        self.pause: Event | None = None  # a stop of removal that may yet prove to be noise

    def finish(self, progress: Progress, name: str) -> TrackingSolution:
        """Go to the end, as a pass of that `name`."""
        run, start = self.run, self.scales.start
        progress.begin(name, start.t_end)
        try:
            for stretch in stretches(self.faces, np.unique(start.breakpoints.clip(run.t_start))):
                checkpoint, first = copy(self), len(run.steps)
                del checkpoint.run
                self._cross(stretch, progress)
                if not self.body.layers:
                    break
                if checkpoint.values > KEPT_VALUES:
                    midway = stretch.given(stretch.length / 2)
                    run.forget(first, partial(checkpoint._replay, stretch, midway))
        except InputError as error:  # from one of the user's functions
            raise self._stop(f"{error}. Make it give a valid number up to t_end") from error
        except StepFailure:
            cause = "the step fell to round-off. Smooth the conditions, or loosen rtol"
            raise self._stop(cause, Stalled) from None
        if layers := self.body.layers:
            run.visit(layers, np.concatenate([layer.values for layer in layers]))
        run.t_end = start.t_end
        progress.reach(start.t_end)
        return run

    def _replay(self, stretch: Stretch, midway: object) -> TrackingSolution:
        """The steps of the stretch that follows this checkpoint, just as they were."""
        if not np.allclose(stretch.given(stretch.length / 2), np.array(midway), _UNCHANGED, 0):
            raise InputError("a function of time has changed since this long run: solve it again")
        march = copy(self)
        march.run = TrackingSolution(self.scales, stretch.start)
        with np.errstate(all="ignore"):
            march._cross(stretch, Progress(shown=False))
        return march.run

    def _cross(self, stretch: Stretch, progress: Progress) -> None:
        """Go through the stretch, or as far as there is a body."""
        duration = min(self.scales.start.t_end, _HORIZON * stretch.length)
        self.resolution = replace(self.resolution, duration=duration)
        self.rules = Rules(self.faces, self.scales.problem.ablation, self.resolution)
        if self.body.ablating:
            before = self.stretch.given(self.stretch.length)[WALL]
            self.body = self.rules.past_breakpoint(self.body, before, stretch.given(0.0)[WALL])
        self.stretch, self.since = stretch, 0.0
        self.length = min(self.length, _REOPENING * self.opening)
        most_tries = min(self.tries + MAX_STEPS_IN_STRETCH, MAX_STEPS)
        most_values = self.values + MAX_VALUES_IN_STRETCH
        self._jump()
        while self.since < stretch.length and self.body.layers:
            elements = sum(len(layer.widths) for layer in self.body.layers)
            if self.tries > most_tries or self.values > most_values or elements > MOST_ELEMENTS:
                raise self._stop(
                    f"the run needs more than its limit of steps ({MAX_STEPS:,} in all, "
                    f"{MAX_STEPS_IN_STRETCH:,} between breakpoints) or of memory. Smooth the "
                    "conditions or the start, shorten the run, or loosen rtol",
                    Stalled,
                )
            given = stretch.given(self.since)
            if self.pause and self.rules.flux_at_top(given[WALL]) <= 0:
                self.pause = None  # it is a true one, even if the wall has no way to cool
            if change := self.rules.due(self.body, given):
                self._change(change)
            else:
                if self.since == 0:
                    self._grade()
                self._integrate()
            progress.reach(self.run.t_end)
        self.run.t_end = stretch.end

    def _stop(self, cause: str, kind: type[SolverError] = SolverError) -> SolverError:
        time = self.run.t_end
        when = self.resolution.material.units.show(time, "s", ".7g")
        message = f"front tracking stopped at t = {when}: {cause}"
        return kind(f"{message}. The run so far is this error's `partial`", time, self.run)

    # Events

    def _event(self, phase: int, kind: str) -> None:
        name = self.resolution.material.phases[phase].name
        event = Event(min(self.stretch.start + self.since, self.stretch.end), name, kind)
        if kind == "starts to leave" and self.pause:
            self.run.events = [other for other in self.run.events if other is not self.pause]
            self.pause = None
            return
        self.run.events.append(event)
        if kind == "stops leaving":
            self.pause = event

    def _has_cooled(self, step: Step) -> bool:
        """Whether the wall is clearly below the top transition in that step."""
        resolution, (layer, value) = self.resolution, step.body(0.5).surface(WALL)
        top = resolution.material.transitions[-1].temperature
        clearly = max(resolution.tolerance * resolution.span, resolution.overshoot(top))
        return layer.base + value < top - clearly

    def _change(self, change: Change) -> None:
        self._event(change.phase, change.kind)
        before, self.body = self.body, change.apply()
        self.tries += 1
        if not self.body.layers:
            self.run.burn_through(before, self.body, self.run.events[-1].time)

    def _grade(self) -> None:
        """Where a flux has jumped, make the elements fine enough for its first step."""
        for side, (face, given) in enumerate(zip(self.faces, self.stretch.given(0.0))):
            if face.is_held or (side == WALL and self.body.ablating):
                continue
            outer, *rest = events.seen_from(side, self.body.layers)
            graded = self.resolution.graded(outer, face.flux(given, outer.base + outer.values[0]))
            if graded is not outer:
                self.body = self.body.having(events.seen_from(side, [graded, *rest]))
                self.run.restarts.append(self.stretch.start)

    def _jump(self) -> None:
        """Where a held temperature has jumped, take the first instant from the exact solution."""
        resolution, jumps = self.resolution, {}
        age = resolution.tiny * self.stretch.length
        for side, (face, given) in enumerate(zip(self.faces, self.stretch.given(0.0))):
            if not face.is_held:
                continue
            layer = events.seen_from(side, self.body.layers)[0]
            present = layer.base + layer.values[0]
            if abs(given.held - present) > _JUMP * resolution.overshoot(present):
                jumps[side] = events.local_solution(layer, given.held, resolution)
                age = min(age, events.longest_start(layer, jumps[side]))
            else:
                self.body = events.with_surface(self.body, side, given.held)
        if not jumps:
            return
        for _ in range(_SHORTENINGS):
            if max(self._drift(WALL, age), self._drift(BACK, age)) <= math.sqrt(resolution.tiny):
                break
            age /= 10

        layers, heat_in = self.body.layers, self.body.heat_in
        masses = [layer.mass for layer in layers]
        for side, exact in jumps.items():
            turned = events.jumped(events.seen_from(side, layers), exact, age, resolution)
            layers = events.seen_from(side, turned)
            flux = exact.layers[0].heat_flux_at(np.array(0.0)) / math.sqrt(age)
            heat_in += 2 * age * float(flux)
            for born in reversed(exact.layers[:-1]):
                self._event(born.index, "appears")
                masses = [0.0, *masses] if side == WALL else [*masses, 0.0]
        before = self.body.having([replace(x, mass=mass) for x, mass in zip(layers, masses)])
        self.body = replace(self.body, layers=layers, heat_in=heat_in)
        start = self.stretch.start
        self.run.record(Step.instant(start, age, before, self.body), start + age)
        self.run.restarts.append(start)
        self.since, self.length = age, age / _AFTER_JUMP

    def _drift(self, side: int, age: float) -> float:
        """What that solution overlooks at a face by this `age`, as a share of the span.

        It takes the body to be uniform, a held face to stay as it is, and no flux to enter.
        """
        layer = events.seen_from(side, self.body.layers)[0]
        phase = self.scales.material.phases[layer.phase]
        depth = phase.density * math.sqrt(phase.diffusivity * age)
        surface, inside = layer.temperature(np.array([0.0, min(depth / layer.mass, 1.0)]))
        first, later = self.stretch.given(0.0)[side], self.stretch.given(age)[side]
        rise = self.faces[side].flux(later, surface) * depth / (phase.density * phase.conductivity)
        return np.abs([inside - surface, later.held - first.held, rise]).max() / self.scales.span

    # Steps

    def _integrate(self) -> None:
        """Step on until the elements or the layers have to change, or the stretch ends."""
        stretch, resolution = self.stretch, self.resolution
        self.body = self.body.having([self._with_thinnest(layer) for layer in self.body.layers])
        integrator = Integrator(self.body, stretch, resolution, self.length)
        alarm, last = self._alarm(integrator.layout), None
        # The ends of a step are more accurate than its middle. So a step with an event in it is
        # taken again to just short of that, and a short one follows.
        closing_in = 0  # how many of those two are still to come

        for _ in range(_STEPS_ON_MESH):
            self.tries += 1
            step, share, found = integrator.step(stretch, self.since), 1.0, None
            if alarm(step):
                share, found = self._locate(step, resolution.tiny if closing_in else _ROUGHLY)
            is_ahead = share * step.length > _TICKS * math.ulp(self.since)
            if found and is_ahead and not closing_in:
                integrator.length, closing_in = _APPROACH * share * step.length, 2
                continue
            if cuts := self._cuts(integrator, step, share):  # take this step again, on finer ones
                body = last.body(1.0) if last else self.body
                self.body = body.having([x.split(cut) for x, cut in zip(body.layers, cuts)])
                self.length = step.length
                return

            if self.since == 0:
                self.opening = integrator.length
            self._record(step, share)
            if isinstance(found, str):
                raise self._stop(found)
            if found:
                self.length = step.length
                self._change(found)
                return
            integrator.accept(step)
            if closing_in == 2:
                integrator.length = _LAST_STEP * step.length
            closing_in, last, self.length = max(closing_in - 1, 0), step, integrator.length
            if self.since == stretch.length:
                break
        body = last.body(1.0) if last else self.body
        self.body = body.having([resolution.coarsened(layer) for layer in body.layers])

    def _record(self, step: Step, share: float) -> None:
        stretch = self.stretch
        if share == 1 and step.length == stretch.length - self.since:
            self.since = stretch.length
        else:
            self.since = min(self.since + share * step.length, stretch.length)
        self.run.record(step, min(stretch.start + self.since, stretch.end))
        self.values += step.layout.nodes
        if self.pause and self._has_cooled(step):
            self.pause = None

    def _with_thinnest(self, layer: Layer) -> Layer:
        thinnest = self.resolution.tiny * layer.mass
        return layer if layer.thinnest >= thinnest else replace(layer, thinnest=thinnest)

    def _cuts(self, integrator: Integrator, step: Step, share: float) -> list[Array] | None:
        """Those of each layer, if the step needs any."""
        if not integrator.is_rough(step.state(share)):
            return None
        cuts = [self.resolution.cuts(layer, safety=_CUT_TOO) for layer in step.body(share).layers]
        return cuts if any(cut.any() for cut in cuts) else None

    def _alarm(self, layout: Layout) -> Callable[[Step], bool]:
        """A quick test that every step with an event in it sets off."""
        layers = layout.body.layers
        watched = np.array([0, layout.nodes - 1, *range(layout.masses.start, layout.masses.stop)])
        floor, ceiling, limits = self.scales.floor, self.scales.ceiling, []
        for layer in (layers[0], layers[-1]):
            coldest, hottest = self.rules.bounds(layer)
            limits.append((max(coldest, floor - layer.base), min(hottest, ceiling - layer.base)))
        bounds = np.array(limits + [(layer.thinnest, math.inf) for layer in layers])

        def alarm(step: Step) -> bool:
            if layout.body.ablating:
                rates = _SLOPES @ step.coefficients[1:, layout.edges.start]
                if rates.min() <= _STALLING * rates.max():
                    return True
            return bool(kernel.leaves_bounds(step.coefficients, _PROBES, watched, bounds))

        return alarm

    def _locate(self, step: Step, precision: float) -> tuple[float, Change | str | None]:
        """The share of the step at which something first happens, and what; or else 1 and None."""

        def happens(share: float) -> Change | str | None:
            body = step.body(share)
            given = self.stretch.given(self.since + share * step.length)
            return self._runaway(body) or self.rules.due(body, given)

        early = 0.0
        for late in _PROBES.tolist():
            if found := happens(late):
                break
            early = late
        while found and late - early > precision * late and late > _SOONEST:
            middle = (early + late) / 2
            if sooner := happens(middle):
                late, found = middle, sooner
            else:
                early = middle
        return late, found

    def _runaway(self, body: Body) -> str | None:
        """Why the run must stop, if a face's temperature has left all bounds."""
        show = self.scales.material.units.show
        floor, ceiling = self.scales.floor, self.scales.ceiling
        for side, face in enumerate(self.faces):
            if face.is_held:  # its own values are checked, and no flux is to blame
                continue
            layer, value = body.surface(side)
            if layer.base + value > ceiling:
                cure = "Lower the flux, or end earlier"
                if side == WALL:
                    cure += "; or let the hottest phase leave the wall, with ablation=True"
                return (
                    f"the {face.name}'s temperature has run away past {show(ceiling, 'K', ',.0f')}"
                    f", as the heat cannot get through the layer there. {cure}"
                )
            if layer.base + value <= floor:
                return (
                    f"the {face.name}'s temperature has run down to {show(floor, 'K')}, as the "
                    "body cannot supply this flux. Draw less heat, or end earlier"
                )
        return None
