"""What the data are held against: the most accurate solution that the case has."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stefan_lib.model.arrays import Array, root_mean_square
from stefan_lib.model.errors import InputError, SolverError
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.abilities import why_not
from stefan_lib.solvers.choice import solve_best
from stefan_lib.solvers.enthalpy import solve_enthalpy
from stefan_lib.solvers.initial import Start
from stefan_lib.solvers.solution import Solution
from stefan_lib.solvers.tracking.solve import solve_tracking

RTOL = 1e-8  # of tracking: below the error of any code on a grid
_FEWEST_CELLS = 600  # of the enthalpy method, which would give a long record fewer for speed
_MOST_BREAKPOINTS = 2500  # of the conditions: about what tracking's limit of steps allows
_ROUGH_CELLS, _ROUGH_STEPS, _ROUGH_RTOL = 300, 400, 1e-4  # quick, and enough to judge advice
LONGER = 4  # times as long as the last: how a solution is extended to try another clock


@dataclass(frozen=True)
class Reference:
    solution: Solution
    t_end: float  # of the data
    description: str
    _rough: dict[int, Solution] = field(default_factory=dict)  # by how often LONGER was applied

    @cached_property
    def fronts(self) -> int:
        """The most that exist at once."""
        times = self.solution.times[self.solution.times < self.t_end]
        return self.solution.fronts([*times, self.t_end], warn=False).shape[1]

    def require_a_front(self) -> None:
        if not self.fronts:
            raise InputError("this case has no front: none of its temperatures is a transition")

    def own_error(
        self, values_of: Callable[[Solution], Array], expected: Array, weights: Array, quantity: str
    ) -> float | None:
        """An estimate of the L2 error of `expected`, the `values_of` the solution. None if exact.

        Tracking knows the error of its fronts. Velocity has a digit fewer, and pressure half.
        """
        if self.solution.solver == "exact":
            return None
        if self.solution.solver == "enthalpy":
            return root_mean_square(expected - values_of(self._coarser), weights)
        relative, size = min(max(self.solution.error, RTOL), 1.0), float(np.abs(expected).max())
        if quantity == "temperature":
            size = float(np.ptp(expected)) or size
        by_quantity = {"velocity": 10 * relative, "pressure": math.sqrt(relative)}
        return size * by_quantity.get(quantity, relative)

    @cached_property
    def _coarser(self) -> Solution:
        """With half the cells and steps, a method of first order is off by twice as much."""
        assert self.solution.cells
        cells, steps = self.solution.cells // 2, len(self.solution.times) // 2
        with warnings.catch_warnings(action="ignore"):
            return solve_enthalpy(self.solution.problem, t_end=self.t_end, cells=cells, steps=steps)

    def until(self, time: float) -> "Reference":
        """The reference for data that end at another time. Past its own end it is a rough one."""
        if time <= self.solution.t_end:
            return replace(self, t_end=time)
        steps = math.ceil(math.log(time / self.t_end, LONGER))
        if steps not in self._rough:
            if any(len(x.times) > _MOST_BREAKPOINTS for x in self._rough.values()):
                raise InputError("the conditions turn too often to be followed further")
            self._rough[steps] = self._solve_roughly(self.t_end * LONGER**steps, is_far=steps > 1)
        return replace(self, solution=self._rough[steps], t_end=time)

    def _solve_roughly(self, t_end: float, is_far: bool) -> Solution:
        """Far ahead, the enthalpy method is much the quicker."""
        problem = self.solution.problem
        with warnings.catch_warnings(action="ignore"):
            try:
                is_able = not why_not(problem, "enthalpy", t_end)
                if is_able and (is_far or self.solution.solver == "enthalpy"):
                    return solve_enthalpy(
                        problem, t_end=t_end, cells=_ROUGH_CELLS, steps=_ROUGH_STEPS
                    )
                return solve_tracking(problem, t_end=t_end, rtol=_ROUGH_RTOL)
            except SolverError as error:
                return error.partial or self.solution
            except InputError:
                return self.solution


def reference_for(problem: Problem, t_end: float) -> Reference:
    if t_end <= 0 and why_not(problem, "exact"):
        raise InputError("the data are at t = 0, when nothing has happened: see --time")
    solution, reason = solve_best(
        Start(problem, t_end or 1.0),
        rtol=RTOL,
        most_breakpoints=_MOST_BREAKPOINTS,
        gives_way_on=SolverError,
    )
    if solution.solver == "exact":
        return Reference(solution, t_end, "the exact solution")
    if solution.solver == "tracking":
        return Reference(solution, t_end, f"front tracking at rtol = {RTOL:g}, since {reason}")
    assert solution.cells
    if solution.cells < _FEWEST_CELLS:
        solution = solve_enthalpy(problem, t_end=t_end, cells=_FEWEST_CELLS)
    description = f"the enthalpy method on {solution.cells:,} cells, since {reason}"
    return Reference(solution, t_end, description)
