"""What the fixed-grid method can take, judged beforehand from the exact solution."""

import math

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError, count, positive, warn
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.abilities import FUNCTIONS, solvers_for
from stefan_lib.solvers.exact import ExactSolution
from stefan_lib.solvers.fixed_grid.mesh import Grid
from stefan_lib.solvers.solution import ROUND_OFF

MAX_CELLS = 10**6
MAX_STEPS = 10**7
MAX_WORK = 10**12  # cells × steps
MAX_SAVED = 2 * 10**7  # cells × kept times
MAX_COURANT = 0.27  # the cells that a front or the flow, both explicit, may cross in a step
# Each cell that a front crosses leaves an error in cfl², which a finer grid does not lessen.
MAX_ADVISED_CFL = 0.05
FELT = 1e-3  # of the body's change in temperature: less at the far end costs the fronts nothing
MATTERS = 0.05  # of the latent heat's flux: a body that draws less needs no cells for it
LEAST_CELLS, LEAST_AT_WALL = 3.0, 2.5  # widths that hold the stencil's three centres
ADVISED_CELLS = 4  # across the thinnest layer: one more than the stencil, to spare
ADVISED_LENGTH = 1.5  # times that which is needed, so that a somewhat later t_end will do too
FEWEST_ADVISED_STEPS = 10  # however long a step would be stable, as it must also be accurate
# The limit on the step is for a front's worst place in its cell. Runs up to this far past it often
# hold, most of all where a light phase beyond the front sets it, so they are tried and watched.
LENIENCE = 1.4


