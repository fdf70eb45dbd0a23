"""A problem: a body of one material, its state at t = 0, and the conditions at its faces."""

import warnings
from dataclasses import dataclass

from stefan_lib.model.conditions import (
    Condition,
    Convection,
    HeatFlux,
    Schedule,
    Value,
    checked,
    describe,
    known_values,
)
from stefan_lib.model.display import Tables, Tabular
from stefan_lib.model.errors import InputError, StefanWarning, kelvin, located, positive
from stefan_lib.model.materials import Material, phase_index, warn_beyond_data


@dataclass(frozen=True)
class Problem(Tabular):
    """A body that fills x > 0, or a slab of `thickness` (m), against a closed wall at x = 0.

    `wall` and `back` are a temperature, a `HeatFlux` or `Convection`. A slab's back is free to
    move, and insulated unless `back` is given. `initial_temperature` is a number, or a function
    of x within one phase. `initial_phase` names a superheated or supercooled start; without it,
    a body exactly at a transition is in the phase that the wall will change.
    """

    material: Material
    wall: Condition
    initial_temperature: Value
    initial_phase: str | None = None
    thickness: float | None = None
    back: Condition | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.material, Material):
            raise InputError(
                f"material must be a Material, not {self.material!r}: see load_material"
            )
        if isinstance(self.initial_temperature, Schedule):
            raise InputError("initial_temperature is a number or a function of x, not a Schedule")
        keys = ["initial_temperature"]
        keys += [] if isinstance(self.wall, HeatFlux | Convection) else ["wall"]
        keys += [] if isinstance(self.back, HeatFlux | Convection | None) else ["back"]
        for key in keys:
            object.__setattr__(self, key, checked(key, getattr(self, key), kelvin))
        if self.initial_phase is not None:
            with located("initial_phase"):
                phase = self.material.phases[phase_index(self.material, self.initial_phase)]
            object.__setattr__(self, "initial_phase", phase.name)
        if self.thickness is not None:
            object.__setattr__(self, "thickness", positive("thickness", self.thickness))
        elif self.back is not None:
            raise InputError("back needs a thickness: without one the body has no back face")
        if temperatures := [t for key in keys for t in known_values(getattr(self, key))]:
            warn_beyond_data(self.material, min(temperatures), max(temperatures))
            coldest = min((step.temperature for step in self.material.transitions), default=0.0)
            if max(temperatures) < 150 and min(temperatures) < 100 and coldest > 250:
                warnings.warn(
                    f"no temperature here is above {max(temperatures):g} K: if these are degrees "
                    "Celsius, add 273.15, as kelvin is expected",
                    StefanWarning,
                    stacklevel=3,
                )

    def _tables(self) -> Tables:
        start = describe(self.initial_temperature, variable="x")
        rows = [
            ("material", self.material.name),
            ("wall", describe(self.wall)),
            ("start", f"{start}, {self.initial_phase}" if self.initial_phase else start),
            ("body", f"{self.thickness:g} m thick" if self.thickness else "semi-infinite"),
        ]
        if self.thickness:
            rows.append(("back", "insulated" if self.back is None else describe(self.back)))
        return [("Problem", rows)]


def why_not_self_similar(problem: Problem) -> str | None:
    """What keeps the problem from having a similarity solution, if anything does."""
    if not isinstance(problem.wall, float):
        return "the wall is not at a constant temperature"
    if callable(problem.initial_temperature):
        return "the initial temperature is not uniform"
    if problem.thickness is not None:
        return "the body has a finite thickness"
    return None
