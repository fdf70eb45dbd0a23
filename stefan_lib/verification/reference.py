"""What the data are held against: the exact solution if there is one, or else front tracking."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from stefan_lib.model.errors import InputError, SolverError, count
from stefan_lib.model.problem import Problem, why_not_self_similar
from stefan_lib.solvers.exact import solve_exact
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.tracking.solve import solve_tracking

RTOL = 1e-8


class Reference:
    def __init__(
        self, problem: Problem, quantity: str, t_end: float, front: int | None, length: float
    ) -> None:
        self.problem, self.quantity, self.t_end, self.length = problem, quantity, t_end, length
        self.reason = why_not_self_similar(problem)
        self.description = "the exact solution"
        if self.reason:
            if t_end <= 0:
                raise InputError("the data are at t = 0, when nothing has happened: see --time")
            self.description = f"front tracking at rtol = {RTOL:g}, since {self.reason}"
        self.solution: Any = (
            solve_tracking(problem, t_end=t_end, rtol=RTOL) if self.reason else solve_exact(problem)
        )
        self.fronts = self.solution.fronts(getattr(self.solution, "times", [t_end])).shape[1]
        if quantity == "front" and not self.fronts:
            raise InputError("this case has no front: none of its temperatures is a transition")
        self.front = None if front is None else count("front", front, self.fronts)

    def __call__(self, points: Array, time: float | None, solution: Any = None) -> Array:
        """The true values at those x and that time, or of the fronts at those times."""
        solution = solution or self.solution
        if self.quantity != "front":
            extra = [self.length] * (self.quantity == "pressure")
            return getattr(solution, self.quantity)(points, time, *extra)[:, None]
        found = np.ma.filled(solution.fronts(points), 0.0)  # a front yet to be born is at the wall
        found = np.pad(found, ((0, 0), (self.fronts, 0)))[:, -self.fronts :]
        return found if self.front is None else found[:, [self.front - 1]]

    def has_all_fronts(self, times: Array) -> Any:
        """When it is clear which front is which: all exist, or the rest have not left the wall."""
        missing = self.fronts - np.ma.count(self.solution.fronts(times), axis=1)
        deaths = [e.time for e in getattr(self.solution, "events", ()) if e.kind == "vanishes"]
        return (missing == 0) | (
            (times < min(deaths, default=np.inf)) & (self.problem.back is None)
        )

    @cached_property
    def longer(self) -> Any:
        """A solution that goes on past the data, to try other times with."""
        if not self.reason:
            return self.solution
        with warnings.catch_warnings(action="ignore"):
            try:
                return solve_tracking(self.problem, t_end=4 * self.t_end, rtol=1e-4)
            except SolverError as error:
                return error.partial
