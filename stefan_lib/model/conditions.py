"""What a face of the body is given: a temperature, or any of a flux, convection and radiation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stefan_lib.model.errors import InputError, finite, non_negative, zero_to_one
from stefan_lib.model.piecewise import Profile, Schedule
from stefan_lib.model.units import Units

Check = Callable[[str, Any], float]
Value = float | Callable[[float], float]

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m² K⁴)


def checked(field: str, value: Any, check: Check) -> Value:
    """Check a number or a table of them now. A function is checked as it is called."""
    if not callable(value):
        return check(field, value)
    for number in known_values(value):
        check(field, number)
    return value


def value_at(value: Value, time: float) -> float:
    return value(time) if callable(value) else value


def known_values(value: Value) -> Sequence[float]:
    """The values that can be told without calling a function."""
    if isinstance(value, Schedule | Profile):
        return value.values
    return () if callable(value) else (value,)


class Exchange:
    """A way for heat to cross a face. Those of different kinds can be added."""

    def __add__(self, other: Any) -> "Combined":
        if not isinstance(other, Exchange):
            raise InputError(
                f"only HeatFlux, Convection and Radiation can be added on a face, not {other!r}"
            )
        terms: list[Any] = []
        for ours, theirs in zip(parts(self), parts(other)):
            if ours and theirs:
                raise InputError(
                    f"a face takes one {type(ours).__name__}: merge the two into one, with a "
                    "Schedule or a function of time if need be"
                )
            terms.append(ours or theirs)
        return Combined(*terms)

    __radd__ = __add__


@dataclass(frozen=True)
class HeatFlux(Exchange):
    """A given flux of heat through a face. `Convection` and `Radiation` can be added to it.

    Parameters
    ----------
    q : float, Schedule or function of time
        In W/m², positive into the body.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> pulse = sl.HeatFlux(sl.Schedule([0, 1e-3, 1e-3], [1e8, 1e8, 0]))
    >>> wall = pulse + sl.Convection(20, 300) + sl.Radiation(0.4, 300)
    """

    q: Value

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checked("heat flux", self.q, finite))


@dataclass(frozen=True)
class Convection(Exchange):
    """A flux h (ambient − T) into the body, where T is the temperature of the face.

    Parameters
    ----------
    h : float, Schedule or function of time
        The heat-transfer coefficient, in W/(m² K).
    ambient : float, Schedule or function of time
        The temperature of the fluid, in the material's ``temperature_unit``.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> lake = sl.Problem(sl.load_material("water"), sl.Convection(20, 263.15), 277.15)
    """

    h: Value
    ambient: Value

    def __post_init__(self) -> None:
        object.__setattr__(self, "h", checked("h", self.h, non_negative))
        object.__setattr__(self, "ambient", checked("ambient", self.ambient, finite))


@dataclass(frozen=True)
class Radiation(Exchange):
    """A flux ε σ (ambient⁴ − T⁴) into the body, with both temperatures counted from absolute zero.

    Parameters
    ----------
    emissivity : float, Schedule or function of time
        ε, from 0 to 1.
    ambient : float, Schedule or function of time
        The temperature of the surroundings, in the material's ``temperature_unit``, which must
        be "K" or "C".

    Examples
    --------
    >>> import stefan_lib as sl
    >>> steel = sl.load_material("steel-316l")
    >>> sheet = sl.Problem(steel, sl.Radiation(0.4, 300), 1750, thickness=1e-3)
    """

    emissivity: Value
    ambient: Value

    def __post_init__(self) -> None:
        object.__setattr__(self, "emissivity", checked("emissivity", self.emissivity, zero_to_one))
        object.__setattr__(self, "ambient", checked("ambient", self.ambient, finite))


@dataclass(frozen=True)
class Combined(Exchange):
    """The sum of several exchanges on one face."""

    heat_flux: HeatFlux | None
    convection: Convection | None
    radiation: Radiation | None


@dataclass(frozen=True)
class LineSource:
    """Heat given off along the axis of a solid cylinder, in place of a wall.

    Parameters
    ----------
    power : float, Schedule or function of time
        In W per metre of the axis; negative for a sink.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> ice = sl.load_material("water")
    >>> wire = sl.Problem(ice, sl.LineSource(200), 253.15, geometry="cylinder")
    """

    power: Value

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", checked("power", self.power, finite))


Condition = Value | Exchange | LineSource


class Parts(NamedTuple):
    heat_flux: HeatFlux | None = None
    convection: Convection | None = None
    radiation: Radiation | None = None


def parts(face: Condition | None) -> Parts:
    """The exchanges on a face. A held or insulated one has none, nor has a line source."""
    if isinstance(face, Combined):
        return Parts(face.heat_flux, face.convection, face.radiation)
    if isinstance(face, HeatFlux):
        return Parts(heat_flux=face)
    if isinstance(face, Convection):
        return Parts(convection=face)
    if isinstance(face, Radiation):
        return Parts(radiation=face)
    return Parts()


def held_temperature(face: Condition | None) -> Value | None:
    """The temperature at which a face is held, if it is."""
    return None if isinstance(face, Exchange | LineSource) else face


def describe_value(value: Value, si: str, units: Units, variable: str = "time") -> str:
    if isinstance(value, Schedule | Profile):
        kind = "schedule" if isinstance(value, Schedule) else "profile"
        return f"a {kind} between {min(value.values):g} and {units.show(max(value.values), si)}"
    if callable(value):
        return f"a function of {variable}"
    return units.show(value, si, ".10g")


def describe(face: Condition, units: Units) -> str:
    if isinstance(face, LineSource):
        return f"a line source, {describe_value(face.power, 'W/m', units)}"
    if not isinstance(face, Exchange):
        return describe_value(face, "K", units)
    flux, convection, radiation = parts(face)
    terms = []
    if flux:
        terms.append(f"heat flux, {describe_value(flux.q, 'W/m²', units)}")
    if convection:
        h = describe_value(convection.h, "W/(m² K)", units)
        terms.append(f"convection, {h}, to {describe(convection.ambient, units)}")
    if radiation:
        emissivity = describe_value(radiation.emissivity, "", units)
        terms.append(f"radiation, emissivity {emissivity}, to {describe(radiation.ambient, units)}")
    return "; ".join(terms)
