"""What all solutions share: checked arguments, and fields that broadcast over x and t."""

import pickle
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.conditions import Exchange
from stefan_lib.model.display import Tabular
from stefan_lib.model.errors import InputError, warn
from stefan_lib.model.materials import warn_beyond_data
from stefan_lib.model.problem import Problem, given_temperatures
from stefan_lib.model.units import ABSOLUTE_ZERO
from stefan_lib.solvers.flow import Array

HOTTEST_WALL = 5000.0  # K: the most refractory solids known melt at little over 4,000 K


class Event(NamedTuple):
    """At `time` (s), a layer of `phase` does what `kind` says.

    That is "appears" or "vanishes"; or, with ablation, "starts to leave" or "stops leaving".
    """

    time: float
    phase: str
    kind: str


class EnergyBalance(NamedTuple):
    """The heat let in through the faces since the start, beside the enthalpy gained.

    Both are in J/m² for a plane, J/m for a cylinder and J for a sphere. The gain includes
    that of any mass that has left. `error` is their difference over the most heat ever in play.
    """

    heat_in: float
    enthalpy_gain: float
    error: float


def within(name: str, values: ArrayLike, low: float, high: float, unit: str) -> Array:
    """`values` as floats, refused if they lie outside the range by more than round-off."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    if array.size == 0:
        return array
    least, most = array.min(), array.max()
    for value in (least, most):
        if not (np.isfinite(value) and low * (1 - 1e-12) <= value <= high * (1 + 1e-12)):
            limits = f"at least {low:.10g}" if high == np.inf else f"{low:.10g} to {high:.10g}"
            limits = f"{limits} {unit}".rstrip()
            raise InputError(f"{name} must be finite and {limits}, not {value:.10g}")
    return array if low <= least and most <= high else np.clip(array, low, high)


def warn_about_range(problem: Problem, coldest: float, hottest: float) -> None:
    """Warn if a run's temperatures left its material's data, or what any wall could stand."""
    material = problem.material
    warn_beyond_data(material, coldest, hottest)
    heated = isinstance(problem.wall, Exchange) or isinstance(problem.back, Exchange)
    if problem.ablation or material.units.dimensionless or not heated:
        return
    limit = HOTTEST_WALL + ABSOLUTE_ZERO[material.temperature_unit]
    if hottest > max([limit, *given_temperatures(problem)]) + 1:
        warn(
            f"a closed wall reaches {material.units.show(hottest, 'K', ',.0f')}, which no real "
            "material could stand: nothing can escape there, so the heat piles up. To let the "
            "hottest phase leave a plane wall as it forms, set ablation=True"
        )


class Solution(Tabular):
    """What every solver returns.

    Attributes
    ----------
    problem : Problem
    solver : str
        "exact", "tracking", "enthalpy" or "fixed_grid".
    t_start, t_end : float
        The times (s) between which it can be asked.
    """

    solver: ClassVar[str]
    problem: Problem
    t_start: float = 0.0
    t_end: float = np.inf

    def fronts(self, t: ArrayLike) -> Array:
        """Front positions (m) from the wall outward; for an array of times, a row for each."""
        raise NotImplementedError

    def temperature(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In the material's ``temperature_unit``, at `x` (m) and `t` (s), which broadcast."""
        raise NotImplementedError

    def phases(self, t: float) -> tuple[str, ...]:
        """The phase of each layer at time `t`, from the wall outward."""
        raise NotImplementedError

    def _times(self, t: ArrayLike) -> Array:
        return within("t", t, self.t_start, self.t_end, self.problem.material.units.of("s"))

    def _arguments(self, x: ArrayLike, t: ArrayLike, length: float = np.inf) -> tuple[Array, Array]:
        x = within("x", x, self.problem.radius, length, self.problem.material.units.of("m"))
        t = self._times(t)
        try:
            np.broadcast_shapes(x.shape, t.shape)
        except ValueError:
            raise InputError(
                f"x has the shape {x.shape} and t {t.shape}, which do not broadcast: "
                "for a row at each time, pass t[:, None]"
            ) from None
        return x, t

    def _time_by_time(
        self,
        profile: Callable[[Array, float], Any],
        x: ArrayLike,
        t: ArrayLike,
        length: float = np.inf,
    ) -> Any:
        """Broadcast a function that takes many points but only one time."""
        x, t = np.broadcast_arrays(*self._arguments(x, t, length))
        points, times, result = x.ravel(), t.ravel(), np.empty(x.size)
        order = np.argsort(times, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(times[order])) + 1):
            if group.size:
                result[group] = profile(points[group], float(times[group[0]]))
        return result.reshape(x.shape)[()]


class Run(Solution):
    """A history in which layers come and go, from front tracking or the enthalpy method.

    Attributes
    ----------
    events : list of Event
        The births and deaths of layers, in order of time.
    error : float or None
        An estimate of the fronts' relative error. A run that stopped early has None.
    """

    events: list[Event]
    error: float | None

    def __getstate__(self) -> dict[str, Any]:
        """The problem may hold a lambda, which only cloudpickle can store."""
        import cloudpickle

        return vars(self) | {"problem": cloudpickle.dumps(self.problem)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, problem=pickle.loads(state["problem"]))

    @property
    def times(self) -> Array:
        """The ends of the steps, in s."""
        raise NotImplementedError

    def thicknesses(self, t: float) -> dict[str, float]:
        """The total thickness (m) of each of the material's phases. An endless one has inf."""
        raise NotImplementedError

    def masses(self, t: float) -> dict[str, float]:
        """Each phase's mass: in kg/m² for a plane, kg/m for a cylinder and kg for a sphere."""
        raise NotImplementedError

    def removed(self, t: ArrayLike) -> Any:
        """The mass (kg/m²) that has left the wall by `t`, which is 0 without ablation."""
        return np.zeros_like(self._times(t))[()]

    def energy_balance(self, t: float | None = None) -> EnergyBalance:
        """The heat let in through the faces beside the enthalpy gained, by `t` or by the end."""
        raise NotImplementedError

    def density(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In kg/m³, at `x` (m) and `t` (s), which broadcast."""
        raise NotImplementedError

    def heat_flux(self, x: ArrayLike, t: ArrayLike) -> Any:
        """−κ ∂T/∂x in W/m², positive away from the wall, at `x` (m) and `t` (s)."""
        raise NotImplementedError

    def enthalpy(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In J/kg from the coldest phase at its transition, at `x` (m) and `t` (s)."""
        raise NotImplementedError

    def velocity(self, x: ArrayLike, t: ArrayLike) -> Any:
        """In m/s, positive away from the wall, at `x` (m) and `t` (s), which broadcast."""
        raise NotImplementedError

    def pressure(self, x: ArrayLike, t: ArrayLike, length: float = 1.0) -> Any:
        """In Pa above that at the back, or in an endless body at an open end at `length` (m)."""
        raise NotImplementedError
