"""The sizes of a problem, against which runs at all tolerances measure their errors."""

import math
from dataclasses import replace

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.units import ABSOLUTE_ZERO
from stefan_lib.solvers.faces import BACK, WALL
from stefan_lib.solvers.initial import Start

RUNAWAY, OVER_HOTTEST = 1e5, 10  # K, and times the hottest given: beyond any use of the model
_EVEN_TIMES = 200  # beside the breakpoints, for a rough integral of a flux
_LEAST_SPAN = 1e-9  # of the temperature itself, which keeps tolerances clear of round-off
_LEAST_RISE = 1e-3  # of that without a transition: latent heat cannot hold a face for ever
_SPARE = 2  # times the most that could ablate, of which the heat is only a rough integral
_WARMING = 0.01  # of the sensible heat: counted beside the latent heat, in case that is tiny
_ROUND_OFF = 1e-13  # relative: a wall that is held no further above the top transition is at it


class Scales:
    """The body starts as one layer of `phase` and `depth`.

    `span` is the size of its differences in temperature, and a face must stay between the `floor`
    and the `ceiling`.
    """

    def __init__(self, start: Start) -> None:
        self.start, self.problem, self.material = start, start.problem, start.problem.material
        self._surface = float(start.profile[0])

        # Each signal is monotone between breakpoints, so these times show all that it does.
        just_before = np.nextafter(start.breakpoints[1:], -math.inf)
        evenly = np.linspace(0, start.t_end, _EVEN_TIMES, endpoint=False)
        self._times = np.unique(np.concatenate([start.breakpoints[:-1], just_before, evenly]))
        self._given = [face.sampled(self._times) for face in start.faces]

        if self.problem.ablation:
            self._refuse_hottest_phase()
        self.phase = int(start.zone_of(start.profile)[0])
        self.depth = start.depth + self._most_removed() / self.material.phases[self.phase].density
        span = max(np.ptp(start.profile), self._rise(WALL), self._rise(BACK))
        self.span = float(max(span, _LEAST_SPAN * abs(self._surface))) or 1.0  # or nothing happens
        self.floor, self.ceiling = ABSOLUTE_ZERO[self.material.temperature_unit], math.inf
        if not self.material.units.dimensionless:
            marks = [step.temperature for step in self.material.transitions]
            given = [*self._extremes(WALL), *self._extremes(BACK)]
            hottest = max(start.profile.max(), *marks, *given)
            self.ceiling = self.floor + max(RUNAWAY, OVER_HOTTEST * (hottest - self.floor))

    def _refuse_hottest_phase(self) -> None:
        """Show Problem the extremes of the functions, which it refuses as it would any number."""
        top = self.material.transitions[-1].temperature
        if self.start.profile.max() > top:
            replace(self.problem, initial_temperature=self.start.profile.max())
        hottest = max(self._extremes(WALL))
        if self.start.faces[WALL].is_held and hottest > top + _ROUND_OFF * abs(top):
            replace(self.problem, wall=hottest)

    def _integral(self, rates: Array) -> float:
        """An upper bound, over the run."""
        return float(np.diff(self._times) @ np.maximum(rates[:-1], rates[1:]))

    def _most_removed(self) -> float:
        """The mass that an endless body needs for ablation, with room to spare."""
        wall = self.start.faces[WALL]
        if self.problem.thickness or not self.problem.ablation or wall.is_held:
            return 0.0
        top = self.material.transitions[-1]
        most_heat = self._integral(np.maximum(wall.drive(self._given[WALL], top.temperature), 0))
        least_heat_capacity = min(phase.specific_heat for phase in self.material.phases)
        warming = least_heat_capacity * (top.temperature - self.start.profile.max())
        return float(_SPARE * most_heat / (top.latent_heat + _WARMING * warming))

    def _rise(self, side: int) -> float:
        """About how far a face's temperature will get from that at the start."""
        face, given = self.start.faces[side], self._given[side]
        drive = np.abs(face.drive(given, self._surface))
        if face.is_held or not drive.any():
            return float(drive.max())
        # A flux q raises a face by about q√t over the effusivity, until a transition slows it.
        phase = self.material.phases[self.phase]
        duration = self._integral(drive) / drive.max()
        rise = drive.max() * math.sqrt(phase.diffusivity * duration) / phase.conductivity
        for step in self.material.transitions:
            to_pass = abs(step.temperature - self._surface) + step.latent_heat / phase.specific_heat
            rise = min(rise, max(to_pass, _LEAST_RISE * rise))
        if not given.q.any():  # nor can it pass its surroundings
            rise = min(rise, max(abs(extreme - self._surface) for extreme in self._extremes(side)))
        return float(rise)

    def _extremes(self, side: int) -> tuple[float, float]:
        """The coldest and the hottest of the start at the wall, and all that a face is given."""
        keys = {"held", "ambient", "surroundings"} & self.start.faces[side].signals.keys()
        values = np.append([getattr(self._given[side], key) for key in keys], self._surface)
        return float(np.nanmin(values)), float(np.nanmax(values))
