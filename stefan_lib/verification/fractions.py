"""The front that a phase's fraction implies, and the one that a solution's own fraction does.

A fraction is a share of the volume. The front is where the phase would end if it lay in one
piece, beyond the phases that are nearer the wall. Across a melting range that is neither the
solidus nor the liquidus, so the solution's fraction is integrated in the same way as the data's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from stefan_lib.model.arrays import Array, spread
from stefan_lib.model.errors import InputError
from stefan_lib.model.geometry import Shape
from stefan_lib.model.materials import phase_index
from stefan_lib.model.thermodynamics import zones
from stefan_lib.solvers.solution import Solution
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison
from stefan_lib.verification.samples import FrontHistory, Profile

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_MOST_TIMES = 2000  # of a history, at which a fraction is integrated
_UNIFORM = 0.01  # a fraction that varies by less shows no front
_FEWEST_CELLS = 2  # a thinner layer is judged as if it had these, since no grid could do better


class Extent(NamedTuple):
    """The part of the body that the data cover."""

    start: float  # as distances
    end: float = math.inf
    volume: float = math.inf


class PhaseOrder(NamedTuple):
    """A phase among the others. Its front is its outer edge; or, if it is outermost, its inner."""

    phase: str = ""
    before: Sequence[str] = ()
    is_outermost: bool = False

    @property
    def inside(self) -> Sequence[str]:
        """The phases between the wall and the front."""
        return self.before if self.is_outermost else [*self.before, self.phase]

    def describe(self) -> str:
        edge = "inner" if self.is_outermost else "outer"
        text = f"the fraction is that of the {self.phase}, and the front its {edge} edge"
        if self.before and not self.is_outermost:
            text += f", beyond the reference's {' and '.join(self.before)}"
        return text


def _order_of(name: str | None, reference: Reference) -> PhaseOrder:
    """The phase of this name, or by default the one at the wall."""
    material = reference.solution.problem.material
    outward = reference.solution.phases_outward(reference.t_end)
    phase = outward[0] if name is None else material.phases[phase_index(material, name)].name
    before = outward[: outward.index(phase)] if phase in outward else []
    return PhaseOrder(phase, before, is_outermost=bool(before) and phase == outward[-1])


def _volume(solution: Solution, time: float, names: Sequence[str], end: float) -> float:
    """The volume that these phases have between the wall and the distance `end`."""
    problem, shape, total = solution.problem, Shape(solution.problem.dimensions), 0.0
    by_name = {zone.name: zone for zone in zones(problem.material)}
    end = float(solution.back(time)) if end == math.inf else end
    edges = np.minimum([problem.radius, *solution.fronts(time, warn=False), end], end)
    for layer, (low, high) in zip(solution.phases(time), pairwise(edges)):
        own = {by_name[layer].cold.name, by_name[layer].hot.name}
        if high <= low or not (wanted := own & set(names)):
            continue
        if high == math.inf:
            raise InputError(
                f"the case has no end to its {layer}: give the amount of the phase at the wall, "
                "through --scale and --offset"
            )
        share = 1.0
        if wanted != own:  # one phase of a range
            x = (low + high) / 2 + (high - low) / 2 * _NODES
            weights = _WEIGHTS * shape.area(x)
            share = np.average(solution.fraction(x, time, wanted.pop()), weights=weights)
        total += share * (shape.volume(high) - shape.volume(low))
    return float(total)


@dataclass(frozen=True, kw_only=True)
class VolumeHistory(FrontHistory):
    """The volume of a phase, which `comparable` turns into the front that it implies."""

    extent: Extent
    order: PhaseOrder = PhaseOrder()

    def comparable(self, reference: Reference) -> Self:
        """What the data do not cover is taken from the reference."""
        reference.require_a_front()
        order, solution = _order_of(self.options.phase, reference), reference.solution
        self.log.remarks.append(order.describe())
        start, end, whole = self.extent
        if order.is_outermost:
            inside = self._volumes(solution, order.before, start) - self.values[:, 0]
            every = [*order.before, order.phase]
            inside += whole if whole < math.inf else self._volumes(solution, every, end)
        else:
            inside = self._volumes(solution, order.before, end) + self.values[:, 0]
            inside += self._volumes(solution, [order.phase], start)
        return replace(self, values=self._front_holding(inside, solution), order=order)

    def expected(self, solution: Solution) -> Array:
        inside = self._volumes(solution, self.order.inside, self.extent.end)
        return self._front_holding(inside, solution)

    def _volumes(self, solution: Solution, names: Sequence[str], end: float) -> Array:
        """At each time. Between those at which it is integrated, lengths go as √t."""
        times, dimensions = self.points, solution.problem.dimensions
        if not names or end <= solution.problem.radius:
            return np.zeros(len(times))
        some = times[spread(len(times), _MOST_TIMES)]
        found = np.array([_volume(solution, time, names, end) for time in some.tolist()])
        return np.interp(np.sqrt(times), np.sqrt(some), found ** (1 / dimensions)) ** dimensions

    def _front_holding(self, inside: Array, solution: Solution) -> Array:
        """Data that are misread may give a volume below 0, and then a front below 0."""
        shape = Shape(solution.problem.dimensions)
        volume = shape.volume(solution.problem.radius) + inside[:, None]
        return np.sign(volume) * shape.radius(np.abs(volume))


@dataclass(frozen=True, kw_only=True)
class FractionProfile(Profile):
    """A phase's fraction at one time. Its error is that of the front that it implies."""

    front: VolumeHistory  # of this one time

    def comparable(self, reference: Reference) -> Self:
        """A front that the data do not cover is taken from the reference, and so has no error."""
        front, (start, end, _) = self.front.comparable(reference), self.front.extent
        fronts = reference.solution.fronts(self.time, warn=False)
        is_missed = (fronts < start) | (fronts >= end)
        if is_missed.any():
            show = reference.solution.problem.material.units.show
            gap = (
                f"the data go from {show(start, 'm', '.4g')} to {show(end, 'm', '.4g')}, and a "
                f"front of the case is beyond that, at {show(fronts[is_missed][0], 'm', '.4g')}"
            )
            if is_missed.all() and np.ptp(self.values) < _UNIFORM:
                raise InputError(
                    f"{gap}. Their fraction shows no front: see --time and --wall-position"
                )
            self.log.warnings.append(gap)
        return replace(self, front=front)

    def expected(self, solution: Solution) -> Array:
        return solution.fraction(self.points, self.time, self.front.order.phase)[:, None]

    def measured(self, name: str, reference: Reference) -> Comparison:
        front = self.front.measured(name, reference)
        return replace(
            front,
            points=len(self.points),
            at=self.points,
            values=self.values,
            expected=self.expected(reference.solution),
            front=front.values.item(),
            expected_front=front.expected.item(),
            places=self.places,
        )

    def size(self, expected: Array, solution: Solution) -> float:
        depth = self.front.size(self.front.expected(solution), solution)
        return max(depth, _FEWEST_CELLS * self.spacing)
