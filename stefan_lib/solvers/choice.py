"""One way in: the choice among the solvers."""

import warnings

from stefan_lib.model.errors import InputError, StefanWarning, positive
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.abilities import solvers_for, why_none
from stefan_lib.solvers.enthalpy import solve_enthalpy
from stefan_lib.solvers.exact import solve_exact
from stefan_lib.solvers.faces import corners, faces_of
from stefan_lib.solvers.solution import Solution
from stefan_lib.solvers.tracking.solve import solve_tracking

# Tracking resolves what follows each corner of the conditions, which is slow for a long record.
MOST_TRACKED_CORNERS = 400


def solve(problem: Problem, *, t_end: float, progress: bool = False) -> Solution:
    """Solve any problem, with the most accurate solver that will finish in seconds.

    That is the exact solution if there is one. Otherwise it is front tracking, unless the problem
    is a long record or has what only the enthalpy method takes.

    Parameters
    ----------
    problem : Problem
    t_end : float
        The last time that you will ask about, in s.
    progress : bool, optional
        Show a bar during a numerical run.

    Returns
    -------
    Solution
        Its ``solver`` is "exact", "tracking" or "enthalpy". Each has ``fronts``, ``phases``,
        ``temperature`` and the other fields, ``events``, ``thicknesses``, ``masses``,
        ``energy_balance`` and ``error``.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> water = sl.load_material("water", temperature_unit="C")
    >>> pond = sl.solve(sl.Problem(water, sl.Convection(20, -10), 4), t_end=86400)
    >>> pond.solver, round(pond.thicknesses(86400)["solid"], 3)
    ('tracking', 0.04)
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}: see load_case")
    t_end = positive("t_end", t_end)
    return solve_with(best_solver(problem, t_end), problem, t_end, progress)


def best_solver(problem: Problem, t_end: float, most_corners: int = MOST_TRACKED_CORNERS) -> str:
    """The name of the solver that `solve` picks. A caller who can wait allows more corners."""
    able = solvers_for(problem, t_end)
    if not able:
        raise InputError(why_none(problem, t_end))
    if (
        able[0] == "tracking"
        and "enthalpy" in able
        and _count_corners(problem, t_end) > most_corners
    ):
        return "enthalpy"
    return able[0]


def solve_with(solver: str, problem: Problem, t_end: float, progress: bool = False) -> Solution:
    """Run the exact solution, tracking or the enthalpy method, with its defaults."""
    if solver == "exact":
        return solve_exact(problem)
    if solver == "tracking":
        return solve_tracking(problem, t_end=t_end, progress=progress)
    return solve_enthalpy(problem, t_end=t_end, progress=progress)


def _count_corners(problem: Problem, t_end: float) -> int:
    with warnings.catch_warnings(action="ignore", category=StefanWarning):  # the solver gives them
        return len(corners(faces_of(problem), 0.0, t_end))
