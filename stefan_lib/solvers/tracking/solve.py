"""Setting a front-tracking run up, and checking its accuracy against a coarser one."""

import math
import warnings
from functools import partial
from itertools import pairwise

import numpy as np

from stefan_lib.model.errors import (
    InputError,
    SolverError,
    StefanWarning,
    finite,
    non_negative,
)
from stefan_lib.model.materials import phase_index, stable_phase, warn_beyond_data
from stefan_lib.model.problem import Problem, why_not_self_similar
from stefan_lib.model.units import temperature
from stefan_lib.solvers.faces import corners, faces_of
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.signals import Signal
from stefan_lib.solvers.tracking.history import TrackingSolution
from stefan_lib.solvers.tracking.layers import DEGREE, Layer, Resolution
from stefan_lib.solvers.tracking.march import March
from stefan_lib.solvers.tracking.stretches import Face, during

RUNAWAY = 1e5  # K, or ten times the hottest temperature given
DEPTH = 30.0  # diffusion lengths of the most diffusive phase stand in for an endless body
_TIGHTEST = 1e-12


def solve_tracking(
    problem: Problem, *, t_end: float, rtol: float = 1e-6, t_start: float = 0.0
) -> TrackingSolution:
    """Follow the layers from `t_start` to `t_end` as they appear, move and vanish.

    Each run is compared with one ten times coarser, and tightened until they agree: the fronts
    are within 10 × `rtol` of the farthest that each one gets, or a warning says that they are
    not. With `t_start` above 0 the run starts from the exact solution. A run that cannot go on
    raises SolverError, with the solution so far as its `partial`.
    """
    from threadpoolctl import threadpool_limits

    if not isinstance(problem, Problem):
        raise InputError(f"solve_tracking takes a Problem, not {type(problem).__name__}")
    t_start, t_end = non_negative("t_start", t_start), finite("t_end", t_end)
    if t_end <= t_start:
        raise InputError(f"t_end ({t_end:g} s) must be later than t_start ({t_start:g} s)")
    if not _TIGHTEST <= finite("rtol", rtol) <= 0.1:
        raise InputError(f"rtol must lie between {_TIGHTEST:g} and 0.1, not {rtol:g}")
    if t_start > 0 and (reason := why_not_self_similar(problem)):
        raise InputError(
            f"t_start must be 0: there is no exact solution to start from, as {reason}"
        )
    plan, tolerance = _Plan(problem, t_start, t_end), min(0.7 * rtol, 1e-4)

    # The matrices are small, and threads only slow them. Trial steps may overflow harmlessly.
    with threadpool_limits(1, user_api="blas"), np.errstate(all="ignore"):
        march = plan.march(tolerance)
        check = plan.attempt(10 * tolerance)
        error = _error(march.run, check.run) if check else math.inf
        for _ in range(3):
            tolerance /= 10
            if (
                error <= 10 * rtol
                or tolerance < _TIGHTEST
                or not (finer := plan.attempt(tolerance))
            ):
                break
            march, error = finer, _error(finer.run, march.run)
    march.run.error = error
    if error > 10 * rtol:
        found = f"put the error at {error:.1g}" if error < math.inf else "disagree on the events"
        warnings.warn(
            f"the fronts may not be within 10 × rtol = {10 * rtol:g}: runs at the two tightest "
            f"tolerances tried {found}",
            StefanWarning,
            stacklevel=2,
        )
    warn_beyond_data(problem.material, march.coldest, march.hottest)
    return march.run


