"""What front tracking and the enthalpy method share: a run's start, its errors and its warnings."""

import pickle
from functools import cached_property
from typing import Any

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.conditions import Exchange
from stefan_lib.model.display import Rows, Tables
from stefan_lib.model.errors import InputError, positive, warn
from stefan_lib.model.materials import warn_beyond_data
from stefan_lib.model.problem import Problem, given_temperatures
from stefan_lib.model.units import ABSOLUTE_ZERO
from stefan_lib.solvers.abilities import FUNCTIONS, require
from stefan_lib.solvers.initial import Start
from stefan_lib.solvers.solution import Event, Solution

HOTTEST_WALL = 5000.0  # K: the most refractory solids known melt at little over 4,000 K
LEEWAY = 1.0  # K: a face may come to rest at a given temperature, and pass it by a run's error
UNRESOLVED = 0.02  # an error in a front that would show in a plot of that time,
WORSE = 3.0  # if it is also this many times the run's own `error`, which may be large by choice
EARLY = 0.1  # of a run: before that, one that ends sooner does much better
NO_DIGIT = 0.2  # Two runs that differ by more than this have not begun to converge.
STAIRS = 3  # steps on either side that count for an error, as two runs may cross by chance
STRAY = 0.1  # the share of the times asked that may be unresolved, as where a history begins
LISTED = 10  # events at either end of a long run, which then prints on one screen
BATCH = 5000  # times at which two runs are compared at once, which bounds the memory


def checked_start(problem: Problem, t_end: float, solver: str | None = None) -> Start:
    """The start of a run, unless an argument is bad or the `solver` does not take the problem."""
    if not isinstance(problem, Problem):
        name = FUNCTIONS[solver] if solver else "solve"
        raise InputError(f"{name} takes a Problem, not {type(problem).__name__}: see load_case")
    start = Start(problem, positive("t_end", t_end))
    if solver:
        require(problem, solver, start=start)
    return start


