"""Where a solution's layers are, and how far out there is something to see."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from stefan_lib.model.arrays import Array, spread
from stefan_lib.model.conditions import LineSource, value_at
from stefan_lib.model.errors import InputError, positive
from stefan_lib.model.problem import Problem
from stefan_lib.model.thermodynamics import zones
from stefan_lib.solvers.solution import Event, Solution

# Times in a history: enough for a smooth line, and few enough to draw a long record quickly.
_MOST_TIMES, _MOST_OF_AN_ERA, _MOST_STEPS = 2000, 200, 1000
_FELT = 0.01  # of the greatest change in temperature: less does not show in a picture
_DEPTHS = 4  # times √(αt), where erfc has fallen below that


class Era(NamedTuple):
    """A stretch of time in which the layers stay the same. `fronts` has a row for each time."""

    phases: tuple[str, ...]
    times: Array
    fronts: Array


def coordinate(problem: Problem) -> str:
    """What to call the distance on an axis."""
    return "x" if problem.geometry == "plane" else "r"


def has_singular_axis(problem: Problem) -> bool:
    """Whether the temperature and the heat flux are infinite at r = 0."""
    return isinstance(problem.wall, LineSource)


def checked_end(x_max: float, radius: float) -> float:
    if positive("x_max", x_max) <= radius:
        raise InputError(f"x_max counts from the centre: it must exceed the radius, {radius:g}")
    return float(x_max)


def events_until(solution: Solution, t_end: float) -> list[Event]:
    """Those that are worth a mark: an exact solution's layers are all there from the start."""
    if solution.solver == "exact":
        return []
    return [event for event in solution.events if event.time <= t_end]


def sample_times(solution: Solution, t_end: float) -> Array:
    """Times that trace a history, crowded beside its events, where fronts go as square roots."""
    events = [event.time for event in events_until(solution, t_end)]
    marks = np.unique([solution.t_start, *events, t_end])
    count = int(np.clip(_MOST_TIMES // len(marks), 3, _MOST_OF_AN_ERA))
    shares = np.clip(np.sin(np.linspace(0, np.pi / 2, count)) ** 2, 1e-7, 1 - 1e-7)
    times = [start + (end - start) * shares for start, end in pairwise(marks)]
    steps = solution.times[solution.times <= t_end]  # a run's are short wherever much happens
    times.append(np.setdiff1d(steps[spread(len(steps), _MOST_STEPS)], marks))
    return np.unique(np.concatenate([*times, [t_end]]))


def eras(solution: Solution, times: Array) -> Iterator[Era]:
    """The fronts at those times, grouped by the layers that there are."""
    for phases, group in groupby(times.tolist(), solution.phases):
        moments = np.array(list(group))
        if phases:  # a slab that has burnt through has none
            yield Era(phases, moments, np.asarray(solution.fronts(moments, warn=False)))


def extent(solution: Solution, t: float) -> float:
    """All of a finite body; of an endless one, its fronts and the part that feels the wall."""
    problem, back = solution.problem, float(solution.back(t))
    if problem.thickness:
        return back
    if t == 0:  # nothing sets a scale yet
        return 2 * problem.radius or 1.0
    front = max(solution.fronts(t, warn=False), default=problem.radius)
    offsets = np.geomspace(1e-5, 1, 200)
    if front or not has_singular_axis(problem):
        offsets = np.append(0.0, offsets)
    x = np.minimum(front + _DEPTHS * np.sqrt(_diffusivity(solution, front, t) * t) * offsets, back)
    profile = solution.temperature(x, t)
    rise = np.abs(profile - profile[-1])
    disturbed = x[rise >= _FELT * rise.max()].max() if rise.any() else problem.radius
    end = max(disturbed, front + (front - problem.radius) / 2)
    return float(min(end, back) if end > problem.radius else x[-1])


def _diffusivity(solution: Solution, x: float, t: float) -> float:
    """That of the outermost layer, which starts at `x`, at its initial temperature."""
    problem, name = solution.problem, solution.phases(t)[-1]
    zone = next(zone for zone in zones(problem.material) if zone.name == name)
    T = np.clip(value_at(problem.initial_temperature, x), zone.low, zone.high)
    return float(zone.diffusivity(T))
