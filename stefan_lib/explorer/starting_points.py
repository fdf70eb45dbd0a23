"""The problems from which the explorer starts, and the span of its sliders round each."""

import math
from dataclasses import replace

from stefan_lib.model.conditions import LineSource
from stefan_lib.model.errors import folded
from stefan_lib.model.materials import Material, phase_index
from stefan_lib.model.problem import Problem, given_temperatures
from stefan_lib.model.units import ABSOLUTE_ZERO

PLANE, SOURCE, SINK = "plane wall", "line source", "line sink"
GROWING = {"growing cylinder": "cylinder", "growing sphere": "sphere"}
SHAPES = [PLANE, SOURCE, SINK, *GROWING]
_ROOM = 298.0  # K: where an example starts, as the paper's do,
_FAR_ABOVE_A_ROOM = 400.0  # K: if its first transition is above this. Others start just below it


def shape_of(problem: Problem) -> str:
    if isinstance(problem.wall, LineSource):
        return SOURCE if isinstance(problem.wall.power, float) and problem.wall.power > 0 else SINK
    return PLANE if problem.geometry == "plane" else f"growing {problem.geometry}"


def example(material: Material, shape: str) -> Problem:
    """A problem of that shape in which there is something to see."""
    cold, hot = _either_side(material)
    if shape == PLANE:
        return Problem(material, hot, cold)
    sharp = replace(material, transitions=[replace(s, width=0.0) for s in material.transitions])
    if shape in GROWING:
        return _growth(sharp, GROWING[shape])
    # A power of 4πκΔT raises the temperature by ΔT where r is about √(αt).
    conductivity = material.phases[0].at(cold).conductivity
    if shape == SOURCE:
        power, start = 4 * math.pi * conductivity * (hot - cold), cold
    else:  # weak enough to keep clear of absolute zero, except very near the axis
        freezes = _marks(material)[0]
        power, start = -0.7 * conductivity * (freezes - cold), freezes + (freezes - cold) / 20
    return Problem(sharp, LineSource(float(f"{power:.2g}")), start, geometry="cylinder")


def _marks(material: Material) -> list[float]:
    """The temperatures of the transitions; without any, that of a room."""
    if material.transitions:
        return [step.temperature for step in material.transitions]
    if material.units.dimensionless:
        return [0.0]
    return [300.0 + ABSOLUTE_ZERO[material.temperature_unit]]


def _either_side(material: Material) -> tuple[float, float]:
    """A temperature below all of the transitions, and one above them."""
    marks = _marks(material)
    if material.units.dimensionless:
        step = marks[-1] - marks[0] or 1.0
        return marks[0] - step / 2, marks[-1] + step
    zero = ABSOLUTE_ZERO[material.temperature_unit]
    lowest, highest = marks[0] - zero, marks[-1] - zero
    cold = _ROOM if lowest > _FAR_ABOVE_A_ROOM else 0.95 * lowest
    return round(zero + cold, 1), round(zero + 1.3 * highest, 1)


def _growth(material: Material, geometry: str) -> Problem:
    """A crystal in its supercooled liquid, or else a bubble in a superheated one."""
    if not material.transitions:
        return Problem(material, None, _marks(material)[0], geometry=geometry)
    step, cold, hot = next(material.steps())
    boils = folded(cold.name) == "liquid"
    body = cold if boils else hot
    past = _farthest_past(material, body.name)
    start = step.temperature + 0.01 * past if boils else step.temperature - 0.3 * past
    return Problem(material, None, start, body.name, geometry=geometry)


def _farthest_past(material: Material, phase: str) -> float:
    """How far a phase can be past its first transition: to St = 1, and well short of 0 K."""
    index = phase_index(material, phase)
    step = material.transitions[max(index - 1, 0)]
    limit = step.latent_heat / material.phases[index].at(step.temperature).specific_heat
    return min(limit, 0.8 * (step.temperature - ABSOLUTE_ZERO[material.temperature_unit]))


def temperature_span(problem: Problem) -> tuple[float, float]:
    """The ends of the sliders: well to each side of the transitions and the problem's values."""
    material = problem.material
    known = [*given_temperatures(problem), *_marks(material)]
    if problem.initial_phase is not None:  # what matters is the one transition that it is past
        start = given_temperatures(problem)[0]
        known = [*given_temperatures(problem), min(_marks(material), key=lambda T: abs(T - start))]
    low, high = min(known), max(known)
    room = 2 * (high - low) or 1.0
    zero = ABSOLUTE_ZERO[material.temperature_unit]
    if material.units.dimensionless or problem.initial_phase is not None:
        return max(low - room, (low + zero) / 2), high + room
    return max(low - room, zero + min(100.0, (low - zero) / 2)), high + room / 3


def widest_range(problem: Problem) -> float:
    """The most for the width of the first transition, which must keep clear of the others."""
    material = problem.material
    first, *others = material.transitions
    neighbours = [ABSOLUTE_ZERO[material.temperature_unit], material.freezes_at, material.boils_at]
    neighbours += [step.solidus for step in others]
    gap = min(abs(T - first.temperature) for T in neighbours if T is not None)
    low, high = temperature_span(problem)
    return max(min(gap, (high - low) / 4), first.width)
