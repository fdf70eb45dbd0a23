"""The conditions at the two faces as numbers, and the breakpoints between which they are smooth."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.arrays import Array
from stefan_lib.model.conditions import STEFAN_BOLTZMANN, Condition, quantities, values_of
from stefan_lib.model.problem import Problem
from stefan_lib.model.units import ABSOLUTE_ZERO
from stefan_lib.solvers.signals import Signal

WALL, BACK = 0, 1  # the sides, wherever something is listed for each face


class Conditions(NamedTuple):
    """What a face is given, at one time or at many. Whatever it lacks is 0."""

    held: Any  # its temperature, if it is held
    q: Any  # W/m², or a line source's power in W/m
    h: Any
    ambient: Any  # of the convection
    emissivity: Any
    surroundings: Any  # the ambient temperature of the radiation


class Face:
    """The wall or the back. `signals` holds those of the `Conditions` that it has."""

    def __init__(self, name: str, condition: Condition | None, unit: str) -> None:
        self.name = name
        # Only radiation counts from here, and a dimensionless problem has none.
        self.absolute_zero = 0.0 if unit == "none" else ABSOLUTE_ZERO[unit]
        self.signals: dict[str, Signal] = {}
        for key, value in values_of(condition).items():
            what, _, check = quantities(unit)[key]
            column = "q" if key == "power" else key
            self.signals[column] = Signal(f"the {name}'s {what}", value, check)
        self.is_held = "held" in self.signals

    def at(self, times: ArrayLike, before: bool = False) -> Conditions:
        """An array of each condition. At a jump it has the later value, or the one `before`.

        A function that fails, or gives an impossible value, raises InputError.
        """
        times = np.asarray(times, dtype=float)
        return self._conditions(times, lambda signal: signal.at(times, before))

    def sampled(self, times: Array) -> Conditions:
        """The same for rising `times`, but a function is NaN from its first failure on."""
        return self._conditions(times, lambda signal: signal.sampled(times))

    def _conditions(self, times: Array, values: Callable[[Signal], Array]) -> Conditions:
        found = {key: values(signal) for key, signal in self.signals.items()}
        absent = np.broadcast_to(0.0, times.shape)
        return Conditions(*(found.get(key, absent) for key in Conditions._fields))

    def flux(self, given: Conditions, surface: Any) -> Any:
        """The heat (W/m²) that enters a face that is not held, at the temperature `surface`."""
        outside, inside = given.surroundings - self.absolute_zero, surface - self.absolute_zero
        radiated = given.emissivity * STEFAN_BOLTZMANN * (outside**4 - inside**4)
        return given.q + given.h * (given.ambient - surface) + radiated

    def drive(self, given: Conditions, surface: float) -> Array:
        """The flux into the face at the temperature `surface`, or how much hotter it is held.

        It is 0 wherever a function has failed.
        """
        return np.nan_to_num(given.held - surface if self.is_held else self.flux(given, surface))


def faces_of(problem: Problem) -> tuple[Face, Face]:
    """The wall and the back. One that the problem leaves out is insulated."""
    unit = problem.material.temperature_unit
    return Face("wall", problem.wall, unit), Face("back", problem.back, unit)


def breakpoints(faces: Iterable[Face], start: float, end: float) -> Array:
    """The times at which a step must end, in order, from `start` to `end` and with both.

    It warns of a function that may have pulses too short to be found, so call it once in a solve.
    """
    signals = [signal for face in faces for signal in face.signals.values()]
    found = [signal.breakpoints(start, end) for signal in signals]
    return np.unique(np.concatenate([[start, end], *found]))
