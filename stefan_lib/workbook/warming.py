"""Filling numba's cache once, or several kernels would each compile, and on their own time-outs."""

import warnings
from collections.abc import Iterable

from stefan_lib.model.case_files import load_case
from stefan_lib.model.errors import StefanWarning
from stefan_lib.solvers.enthalpy import solve_enthalpy
from stefan_lib.solvers.fixed_grid import solve_fixed_grid
from stefan_lib.solvers.tracking.solve import solve_tracking


def warm_up(solvers: Iterable[str]) -> None:
    """Make a tiny run with each of these solvers, named as in a sweep."""
    names = {name.lower().replace("-", "_") for name in solvers}
    problem = load_case({"material": "aluminium", "wall": 500.0, "initial_temperature": 298.0})
    with warnings.catch_warnings(action="ignore", category=StefanWarning):
        if "fixed_grid" in names:
            solve_fixed_grid(problem, cells=20, t_start=1.0, t_end=1.1, steps=1)
        if names & {"tracking", "auto"}:
            solve_tracking(problem, t_end=1.0, rtol=1e-3)
        if names & {"enthalpy", "auto"}:
            solve_enthalpy(problem, t_end=1.0, cells=40, steps=10)
