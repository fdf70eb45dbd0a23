"""The one table of which solver takes what. Every refusal of a problem comes from it."""

import math
from collections.abc import Iterator, Mapping
from enum import Enum

import numpy as np

from stefan_lib.model.conditions import LineSource, known_values
from stefan_lib.model.errors import InputError
from stefan_lib.model.materials import phase_index, stable_phase
from stefan_lib.model.piecewise import Profile
from stefan_lib.model.problem import Problem
from stefan_lib.model.units import temperature
from stefan_lib.solvers.flow import Array

# From the most accurate to the least, each with the name by which Python knows it.
FUNCTIONS = {
    "exact": "solve_exact",
    "tracking": "solve_tracking",
    "enthalpy": "solve_enthalpy",
    "fixed_grid": "solve_fixed_grid",
}
DEPTH = 30.0  # diffusion lengths of the most diffusive phase stand in for an endless body


class Feature(Enum):
    """What a problem may have beyond the paper's, and the solvers that take it."""

    ANY_WALL = "the wall is not at a constant temperature", {"tracking", "enthalpy"}
    PROFILE = "the initial temperature is not uniform", {"tracking", "enthalpy"}
    FINITE = "the body has a finite thickness", {"tracking", "enthalpy"}
    SEVERAL_PHASES = "the body starts in several phases", {"enthalpy"}
    RANGE = "a transition has a width", {"exact", "enthalpy"}
    CURVE = "a property varies with temperature", {"exact", "enthalpy"}
    NO_LATENT_HEAT = "a transition has no latent heat", {"exact", "enthalpy"}
    ROUND = "the body is round", {"exact", "enthalpy"}
    HOLLOW = "the body is hollow", {"enthalpy"}
    ROUND_AND_REAL = "a round body has a range or a property that varies", {"enthalpy"}
    VARYING_SOURCE = "the line source varies in time", {"enthalpy"}
    METASTABLE = "the body starts superheated or supercooled", {"exact", "fixed_grid"}
    ABLATION = "the wall ablates", {"tracking"}

    def __init__(self, reason: str, solvers: set[str]) -> None:
        self.reason, self.solvers = reason, solvers


def solvers_for(problem: Problem, t_end: float = 1.0) -> list[str]:
    """The solvers that take the problem, the most accurate first."""
    found = list(features(problem, t_end))
    return [name for name in FUNCTIONS if all(name in feature.solvers for feature in found)]


def why_not(problem: Problem, solver: str, t_end: float = 1.0) -> str | None:
    """The first thing that keeps a solver from taking the problem, if anything does."""
    obstacles = (f.reason for f in features(problem, t_end) if solver not in f.solvers)
    return next(obstacles, None)


def require(
    problem: Problem, solver: str, t_end: float = 1.0, names: Mapping[str, str] = FUNCTIONS
) -> None:
    """Refuse a problem that `solver` does not take. `names` are what the user calls the solvers."""
    if not isinstance(problem, Problem):
        raise InputError(f"{names[solver]} takes a Problem, not {type(problem).__name__}")
    reason = why_not(problem, solver, t_end)
    if reason is None:
        return
    others = dict.fromkeys(names[name] for name in solvers_for(problem, t_end) if name in names)
    if not others:
        raise InputError(f"{names[solver]} cannot take this problem. {why_none(problem, t_end)}")
    raise InputError(
        f"{names[solver]} cannot take this problem, since {reason}: use {' or '.join(others)}"
    )


def why_none(problem: Problem, t_end: float = 1.0) -> str:
    """For a problem that no solver takes: the features that do not go together."""
    found = list(features(problem, t_end))
    clashes = [(a, b) for a in found for b in found if not a.solvers & b.solvers]
    reasons = [feature.reason for feature in (clashes[0] if clashes else found)]
    return f"No solver takes a problem in which {' and '.join(reasons)}"


def features(problem: Problem, t_end: float) -> Iterator[Feature]:
    """All that the problem has beyond the paper's."""
    material, wall = problem.material, problem.wall
    has_range = any(step.width for step in material.transitions)
    has_curve = any(phase.curves for phase in material.phases)
    if problem.ablation:
        yield Feature.ABLATION
    if problem.geometry != "plane":
        yield Feature.ROUND
        if problem.radius:
            yield Feature.HOLLOW
        if has_range or has_curve:
            yield Feature.ROUND_AND_REAL
    if isinstance(wall, LineSource):
        if callable(wall.power):
            yield Feature.VARYING_SOURCE
    elif not isinstance(wall, float | None):
        yield Feature.ANY_WALL
    if callable(problem.initial_temperature):
        yield Feature.PROFILE
    if problem.thickness is not None:
        yield Feature.FINITE
    if has_range:
        yield Feature.RANGE
    if has_curve:
        yield Feature.CURVE
    if any(step.latent_heat == 0 for step in material.transitions):
        yield Feature.NO_LATENT_HEAT
    if feature := _start(problem, t_end):
        yield feature


def _start(problem: Problem, t_end: float) -> Feature | None:
    """What is special about the body's phases at t = 0, if anything is."""
    material, named = problem.material, problem.initial_phase
    if named is None and not callable(problem.initial_temperature):
        return None
    samples = initial_samples(problem, t_end)
    if named is None:
        coldest = stable_phase(material, samples.min(), hotter=True)
        return Feature.SEVERAL_PHASES if stable_phase(material, samples.max()) > coldest else None
    phase = phase_index(material, named)
    low = [-math.inf, *(step.liquidus for step in material.transitions)][phase]
    high = [*(step.solidus for step in material.transitions), math.inf][phase]
    if low <= samples.min() and samples.max() <= high:
        return None
    # As in a lake under ice: the name only says what the part that is at a transition is.
    if np.count_nonzero(np.isin(samples, (low, high))) > 2:
        return Feature.SEVERAL_PHASES
    return Feature.METASTABLE


def initial_samples(problem: Problem, t_end: float) -> Array:
    """The initial temperature at many points, as deep as the heat can get by `t_end`."""
    start, material = problem.initial_temperature, problem.material
    if not callable(start):
        return np.array(known_values(start))

    def at(x: float) -> float:
        try:
            value = start(x)
        except Exception as error:
            raise InputError(f"initial_temperature raised {error!r} at x = {x:g}") from error
        return temperature("initial_temperature", value, material.temperature_unit)

    surface = at(problem.radius)
    phases = [phase.at(surface) for phase in material.phases]
    reach = DEPTH * max(p.density * math.sqrt(p.diffusivity * t_end) for p in phases)  # in mass
    depth = problem.thickness or reach / phases[stable_phase(material, surface)].density
    x = problem.radius + depth * np.union1d(np.linspace(0, 1, 200), np.geomspace(1e-6, 1, 50))
    if isinstance(start, Profile):
        end = problem.radius + (problem.thickness or math.inf)
        x = np.union1d(x, np.clip(start.x, problem.radius, end))
    return np.array([at(point) for point in x.tolist()])
