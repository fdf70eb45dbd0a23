"""The way into the enthalpy method: the checks of its arguments."""

from typing import TYPE_CHECKING

from stefan_lib.model.errors import InputError, count, positive
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.abilities import require

if TYPE_CHECKING:
    from stefan_lib.solvers.enthalpy.result import EnthalpySolution

MOST_CELLS = 100_000
MOST_STEPS = 2_000_000
MOST_WORK = 1e10  # cells × (steps + cells), since each cell that a front crosses costs a solve


def solve_enthalpy(
    problem: Problem,
    *,
    t_end: float,
    cells: int | None = None,
    steps: int | None = None,
    progress: bool = False,
) -> "EnthalpySolution":
    """Solve a problem by the enthalpy method, which needs to know of no fronts.

    It takes any face, long records, a start in several phases, melting ranges, properties that
    vary with temperature, cylinders and spheres. The steps are implicit, the cells keep their mass
    as their density changes, and energy is conserved to round-off. A quick pilot run decides where
    the cells and the steps go.

    Parameters
    ----------
    problem : Problem
    t_end : float
        The end of the run, in s.
    cells : int, optional
        The number of cells. The fronts' error falls in proportion to their size. By default it is
        about 1e-3, or 1e-2 in a long record.
    steps : int, optional
        The number of time steps. There are more if that is needed to have two between each two
        corners of a schedule, and a step with a jump or an event is taken in four parts.
    progress : bool, optional
        Whether to show a progress bar.

    Returns
    -------
    EnthalpySolution
        With `events`, `fronts`, `thicknesses`, `masses`, `temperature` and the other fields,
        `energy_balance`, and `error`, which comes from a run with half the cells and steps.

    Raises
    ------
    SolverError
        If a face reaches absolute zero, or a function of time fails. Its `partial` is the run so
        far, as is that of a KeyboardInterrupt.

    Examples
    --------
    A drop of water, 2 mm across, in air at −20 °C:

    >>> import stefan_lib as sl
    >>> water = sl.load_material("water", temperature_unit="C")
    >>> air = sl.Convection(100, -20)
    >>> drop = sl.Problem(water, None, 5, thickness=1e-3, back=air, geometry="sphere")
    >>> run = sl.solve_enthalpy(drop, t_end=100)
    >>> [(round(event.time), event.phase, event.kind) for event in run.events]
    [(3, 'solid', 'appears'), (60, 'liquid', 'vanishes')]
    """
    t_end = positive("t_end", t_end)
    require(problem, "enthalpy", t_end)
    if cells is not None:
        cells = count("cells", cells, MOST_CELLS)
        if cells < 4:
            raise InputError(f"cells must be at least 4, not {cells}")
    if steps is not None:
        steps = count("steps", steps, MOST_STEPS)
    refuse_if_absurd(cells or 0, steps or 0)

    from stefan_lib.solvers.enthalpy.runs import run_and_check  # loads numba

    return run_and_check(problem, t_end, cells, steps, progress)


def refuse_if_absurd(cells: int, steps: int) -> None:
    if steps > MOST_STEPS or cells * (steps + cells) > MOST_WORK:
        raise InputError(
            f"{cells:,} cells and {steps:,} steps are too many: the limits are {MOST_STEPS:,} "
            f"steps, and {MOST_WORK:.0e} for cells × (steps + cells). Ask for fewer, or shorten "
            "the run"
        )