def rounded(value: float, up: bool) -> float:
    """To two digits, toward the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    units = math.ceil(value / unit) if up else math.floor(value / unit)
    return float(f"{units * unit:.2g}")


def other_solver(problem: Problem, t_end: float) -> str:
    """The best other numerical solver that takes the problem, or else the exact one."""
    numerical = [n for n in solvers_for(problem, t_end) if n not in ("exact", "fixed_grid")]
    return FUNCTIONS[numerical[0] if numerical else "exact"]


def front_fluxes(exact: ExactSolution, t: float) -> tuple[Array, Array]:
    """The heat flux just behind each front and just beyond it, positive away from the wall."""
    beyond = exact.heat_flux(exact.fronts(t), t)
    mass_fluxes = np.array([layer.start for layer in exact.layers[1:]]) / math.sqrt(t)
    latent_heats = np.array([layer.latent_heat for layer in exact.layers[:-1]])
    return beyond + latent_heats * mass_fluxes, beyond


def needed_length(exact: ExactSolution, t_end: float) -> float:
    """A length whose far end neither the fronts nor the heat have reached by `t_end`."""
    body, reach = exact.layers[-1], max(exact.fronts(t_end), default=0.0)
    x = reach + math.sqrt(body.phase.diffusivity * t_end) * np.geomspace(1e-4, 6, 100)
    change = abs(exact.temperature(x, t_end) - body.far_temperature)
    felt = change > FELT * abs(body.near_temperature - body.far_temperature)
    return x[felt].max(initial=reach)


def longer_grid(exact: ExactSolution, grid: Grid) -> str:
    """The arguments for a grid whose far end is not felt, as a user would type them."""
    length = rounded(ADVISED_LENGTH * needed_length(exact, grid.t_end), up=True)
    return f"length={length:g} (and {math.ceil(length / grid.dx):,} cells, to keep their size)"


def to_resolve(exact: ExactSolution, t: float) -> list[tuple[str, float, float]]:
    """Each layer behind a front, and the body's boundary layer if its heat matters.

    Each has its name, its thickness, and the number of cells that it must span.
    """
    found = []
    for k, thickness in enumerate(np.diff(exact.fronts(t), prepend=0.0)):
        cells = LEAST_AT_WALL if k == 0 else LEAST_CELLS
        found.append((f"the {exact.layers[k].phase.name} layer", thickness, cells))
    behind, beyond = front_fluxes(exact, t)
    if found and abs(beyond[-1]) > MATTERS * abs(behind[-1] - beyond[-1]):
        body = exact.layers[-1]
        drop = body.near_temperature - body.far_temperature
        thickness = abs(body.phase.conductivity * drop / beyond[-1])
        found.append((f"the thermal boundary layer in the {body.phase.name}", thickness, 1.0))
    return found


def check_grid(exact: ExactSolution, grid: Grid) -> None:
    """Refuse a grid that misses a layer, or that a front would leave."""
    units, reach = exact.problem.material.units, max(exact.fronts(grid.t_end), default=0.0)
    room = grid.length - reach
    if room <= 0:
        raise InputError(
            f"the outermost front would leave the grid: it is at {units.show(reach, 'm', '.3g')} "
            f"at t_end. Use {longer_grid(exact, grid)}, or an earlier t_end"
        )
    at_start = to_resolve(exact, grid.t_start)
    enough = ADVISED_CELLS * grid.length / min([room, *(thickness for _, thickness, _ in at_start)])
    cure = f"cells={rounded(enough, up=True):.0f}"
    if enough > MAX_CELLS:
        other = other_solver(exact.problem, grid.t_end)
        cure = f"{other} (this grid would need {enough:.2g} cells)"
    for name, thickness, cells in at_start:
        if thickness <= cells * grid.dx:
            later = rounded(grid.t_start * (enough / grid.cells) ** 2, up=True)
            also = " (with a later t_end)" if later >= grid.t_end else ""
            raise InputError(
                f"{name} is thinner than the stencil: at t_start it spans "
                f"{thickness / grid.dx:.2g} cells, and needs more than {cells:g}. "
                f"Use {cure}, or start later, at t_start={later:g}{also}"
            )
    if room < LEAST_CELLS * grid.dx:
        raise InputError(
            f"by t_end the {exact.phases()[-1]} is thinner than the stencil of 3 cells, as a "
            f"front is about to leave the grid. Use a greater length, or {cure}"
        )
    if grid.length < needed_length(exact, grid.t_end):
        warn(
            "the far end is held at the initial temperature, but the exact solution reaches it by "
            f"t_end: to compare the two, use {longer_grid(exact, grid)}"
        )


def stable_step(exact: ExactSolution, grid: Grid, lenient: bool = False) -> float:
    """The longest step that damps a small shift of each front, wherever it lies in its cell.

    A front that is ε off its place is driven back at the rate Σ φ q/(ρ L Δx), summed over its two
    sides. Here q is the heat flux, and φ runs from 5/6 on one side to 3/2 on the other. The fronts
    advance by Adams–Bashforth, which is stable while that rate times Δt is below 1 (notebook 4).
    `lenient` counts the phase beyond a front as no lighter than the one behind it.
    """
    t, layers = grid.t_start, exact.layers
    limits = [MAX_COURANT * t]  # no step should outrun the √t of the solution itself
    for behind, beyond, q_behind, q_beyond in zip(layers, layers[1:], *front_fluxes(exact, t)):
        rho_behind, rho_beyond = behind.phase.density, beyond.phase.density
        if lenient:
            rho_beyond = max(rho_behind, rho_beyond)
        sides = abs(q_behind) / rho_behind, abs(q_beyond) / rho_beyond
        rate = (3 / 2 * max(sides) + 5 / 6 * min(sides)) / abs(behind.latent_heat) / grid.dx
        limits.append(1 / rate)
    for speed in (*exact.front_speeds(t), *exact.velocity(exact.fronts(t), t)):
        if speed:
            limits.append(MAX_COURANT * grid.dx / abs(speed))
    return min(limits)


def stable_setting(exact: ExactSolution, grid: Grid) -> str:
    """The arguments for half the longest stable step, as a user would type them."""
    step = stable_step(exact, grid) / 2
    fastest = exact.front_speeds(grid.t_start).max(initial=0.0)
    if not fastest:
        return _steps_setting(grid.duration / step)
    cfl = min(rounded(step * fastest / grid.dx, up=False), MAX_ADVISED_CFL)
    return f"cfl={cfl:g} (or {_steps_setting(grid.duration * fastest / (cfl * grid.dx))})"


def _steps_setting(steps: float) -> str:
    return f"steps={rounded(max(steps, FEWEST_ADVISED_STEPS), up=True):.0f}"


def checked_steps(exact: ExactSolution, grid: Grid, cfl: float | None, steps: int | None) -> int:
    """The number of steps, refused if it is absurd or the run would be unstable."""
    stable = stable_setting(exact, grid)
    fastest = float(max(exact.front_speeds(grid.t_start), default=0.0))
    if (cfl is None) == (steps is None):
        raise InputError(f"give either cfl or steps: {stable} would be stable")
    if cfl is None:
        wanted = float(count("steps", steps, MAX_STEPS))
    elif fastest:
        wanted = grid.duration * fastest / grid.dx / positive("cfl", cfl)
    else:
        raise InputError(f"cfl is set by the fronts' speed, and there is no front: use {stable}")
    if wanted > MAX_STEPS or wanted * grid.cells > MAX_WORK:
        raise InputError(
            f"this run needs {wanted:.3g} steps of {grid.cells:,} cells; the limits are "
            f"{MAX_STEPS:,} steps and {MAX_WORK:.0e} cells × steps. Use fewer cells, a shorter "
            f"time, a step up to {stable}, or {other_solver(exact.problem, grid.t_end)}"
        )
    steps = max(1, math.ceil(wanted * (1 - ROUND_OFF)))
    if grid.duration / steps > LENIENCE * stable_step(exact, grid, lenient=True):
        step = exact.problem.material.units.show(grid.duration / steps, "s", ".3g")
        fault = "is too long"
        if fastest:
            fault = "is unstable, as the fronts and the flow advance explicitly"
        raise InputError(f"a step of {step} {fault}: use {stable}")
    return steps