class _Plan:
    """What runs at all tolerances share: the stretches of time, the body, and its scales."""

    def __init__(self, problem: Problem, t_start: float, t_end: float) -> None:
        self.problem, self.t_start, self.t_end = problem, t_start, t_end
        material = problem.material
        self.faces = [face.signals for face in faces_of(problem)]
        check = partial(temperature, unit=material.temperature_unit)
        self.start = Signal("initial_temperature", problem.initial_temperature, check)
        self.corners = corners(faces_of(problem), t_start, t_end).tolist()
        times = np.union1d(self.corners, np.nextafter(self.corners[1:], 0))
        taken = [
            {key: np.nan_to_num(signal.sampled(times)) for key, signal in face.items()}
            or {"q": np.zeros(1)}
            for face in self.faces
        ]

        reach = max(p.density * math.sqrt(p.diffusivity * t_end) for p in material.phases) * DEPTH
        surface = self.start(0.0)
        nearby = material.phases[stable_phase(material, surface)]
        depth = problem.thickness or reach / nearby.density
        points = depth * np.append(np.linspace(0, 1, 200), np.geomspace(1e-6, 1, 50))
        profile = np.array([self.start(x) for x in points.tolist()])
        pushes = [
            values["q"]
            if "q" in values
            else values["ambient" if "h" in values else "held"] - surface
            for values in taken
        ]
        self.phase = self._phase(profile, np.concatenate(pushes))
        body = material.phases[self.phase]
        self.mass = problem.thickness * body.density if problem.thickness else reach

        # A flux q raises a face by about q√t over the effusivity, until a transition slows it.
        per_flux = math.sqrt(body.diffusivity * t_end) / body.conductivity
        self.span = max(float(np.ptp(profile)), 1e-9 * (abs(surface) or 1.0))
        self.ceiling = max(RUNAWAY, 10 * profile.max())
        for values, push in zip(taken, pushes):
            rise = np.abs(push).max(initial=0.0)
            if "q" in values:
                rise = min(rise * per_flux, abs(surface) or 1.0)
            else:
                self.ceiling = max(self.ceiling, 10 * (surface + rise))
                rise *= min(1.0, values["h"].max(initial=0) * per_flux if "h" in values else 1)
            self.span = max(self.span, float(rise))

    def _phase(self, profile: Array, pushes: Array) -> int:
        """The body's phase. At a transition, the first push from a face decides it."""
        material, named = self.problem.material, self.problem.initial_phase
        coldest = stable_phase(material, profile.max())
        hottest = stable_phase(material, profile.min(), hotter=True)
        if coldest > hottest:
            raise InputError(
                f"initial_temperature runs from {profile.min():g} K to {profile.max():g} K, across "
                "a transition: it must stay within one phase"
            )
        if named is None:
            return hottest if pushes[pushes != 0][:1].sum() < 0 else coldest
        if not coldest <= phase_index(material, named) <= hottest:
            raise InputError(
                f"solve_tracking cannot start from a superheated or supercooled {named}: use "
                "solve_exact or solve_fixed_grid"
            )
        return phase_index(material, named)

    def march(self, tolerance: float) -> March:
        material = self.problem.material
        resolution = Resolution(material, tolerance, self.span, self.t_end)
        base, density = self.start(0.0), material.phases[self.phase].density
        body = resolution.added(
            Layer(self.phase, self.mass, base, np.zeros(DEGREE + 1), np.ones(1)),
            lambda masses: np.array([self.start(m / density) - base for m in masses.tolist()]),
            finest=resolution.depth(self.phase),
        )
        march = March(TrackingSolution(self.problem, self.t_start), body, resolution, self.ceiling)
        for start, end in pairwise(self.corners):
            faces = [Face(**{k: during(s, start, end) for k, s in f.items()}) for f in self.faces]
            march.cross(start, end, faces)
        return march

    def attempt(self, tolerance: float) -> March | None:
        try:
            return self.march(tolerance)
        except SolverError:
            return None


def _error(fine: TrackingSolution, coarse: TrackingSolution) -> float:
    """The error of `fine`, taking that of `coarse` to be at least four times as large.

    An event's time counts against t_end, and a front against the farthest that it gets.
    """
    ours, theirs = (sorted((e.phase, e.kind, e.time) for e in run.events) for run in (fine, coarse))
    if [event[:2] for event in ours] != [event[:2] for event in theirs]:
        return math.inf
    worst = max((abs(a[2] - b[2]) / fine.t_end for a, b in zip(ours, theirs)), default=0.0)
    gaps: dict[tuple[str, str], float] = {}
    farthest: dict[tuple[str, str], float] = {}
    marks = [fine.t_start, *(event.time for event in fine.events), fine.t_end]
    middles = np.append(coarse.times[:-1] + 0.8 * np.diff(coarse.times), fine.t_end)
    for early, late in pairwise(marks):
        slack = 2 * worst * fine.t_end  # within which the two may have different layers
        times = middles[
            (middles > early + slack) & ((middles < late - slack) | (late == marks[-1]))
        ]
        times = times[:: 1 + len(times) // 200]
        if len(times) and early < late:
            here, there = fine.fronts(times), coarse.fronts(times)
            for pair, a, b in zip(pairwise(fine.phases(times[0])), here.T, there.T):
                gaps[pair] = max(gaps.get(pair, 0.0), np.abs(a - b).max())
                farthest[pair] = max(farthest.get(pair, 1e-300), a.max())
    return float(max([worst, *(gaps[pair] / farthest[pair] for pair in gaps)])) / 3
