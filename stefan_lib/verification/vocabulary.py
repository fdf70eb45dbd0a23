"""The names and units by which programs head their columns."""

import re
import unicodedata
from typing import NamedTuple

from stefan_lib.model.errors import InputError

# Each unit as (factor, offset) to SI, under the spelling that `_plain` gives it.
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}
_TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_FACTORS = {
    "length": _LENGTHS,
    "time": _TIMES,
    "velocity": {f"{name}/s": factor for name, factor in _LENGTHS.items()},
    "density": {"kg/m3": 1.0, "g/cm3": 1e3},
    "pressure": {"pa": 1.0, "n/m2": 1.0, "kpa": 1e3, "mpa": 1e6, "bar": 1e5, "atm": 101325.0},
}
UNITS = {kind: {k: (v, 0.0) for k, v in units.items()} for kind, units in _FACTORS.items()}
UNITS["temperature"] = {"k": (1.0, 0.0), "c": (1.0, 273.15), "f": (5 / 9, 459.67 * 5 / 9)}
SI = {"temperature": "K", "velocity": "m/s", "density": "kg/m³", "pressure": "Pa", "front": "m"}

_SPELLINGS = {
    r"^(o|deg(rees?)?|[^\x00-\x7f]+)(?=[ckf])": "",  # ° as any code page has it
    r"met(re|er)s?": "m",
    r"^(μ|micro)(?=[ms])|^micro(?=n)": "u",
    r"^uns?$": "um",
    r"^milli": "m",
    r"^centi(?=m)": "c",
    r"sec(ond)?s?$": "s",
    r"^(kelvin|celsius|fahrenheit|hours?|days?)$": lambda match: match[0][0],
    r"^minutes?$": "min",
    r"^pascals?$": "pa",
    r"^(.?m)s-1$": r"\1/s",
    r"^kgm-3$": "kg/m3",
}
_NAMES = {
    "position": r"xc?|points0|arclength|(x?(pos(ition)?|coord(inates?)?)x?)|distance|depth|coords0",
    "arc": r"arclength|distance",
    "sideways": r"[yz]|points[12]|[yz]coord(inate)?|coord(inate)?[yz]",
    "time": r"(flow|solution|physical|sim(ulation)?)?time",
    "temperature": r"t|(static)?temp(erature)?",
    "velocity": r"[uv][x0]?|(x|axial)?vel(ocity)?(field)?[x0]?|xcomponentofvelocity",
    "density": r"rho|ρ|density",
    "pressure": r"p|(static)?pressure",
    "not a front": r".*(exact|analyt|theor|ref|err|veloc|speed|rate|temp|flux).*|t(int|front).*|dt",
    "front": r"s\d?|.*(front|interface|position).*|x\d?",
}


class Heading(NamedTuple):
    name: str  # without its unit and time
    unit: str | None
    time: float | None  # COMSOL's "@ t=5"


def _plain(unit: str) -> str:
    unit = re.sub(r"[\s^*·.()\[\]]", "", unicodedata.normalize("NFKC", unit)).lower()
    for pattern, replacement in _SPELLINGS.items():
        unit = re.sub(pattern, replacement, unit)  # type: ignore[call-overload]
    return unit


def is_unit(text: str) -> bool:
    return any(_plain(text) in units for units in UNITS.values())


def conversion(unit: str, kind: str, option: str) -> tuple[float, float]:
    """The factor and offset that take a value in `unit` to SI."""
    if _plain(unit) not in UNITS[kind] or unit.strip() in ("mPa", "Mm"):
        raise InputError(
            f"{unit!r} is not a known unit of {kind}: give {option} with one of "
            f"{', '.join(UNITS[kind])}"
        )
    return UNITS[kind][_plain(unit)]


def heading(text: str) -> Heading:
    """Take apart "T (K) @ t=5", "x [mm]", "x/mm" or "T_C"."""
    name, _, after = text.partition("@")
    stamp = re.search(r"\bt(?:ime)?\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(\w*)", after, re.I)
    time = None
    if stamp and re.fullmatch(r"[-+]?\d*\.?\d+\.?(e.*)?", stamp[1], re.I):
        time = float(stamp[1]) * conversion(stamp[2] or "s", "time", "the heading")[0]
    name = name.strip()
    if match := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", name):
        is_argument = re.fullmatch(r"\s*(x|t|x\s*,\s*t|\d|-|t\s*=.*|)\s*", match[2])
        return Heading(match[1], None if is_argument else match[2].strip(), time)
    for split in re.finditer(r"\s+in\s+|\s*[_/,]\s*|\s+", name[:200]):
        if split.start() and is_unit(name[split.end() :]) and name[split.end() :] != "in":
            return Heading(name[: split.start()], name[split.end() :], time)
    return Heading(name, None, time)


def means(text: str, quantity: str) -> bool:
    """Whether a heading is a usual name of the quantity."""
    name = re.sub(r"[\W_]", "", heading(text).name).lower()
    return bool(re.fullmatch(_NAMES[quantity], name))