class Run(Solution):
    """A history in which layers come and go, from front tracking or the enthalpy method."""

    mismatch: float = 0.0  # the solver's start against the profile: see `Start.mismatch`
    _compared: Array = np.empty(0)  # some times,
    _errors: Array = np.empty(0)  # and the fronts' errors then

    def __getstate__(self) -> bytes:
        """The problem may hold a lambda, which only cloudpickle can store."""
        import cloudpickle

        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def compare(self, coarse: "Run", times: Array, restarts: Array, share: float = 1.0) -> None:
        """For a solver: take the error at each of the rising `times` from a `coarse` run.

        It is that `share` of their difference. `restarts` are the start, and the times at which a
        face jumps.
        """
        times = times[(times > self.t_start) & (times <= coarse.t_end)]
        if not len(times):
            return
        batches = np.array_split(times, 1 + len(times) // BATCH)
        errors = np.concatenate([self._differences(coarse, batch) for batch in batches])
        self._errors = np.where(errors < NO_DIGIT, share * errors, 1.0)
        self._compared, self._restarts = times, restarts

    def _edges(self, t: Array) -> Array:
        """A row for each time, of each layer's far edge. A shorter row starts with NaN."""
        raise NotImplementedError

    def _fronts(self, t: Array) -> Any:
        fronts = self._edges(t)[..., :-1]
        missing = np.isnan(fronts)
        return np.ma.masked_array(np.nan_to_num(fronts), missing) if missing.any() else fronts

    def _back(self, t: Array) -> Array:
        return super()._back(t) if self.problem.thickness is None else self._edges(t)[..., -1]

    def _differences(self, other: "Run", times: Array) -> Array:
        """The largest in any front, over its distance from the nearer face; 1 if one lacks it."""
        ours, theirs = self._edges(times), other._edges(times)
        is_alike = np.isfinite(ours).sum(axis=1) == np.isfinite(theirs).sum(axis=1)
        common = min(ours.shape[1], theirs.shape[1])
        ours, theirs = ours[:, -common:], theirs[:, -common:]
        sizes, gaps = ours[:, :-1] - self.problem.radius, np.abs(ours - theirs)[:, :-1]
        if self.problem.thickness is not None:
            ours, theirs = (edges[:, -1:] - edges[:, :-1] for edges in (ours, theirs))
            gaps = np.where(ours < sizes, np.abs(ours - theirs), gaps)
            sizes = np.minimum(ours, sizes)
        shares = np.divide(gaps, sizes, out=np.ones_like(gaps), where=sizes > 0)
        largest = np.where(np.isnan(gaps), 0.0, shares).max(axis=1, initial=0.0)
        return np.where(is_alike, largest, 1.0)

    def _place(self, t: Any) -> Any:
        """The first of the compared times that is no earlier than `t`, or else the last."""
        return np.minimum(np.searchsorted(self._compared, t), len(self._compared) - 1)

    def _error_at(self, t: float) -> float | None:
        if self.error is None or not len(self._compared):
            return self.error
        if t == self.t_start:
            return self.mismatch
        place = self._place(t)
        nearby = self._errors[max(place - STAIRS, 0) : place + STAIRS]
        return float(max(nearby.max(), self.mismatch))

    @cached_property
    def _unresolved(self) -> Any:
        """For each compared time, whether its error is large, and not for a mere moment.

        It must be so at most times from half to twice the age since the last restart. So a layer's
        birth or death, at which any error is large beside the layer, does not count.
        """
        times, is_large = self._compared, self._errors > max(UNRESOLVED, WORSE * self.error)
        following = np.searchsorted(self._restarts, times)
        origins, ends = self._restarts[following - 1], np.append(self._restarts, np.inf)[following]
        first = np.searchsorted(times, origins + (times - origins) / 2)
        last = np.searchsorted(times, np.minimum(2 * times - origins, ends), side="right")
        large_before = np.append(0, np.cumsum(is_large))
        return large_before[last] - large_before[first] > (last - first) / 2

    def _warn_if_unresolved(self, t: Array) -> None:
        if self.error is None or not len(self._compared):
            return
        doubtful = t[self._unresolved[self._place(t)] & (t > self.t_start)]
        if len(doubtful) and STRAY * t.size >= 1:  # Its own steps crowd at the start of a history.
            doubtful = np.setdiff1d(doubtful, self.times)
        if len(doubtful) <= STRAY * t.size:
            return
        time = float(doubtful.max())
        error, show = self._error_at(time), self.problem.material.units.show
        if not error or error <= UNRESOLVED:
            return
        extent = f"may be off by {error:.0%}" if error < 1 else "may have no correct digit"
        cure = "solve again with more cells and steps, or by tracking with a smaller rtol"
        if time < EARLY * self.t_end:
            cure = f"solve again with t_end = {time:g}"
        warn(
            f"this run to {show(self.t_end, 's')} does not resolve t = {show(time, 's')}, where "
            f"the fronts {extent}: {cure}"
        )

    def _summary(self, method: str, details: Rows, digits: int) -> Tables:
        """The tables that print a run, with a solver's own `details`, and `digits` in a time."""
        units = self.problem.material.units
        rows = [
            ("time", f"{units.show(self.t_start, 's')} to {units.show(self.t_end, 's')}"),
            *details,
            ("layers at the end", " | ".join(self.phases(self.t_end)) or "none: burnt through"),
        ]
        if self.problem.ablation:
            rows.append(("mass removed", units.show(self.removed(self.t_end), "kg/m²", ".7g")))
        if self.error is not None:
            rows.append(("estimated error of the fronts", f"{self.error:.0e}"))
        tables = [(f"{method} for {self.problem.material.name}", rows)]
        events = [(f"{x.time:.{digits}g}", f"{x.phase} {x.kind}") for x in self.events]
        if len(between := events[LISTED:-LISTED]) > 1:
            events[LISTED:-LISTED] = [("…", f"{len(between):,} more")]
        if events:
            tables.append(("Events", [(units.label("t", "s"), "event"), *events]))
        return tables


def largest_delay(ours: list[Event], theirs: list[Event]) -> float | None:
    """The most (s) by which two runs differ on when an event is; None if their events differ."""
    first, second = (sorted(run, key=lambda e: (e.phase, e.kind, e.time)) for run in (ours, theirs))
    if [(e.phase, e.kind) for e in first] != [(e.phase, e.kind) for e in second]:
        return None
    return max((abs(a.time - b.time) for a, b in zip(first, second)), default=0.0)


def warn_about_range(problem: Problem, coldest: float, hottest: float) -> None:
    """Warn if a run's temperatures left its material's data, or what any wall could stand."""
    material = problem.material
    warn_beyond_data(material, coldest, hottest)
    heated = isinstance(problem.wall, Exchange) or isinstance(problem.back, Exchange)
    if problem.ablation or material.units.dimensionless or not heated:
        return
    limit = HOTTEST_WALL + ABSOLUTE_ZERO[material.temperature_unit]
    if hottest > max([limit, *given_temperatures(problem)]) + LEEWAY:
        warn(
            f"a closed wall reaches {material.units.show(hottest, 'K', ',.0f')}, which no real "
            "material could stand: nothing can escape there, so the heat piles up. To let the "
            "hottest phase leave a plane wall as it forms, set ablation=True"
        )
