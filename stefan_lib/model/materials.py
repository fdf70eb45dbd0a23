"""Materials: phases with constant properties, and the transitions between them."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Any

from stefan_lib.model.display import Tables, Tabular
from stefan_lib.model.errors import (
    InputError,
    StefanWarning,
    choose,
    folded,
    kelvin,
    positive,
    text,
)

_EVERYDAY_NAMES = {"solid-liquid": "melting", "liquid-vapour": "boiling"}


@dataclass(frozen=True)
class Phase:
    """Density in kg/m³, conductivity in W/(m K), specific heat in J/(kg K)."""

    name: str
    density: float
    conductivity: float
    specific_heat: float

    def __post_init__(self) -> None:
        text("name", self.name)
        for key in ("density", "conductivity", "specific_heat"):
            object.__setattr__(self, key, positive(f"{self.name} {key}", getattr(self, key)))

    @property
    def diffusivity(self) -> float:
        """α = κ/(ρC), in m²/s."""
        return self.conductivity / (self.density * self.specific_heat)


@dataclass(frozen=True)
class Transition:
    """`latent_heat` (J/kg) is the jump in enthalpy at `temperature` (K), as handbooks list it."""

    temperature: float
    latent_heat: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "temperature", kelvin("temperature", self.temperature))
        object.__setattr__(self, "latent_heat", positive("latent_heat", self.latent_heat))


@dataclass(frozen=True)
class Material(Tabular):
    """Phases and the transitions between them, both from cold to hot.

    `freezes_at` and `boils_at` mark where data that lack a solid or a vapour stop being valid.
    """

    name: str
    phases: Sequence[Phase]
    transitions: Sequence[Transition]
    _: KW_ONLY
    freezes_at: float | None = None
    boils_at: float | None = None
    source: str = ""
    caution: str = ""

    def __post_init__(self) -> None:
        text("name", self.name)
        for key, kind in (("phases", Phase), ("transitions", Transition)):
            items = getattr(self, key)
            if not isinstance(items, Sequence) or not all(isinstance(i, kind) for i in items):
                raise InputError(f"{key} must be a list of {kind.__name__} objects")
            object.__setattr__(self, key, tuple(items))
        if len(self.phases) != len(self.transitions) + 1:
            raise InputError(
                f"there are {len(self.phases)} phases and {len(self.transitions)} transitions: "
                "give at least one phase, and one transition between each two"
            )
        if len({folded(phase.name) for phase in self.phases}) < len(self.phases):
            raise InputError("two phases have the same name: give each its own")
        for key in ("source", "caution"):
            if getattr(self, key) != "":
                text(key, getattr(self, key))
        for key in ("freezes_at", "boils_at"):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, kelvin(key, getattr(self, key)))
        marks = [self.freezes_at, *(t.temperature for t in self.transitions), self.boils_at]
        for cold, hot in pairwise(mark for mark in marks if mark is not None):
            if cold >= hot:
                raise InputError(
                    f"transitions are out of order: the temperature {cold:g} K comes before "
                    f"{hot:g} K; list them from cold to hot, between any freezes_at and boils_at"
                )

    @classmethod
    def from_reference(
        cls,
        name: str,
        phases: Sequence[Phase],
        transitions: Sequence[Transition],
        reference_temperature: float,
        **notes: Any,
    ) -> "Material":
        """Build from latent heats in the paper's form, counted from a reference temperature T_r.

        The jump at a transition is then L + (C_hot − C_cold)(T_transition − T_r).
        """
        given = cls(name, phases, transitions, **notes)
        reference = kelvin("reference_temperature", reference_temperature)
        jumps = []
        for step, (cold, hot) in zip(given.transitions, pairwise(given.phases)):
            sensible = (hot.specific_heat - cold.specific_heat) * (step.temperature - reference)
            field = f"latent_heat at {step.temperature:g} K, moved from the reference_temperature,"
            jumps.append(Transition(step.temperature, positive(field, step.latent_heat + sensible)))
        return replace(given, transitions=jumps)

    def vary(self, part: str, /, **properties: float) -> "Material":
        """A copy with one phase or transition changed: `vary("vapour", density=1.0)`.

        A transition is "melting", "boiling", or its two phases, as in "solid-liquid".
        """
        parts: list[Any] = [*self.phases, *self.transitions]
        for key, value in properties.items():
            i, name = find_property(self, part, key)
            parts[i] = replace(parts[i], **{name: value})
        split = len(self.phases)
        return replace(self, phases=parts[:split], transitions=parts[split:])

    def _tables(self) -> Tables:
        phases: list[Sequence[object]] = [("phase", "ρ (kg/m³)", "κ (W/(m K))", "C (J/(kg K))")]
        phases += [(p.name, p.density, p.conductivity, p.specific_heat) for p in self.phases]
        steps: list[Sequence[object]] = [("between", "T (K)", "latent heat (J/kg)")]
        steps += [
            (f"{cold.name} and {hot.name}", step.temperature, step.latent_heat)
            for step, (cold, hot) in zip(self.transitions, pairwise(self.phases))
        ]
        return [(self.name, phases), ("Transitions", steps)]


def find_property(material: Material, part: str, key: str) -> tuple[int, str]:
    """Its owner's place among the phases and then the transitions, and its proper name."""
    count = len(material.phases)
    places = {phase.name: i for i, phase in enumerate(material.phases)}
    for i, (cold, hot) in enumerate(pairwise(material.phases), start=count):
        pair = f"{cold.name}-{hot.name}"
        places |= {pair: i, _EVERYDAY_NAMES.get(folded(pair), pair): i}
    i = places[choose("phase or transition", part, places)]
    known = Phase.__match_args__[1:] if i < count else Transition.__match_args__
    return i, choose("property", key, known)


def phase_index(material: Material, name: str) -> int:
    names = [phase.name for phase in material.phases]
    return names.index(choose("phase", name, names))


def stable_phase(material: Material, temperature: float, hotter: bool = False) -> int:
    """Index of the stable phase; exactly at a transition, the colder one unless `hotter`."""
    return sum(
        step.temperature < temperature or (hotter and step.temperature == temperature)
        for step in material.transitions
    )


def enthalpy(material: Material, phase: int, temperature: Any) -> Any:
    """J/kg, counted from the coldest phase at its transition (the paper's, with T_r = T_m)."""
    level, start = 0.0, material.transitions[0].temperature if material.transitions else 0.0
    for below, step in zip(material.phases[:phase], material.transitions):
        level += below.specific_heat * (step.temperature - start) + step.latent_heat
        start = step.temperature
    return level + material.phases[phase].specific_heat * (temperature - start)


def warn_beyond_data(material: Material, coldest: float, hottest: float) -> None:
    limits = (
        ("freezes", material.freezes_at, coldest, -1),
        ("boils", material.boils_at, hottest, 1),
    )
    for verb, limit, reached, side in limits:
        if limit is not None and side * (reached - limit) > 0:
            warnings.warn(
                f"{material.name} {verb} at {limit:g} K, where the range of its data ends, but "
                f"this problem reaches {reached:.6g} K: that change of phase is left out",
                StefanWarning,
                stacklevel=4,
            )
