"""The kinds of comparison. Each holds one run's samples, and knows what a solution has for them.

`Profile`, `ProbeHistory` and `FrontHistory` are here, and the two of a fraction in `fractions`.
"""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from stefan_lib.model.arrays import Array, root_mean_square
from stefan_lib.model.conditions import LineSource
from stefan_lib.model.errors import InputError, count
from stefan_lib.readers.lookup import span
from stefan_lib.readers.units import converted
from stefan_lib.solvers.solution import Solution
from stefan_lib.verification.norms import ROUND_OFF, local_spacing, norms
from stefan_lib.verification.options import Options
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison

_FLAT = 0.01  # of the case's range of temperature: the least that counts as something to see
_SIGMAS = 1.5  # standard deviations make up a temperature's size, as it has no natural zero


@dataclass
class ReadLog:
    """What was read from one run, in words, and what should be said about it."""

    format: str
    remarks: list[str]
    warnings: list[str]
    rows: Any  # those of the table that are of this run, time and probe
    units: dict[str, str]  # that lengths, times and temperatures were in, by "m", "s" and "K"
    columns: list[str] = field(default_factory=list)
    time: str = ""

    def size(self, si: str) -> float:
        """The metres in the data's unit of length, or the seconds in that of time."""
        return converted(1.0, self.units[si], si, "--x-unit" if si == "m" else "--time-unit")

    def in_words(self) -> dict[str, str]:
        words = {"format": self.format, "columns": "; ".join(self.columns), "time": self.time}
        return words | ({"remarks": "; ".join(self.remarks)} if self.remarks else {})


@dataclass(frozen=True)
class Samples:
    """What the kinds share. All but the profiles are histories."""

    is_history: ClassVar[bool] = True
    points: Array  # sorted: times, or a profile's distances from the wall or the centre
    values: Array  # a column for each front, or just one
    weights: Array
    spacing: float
    options: Options  # that it was read with
    log: ReadLog
    places: Array | None = None  # x, y and z, for a field in space

    @property
    def latest(self) -> float:
        return float(self.points[-1])

    @property
    def farthest(self) -> float:
        """The greatest distance at which a field was sampled."""
        return 0.0

    def rows(self, kept: Any) -> Self:
        places = None if self.places is None else self.places[kept]
        points, values, weights = self.points[kept], self.values[kept], self.weights[kept]
        return replace(self, points=points, values=values, weights=weights, places=places)

    def later(self, shift: float) -> Self:
        """By a clock that is so far ahead. What then falls before the start is at the start."""
        return replace(self, points=np.maximum(self.points + shift, 0))

    def comparable(self, reference: Reference) -> Self:
        """In the shape of the reference, and without what that has no value for."""
        raise NotImplementedError

    def expected(self, solution: Solution) -> Array:
        """A solution's values at the points, shaped as the run's own."""
        raise NotImplementedError

    def _field(self, solution: Solution, x: Any, t: Any) -> Array:
        if self.options.field == "pressure":
            return solution.pressure(x, t, self.options.length)[:, None]
        return getattr(solution, self.options.field)(x, t)[:, None]

    def measured(self, name: str, reference: Reference) -> Comparison:
        expected = self.expected(reference.solution)
        own = reference.own_error(self.expected, expected, self.weights, self.options.quantity)
        return Comparison(
            name,
            len(self.points),
            float(self.spacing),
            *norms(self.weights, self.values - expected),
            at=self.points,
            values=self.values,
            expected=expected,
            read=self.log.in_words(),
            reference_error=own,
            places=self.places,
        )

    def size(self, expected: Array, solution: Solution) -> float:
        """How much there is to see in the reference, for an L2 error to be held against."""
        size = root_mean_square(expected, self.weights)
        if self.options.field != "temperature":
            return size
        mean = np.average(expected[:, 0], weights=self.weights)
        deviation = root_mean_square(expected - mean, self.weights)
        return max(_SIGMAS * deviation, _FLAT * self.temperature_range(solution), ROUND_OFF * size)

    def temperature_range(self, solution: Solution) -> float:
        """The case's own, from the wall to the farthest point, at the start and at the end."""
        x, t = np.meshgrid([solution.problem.radius, self.farthest], [0.0, self.latest])
        return span(solution.temperature(x, t))


