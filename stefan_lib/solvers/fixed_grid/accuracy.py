"""What to say of a run that is far from the exact solution: the cause, and the cure."""

import numpy as np

from stefan_lib.model.errors import SolverError, warn
from stefan_lib.solvers.fixed_grid import limits
from stefan_lib.solvers.fixed_grid.stepping import March
from stefan_lib.solvers.progress import Progress

TRUSTED = 0.01  # a relative error that needs no comment
BLAMED = 2  # how many times less error a run without the published stencil must have, to blame it


def failure(march: March, time: float) -> SolverError:
    """The error for a run that was given up at `time`."""
    exact, grid = march.exact, march.grid
    what = "a layer is thinner than the stencil"
    if march.front_error >= march.astray:
        what = f"a front is over {march.astray:.0%} from its exact position"
    if grid.length < limits.needed_length(exact, time):
        cause = f"the far end is felt. Use {limits.longer_grid(exact, grid)}"
    elif not march.within_limit:
        cause = _step_or_cells(march)
    else:
        cause = _crossing_stencil(march, march.front_error) or _step_or_cells(march)
    when = exact.problem.material.units.show(time, "s", ".6g")
    other = limits.other_solver(exact.problem, grid.t_end)
    return SolverError(f"at t = {when} {what}: {cause}; or use {other}", time)


def warn_if_inaccurate(march: March, error: float) -> None:
    """Warn of an error that a user would not expect from the number of cells in each layer."""
    exact, grid = march.exact, march.grid
    if error <= TRUSTED or grid.length < limits.needed_length(exact, grid.t_end):
        return  # a far end that is felt has its own warning
    cause = _crossing_stencil(march, error)
    # A convergence study starts on coarse grids. With n cells in its thinnest layer, a method
    # of second order may well be off by 1/n².
    thicknesses = np.diff(exact.fronts(grid.t_start), prepend=0.0)
    expected = (grid.dx / thicknesses.min(initial=np.inf)) ** 2
    if cause or error > expected:
        what = "a front" if thicknesses.size else "the temperature"
        warn(f"{what} is up to {error:.1%} off the exact one: {cause or _step_or_cells(march)}")


def _crossing_stencil(march: March, error: float) -> str | None:
    """The published stencil as the cause, if a run without it does clearly better."""
    if march.scheme != "published":
        return None
    rival = March(march.exact, march.grid, march.steps, "in-phase")
    stopped_at = rival.run([march.grid.t_end], Progress(shown=False))
    if stopped_at is not None or not 0 < rival.front_error < error / BLAMED:
        return None
    return (
        "the published scheme's convection stencil reaches across the front, which costs much "
        f'where the flow is strong. Use scheme="in-phase", which is {rival.front_error:.2%} off '
        "on this grid"
    )


def _step_or_cells(march: March) -> str:
    if not march.within_limit:
        stable = limits.stable_setting(march.exact, march.grid)
        return f"the step may be unstable. Use {stable}"
    return (
        f"the cells or the steps are too coarse. Use cells={2 * march.grid.cells}, with "
        f"steps={4 * march.steps} or half the cfl"
    )
