"""A problem: a body of one material, its state at t = 0, and the conditions at its faces."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from stefan_lib.model.conditions import (
    Condition,
    LineSource,
    Value,
    checked,
    checked_face,
    describe,
    describe_value,
    held_temperature,
    known_values,
)
from stefan_lib.model.display import Tables, Tabular
from stefan_lib.model.errors import InputError, choose, located, non_negative, positive, warn
from stefan_lib.model.geometry import DIMENSIONS
from stefan_lib.model.materials import Material, phase_index, warn_beyond_data
from stefan_lib.model.piecewise import Curve, Schedule
from stefan_lib.model.thermodynamics import Zone
from stefan_lib.model.units import temperature

# K: a problem looks as if it were in °C when its coldest and hottest temperatures are below these,
# which is cryogenic, while its material's first transition is an everyday one.
_CRYOGENIC_COLDEST, _CRYOGENIC_HOTTEST, _EVERYDAY_TRANSITION = 100.0, 150.0, 250.0


@dataclass(frozen=True)
class Problem(Tabular):
    """A body of one material against a closed wall, which heats or cools it from t = 0.

    Temperatures are in the material's ``temperature_unit``, and all else in SI units.

    Parameters
    ----------
    material : Material
    wall : temperature, HeatFlux, Convection, Radiation, LineSource or None
        A temperature is a number, a `Schedule` or a function of time. A flux, convection and
        radiation can be added. A solid cylinder or sphere has no wall: give None, or for a
        cylinder a `LineSource`.
    initial_temperature : float or function of x
        A function may cross transitions.
    initial_phase : str, optional
        Names a superheated or supercooled start, or the phase of what is exactly at a transition.
        Without it, a body at a transition is in the phase that the wall will change.
    thickness : float, optional
        From the wall to the back at t = 0, in m. Without it, the body is endless.
    back : as for `wall`, optional
        The back, or outer surface, is free to move, and insulated unless this is given.
    geometry : {"plane", "cylinder", "sphere"}, optional
        In a cylinder or a sphere, x is the distance from the centre.
    radius : float, optional
        Where the wall of a hollow cylinder or sphere is, in m.
    ablation : bool, optional
        If true, the hottest phase leaves the wall as it forms, and x counts from the receding
        surface.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> paper = sl.Problem(sl.load_material("aluminium"), wall=5000, initial_temperature=298)
    >>> water = sl.load_material("water", temperature_unit="C")
    >>> drop = sl.Problem(water, None, 5, thickness=1e-3, back=-20, geometry="sphere")
    """

    material: Material
    wall: Condition | None
    initial_temperature: Value
    initial_phase: str | None = None
    thickness: float | None = None
    back: Condition | None = None
    _: KW_ONLY
    geometry: str = "plane"
    radius: float = 0.0
    ablation: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.material, Material):
            raise InputError(
                f"material must be a Material, not {self.material!r}: see load_material"
            )
        self._check_body()
        self._check_start()
        for key in ("wall", "back"):
            self._set(key, checked_face(key, getattr(self, key), self.material.temperature_unit))
        self._check_ablation()
        self._warn_of_doubtful_temperatures()

    @property
    def dimensions(self) -> int:
        """1 for a plane, 2 for a cylinder and 3 for a sphere."""
        return DIMENSIONS[self.geometry]

    def _set(self, key: str, value: Any) -> None:
        object.__setattr__(self, key, value)

    def _temperature(self, field: str, value: Any) -> float:
        return temperature(field, value, self.material.temperature_unit)

    def _check_body(self) -> None:
        self._set("geometry", choose("geometry", self.geometry, DIMENSIONS))
        self._set("radius", non_negative("radius", self.radius))
        if self.thickness is not None:
            self._set("thickness", positive("thickness", self.thickness))
        elif self.back is not None:
            raise InputError("back needs a thickness: without one the body has no back face")
        if self.geometry == "plane" and self.radius:
            raise InputError('radius needs geometry = "cylinder" or "sphere"')

        has_centre = self.geometry != "plane" and self.radius == 0
        on_axis = has_centre and self.geometry == "cylinder"
        if isinstance(self.back, LineSource) or (isinstance(self.wall, LineSource) and not on_axis):
            raise InputError(
                "a line source lies on the axis of a solid cylinder: give it as the wall, with "
                'geometry = "cylinder" and no radius'
            )
        if has_centre and not isinstance(self.wall, LineSource | None):
            raise InputError(
                f"a {self.geometry} has no wall at radius 0. Give the wall's radius; or leave the "
                "wall out (None), and describe the outer surface by thickness and back"
            )
        if self.wall is None and not has_centre:
            raise InputError("wall must be given: for an insulated one, give a heat flux of 0")

    def _check_start(self) -> None:
        start = self.initial_temperature
        if isinstance(start, Schedule | Curve):
            raise InputError(
                f"initial_temperature is a number or a function of x, not a {type(start).__name__}"
            )
        self._set("initial_temperature", checked("initial_temperature", start, self._temperature))
        if self.initial_phase is not None:
            with located("initial_phase"):
                phase = self.material.phases[phase_index(self.material, self.initial_phase)]
            self._set("initial_phase", phase.name)

    def _check_ablation(self) -> None:
        if getattr(self.ablation, "shape", None) == ():  # numpy's scalars
            self._set("ablation", self.ablation.item())  # type: ignore[attr-defined]
        if not isinstance(self.ablation, bool):
            raise InputError(f"ablation must be true or false, not {self.ablation!r}")
        if not self.ablation:
            return
        material, show = self.material, self.material.units.show
        if material.boils_at is not None:
            raise InputError(
                f"ablation needs the latent heat of boiling, and {material.name} only has boils_at."
                " In place of boils_at, add a vapour phase and a transition at "
                f"{show(material.boils_at, 'K')} with its latent_heat. Or, if it is the melt that "
                "leaves, just remove boils_at"
            )
        if not material.transitions:
            raise InputError("ablation needs a transition, at which the material leaves the wall")
        top, leaving = material.transitions[-1].temperature, material.phases[-1].name
        held = held_temperature(self.wall)
        if held is not None and any(value > top for value in known_values(held)):
            raise InputError(
                f"with ablation, the wall cannot be held above {show(top, 'K')}: the {leaving} "
                "leaves as it forms, so nothing would stand between the wall and the front, and "
                "the flux would be infinite. Give the wall a heat flux, convection or radiation"
            )
        starts_hot = any(value > top for value in known_values(self.initial_temperature))
        if starts_hot or self.initial_phase == leaving:
            raise InputError(
                f"with ablation, the body cannot start as the {leaving} that leaves: start at or "
                f"below {show(top, 'K')}"
            )

    def _warn_of_doubtful_temperatures(self) -> None:
        temperatures = given_temperatures(self)
        if not temperatures:
            return
        material, coldest, hottest = self.material, min(temperatures), max(temperatures)
        warn_beyond_data(material, coldest, hottest)
        if material.temperature_unit != "K" or not material.transitions:
            return
        is_cryogenic = coldest < _CRYOGENIC_COLDEST and hottest < _CRYOGENIC_HOTTEST
        if is_cryogenic and material.transitions[0].temperature > _EVERYDAY_TRANSITION:
            warn(
                f"no temperature here is above {hottest:g} K: if these are degrees Celsius, set "
                'temperature_unit = "C", as kelvin is expected'
            )

    def _tables(self) -> Tables:
        units = self.material.units
        start = describe_value(self.initial_temperature, "K", units, variable="x")
        rows = [("material", self.material.name)]
        if self.wall is not None:
            rows.append(("wall", describe(self.wall, units)))
        rows.append(("start", f"{start}, {self.initial_phase}" if self.initial_phase else start))
        rows.append(("body", self._describe_body()))
        if self.thickness:
            rows.append(("back", "insulated" if self.back is None else describe(self.back, units)))
        if self.ablation:
            rows.append(("ablation", f"the {self.material.phases[-1].name} leaves as it forms"))
        return [("Problem", rows)]

    def _describe_body(self) -> str:
        show = self.material.units.show
        if self.geometry == "plane":
            return f"{show(self.thickness, 'm')} thick" if self.thickness else "semi-infinite"
        inner = f"a radius of {show(self.radius, 'm')}" if self.radius else "its centre"
        outer = f"to {show(self.radius + self.thickness, 'm')}" if self.thickness else "outward"
        return f"a {self.geometry}, from {inner} {outer}"


def given_temperatures(problem: Problem) -> list[float]:
    """Those of the start and of held faces, as far as they are known without calling a function."""
    values = [problem.initial_temperature, *map(held_temperature, (problem.wall, problem.back))]
    return [number for value in values if value is not None for number in known_values(value)]


def starts_hotter(problem: Problem, cold: Zone, hot: Zone, drive: float) -> bool:
    """Whether a body that is exactly where two zones meet starts in the hotter one.

    `drive` is positive if the faces first heat the body, and negative if they first cool it.
    """
    named = problem.initial_phase
    if problem.ablation and hot.high == math.inf:  # that phase leaves as it forms
        return False
    sets_mass = problem.thickness is not None and not (cold.is_range or hot.is_range)
    if named in (cold.name, hot.name) and (cold.jump or sets_mass or drive == 0):
        return named == hot.name
    if cold.jump:  # the phase that the faces will change
        return drive < 0
    return drive > 0  # With no latent heat to hold it back, all of the body leaves at once.