@dataclass(frozen=True, kw_only=True)
class Profile(Samples):
    """A field at one time: along a line, in space, or on a mesh."""

    is_history = False
    time: float

    @property
    def latest(self) -> float:
        return self.time

    @property
    def farthest(self) -> float:
        return float(self.points[-1])

    def later(self, shift: float) -> Self:
        return replace(self, time=self.time + shift)

    def comparable(self, reference: Reference) -> Self:
        """On a line source the temperature has no bound."""
        if not isinstance(reference.solution.problem.wall, LineSource):
            return self
        on_the_axis = self.points <= ROUND_OFF * self.spacing
        if lost := np.count_nonzero(on_the_axis):
            self.log.warnings.append(f"left out {lost} points that lie on the line source")
        return self.rows(~on_the_axis)

    def expected(self, solution: Solution) -> Array:
        return self._field(solution, self.points, self.time)


@dataclass(frozen=True, kw_only=True)
class ProbeHistory(Samples):
    """A field at one point."""

    probe: float

    @property
    def farthest(self) -> float:
        return self.probe

    def comparable(self, reference: Reference) -> Self:
        if self.probe == 0 and isinstance(reference.solution.problem.wall, LineSource):
            raise InputError("the probe is on the line source, where the temperature has no bound")
        return self

    def expected(self, solution: Solution) -> Array:
        return self._field(solution, self.probe, self.points)


@dataclass(frozen=True, kw_only=True)
class FrontHistory(Samples):
    """The positions of fronts."""

    needs_a_scale: bool = False  # the values are named as an amount, and none was given
    fronts: int = 0  # of the reference, once the run is `comparable`

    def comparable(self, reference: Reference) -> Self:
        reference.require_a_front()
        run, fronts, chosen = self._while_fronts_are_clear(reference), reference.fronts, None
        # Fronts cannot pass each other, so their columns can be told apart by position.
        values = run.values[:, np.argsort(run.values.mean(axis=0))]
        if self.options.front is not None:
            chosen = count("front", self.options.front, fronts)
            values = values[:, [chosen - 1]] if values.shape[1] == fronts else values
        if values.shape[1] != (1 if chosen else fronts):
            raise InputError(
                f"the case has {fronts} front(s), and the data {run.values.shape[1]} "
                f"({'; '.join(run.log.columns)}). Choose each with --column; if only one of "
                "several is there, say which with --front, counting from 1 at the wall; if it is "
                "the amount of a phase, add --field fraction"
            )
        return replace(run, values=values, fronts=fronts)

    def _while_fronts_are_clear(self, reference: Reference) -> Self:
        """It is clear which is which while all exist, or the rest have yet to leave the wall."""
        solution = reference.solution
        clear = np.ma.count(solution.fronts(self.points, warn=False), axis=1) == reference.fronts
        if solution.problem.back is None:
            deaths = [event.time for event in solution.events if event.kind == "vanishes"]
            clear |= self.points < min(deaths, default=np.inf)
        if clear.all():
            return self
        if len(np.unique(self.points[clear])) < 2:
            raise InputError("the data miss the times at which all of the case's fronts exist")
        self.log.warnings.append(
            f"left out {np.count_nonzero(~clear)} rows, at times when a front of the case does not "
            "exist"
        )
        return replace(self.rows(clear), weights=local_spacing(self.points[clear]))

    def expected(self, solution: Solution) -> Array:
        wall = solution.problem.radius  # where a front is that is yet to be born
        born = np.ma.filled(solution.fronts(self.points, warn=False), wall)
        unborn = np.full((len(born), self.fronts), wall)
        every = np.hstack([unborn, born])[:, -self.fronts :]
        return every if self.options.front is None else every[:, [int(self.options.front) - 1]]

    def size(self, expected: Array, solution: Solution) -> float:
        return root_mean_square(expected - solution.problem.radius, self.weights)
