"""What the fixed-grid method can take, judged beforehand from the exact solution."""

import math
import warnings

import numpy as np

from stefan_lib.model.errors import InputError, StefanWarning, count, positive
from stefan_lib.solvers.exact import ExactSolution
from stefan_lib.solvers.flow import Array

MAX_CELLS = 10**6
MAX_STEPS = 10**7
MAX_WORK = 10**12  # cells × steps
MAX_SAVED = 2 * 10**7  # cells × kept times


def rounded(value: float, up: bool) -> float:
    """To two digits, toward the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{(math.ceil if up else math.floor)(value / unit) * unit:.2g}")


def _front_heat(exact: ExactSolution, t: float) -> tuple[Array, Array]:
    """The heat fluxes that leave each front, and that it takes up as latent heat, in W/m²."""
    latent_heats = np.array([step.latent_heat for step in exact._transitions])
    leaving = exact._sign * exact.heat_flux(exact.fronts(t), t)
    return leaving, latent_heats * exact._masses[1:] / math.sqrt(t)


def needed_length(exact: ExactSolution, t_end: float) -> float:
    """A length whose far end neither the fronts nor the heat have reached by `t_end`."""
    reach = max(exact.fronts(t_end), default=0.0)
    x = reach + math.sqrt(exact._phases[-1].diffusivity * t_end) * np.geomspace(1e-4, 6, 100)
    felt = abs(exact.temperature(x, t_end) - exact._edge_temperatures[-1])
    return max(x[felt > 1e-3 * abs(exact._drops[-1])].max(initial=0.0), reach)


def longer_grid(exact: ExactSolution, cells: int, length: float, t_end: float) -> str:
    longer = rounded(1.5 * needed_length(exact, t_end), up=True)
    return (
        f"length={longer:g} (and {math.ceil(cells * longer / length):,} cells, to keep their size)"
    )


def check_grid(
    exact: ExactSolution, cells: int, length: float, t_start: float, t_end: float
) -> None:
    """Refuse a grid that misses a layer, or that a front would leave."""
    dx, names, fronts = length / cells, exact.phases(), exact.fronts(t_start)
    reach = max(exact.fronts(t_end), default=0.0)
    if reach >= length:
        raise InputError(
            f"the outermost front would leave the grid: it is at {reach:.3g} m at t_end. Use "
            f"{longer_grid(exact, cells, length, t_end)}, or an earlier t_end"
        )
    # Each entry: what it is, its thickness, and the cells that it must span.
    needs = [
        (f"the {name} layer", thickness, 3.0 if i else 2.5)
        for i, (name, thickness) in enumerate(zip(names, np.diff(fronts, prepend=0.0)))
    ]
    leaving, latent = _front_heat(exact, t_start)
    if len(fronts) and abs(leaving[-1]) > 0.05 * latent[-1]:
        skin = abs(exact._drops[-1] * exact._phases[-1].conductivity / leaving[-1])
        needs.append((f"the thermal boundary layer in the {names[-1]}", skin, 1.0))
    enough = 4 * length / min([length - reach, *(size for _, size, _ in needs)])
    cure = f"cells={rounded(enough, up=True):.0f}"
    if enough > MAX_CELLS:
        cure = f"solve_tracking (this grid would need {enough:.2g} cells)"
    for what, size, least in needs:
        if size <= least * dx:
            later = rounded(t_start * (enough / cells) ** 2, up=True)
            raise InputError(
                f"{what} is thinner than the stencil: at t_start it spans {size / dx:.2g} cells, "
                f"and needs more than {least:g}. Use {cure}, or start later, at t_start={later:g}"
                + (" (with a later t_end)" if later >= t_end else "")
            )
    if length - reach < 3 * dx:
        raise InputError(
            f"by t_end the {names[-1]} is thinner than the stencil of 3 cells, as a front is "
            f"about to leave the grid. Use a greater length, or {cure}"
        )
    if length < needed_length(exact, t_end):
        warnings.warn(
            "the far end is held at the initial temperature, but the exact solution reaches it by "
            f"t_end: to compare the two, use {longer_grid(exact, cells, length, t_end)}",
            StefanWarning,
            stacklevel=3,
        )


def stable_step(exact: ExactSolution, dx: float, t: float) -> float:
    """The longest step that is sure to be stable from time `t` on.

    A front that is ε off its place has both of its one-sided gradients wrong by up to 1.5 ε/Δx
    of themselves, which drives it back at a rate 1.5 (q_in + q_out)/(ρ L Δx). The explicit
    update is stable while that rate times Δt stays below 1. Convection, also explicit, is held
    to a Courant number of ¼.
    """
    leaving, latent = _front_heat(exact, t)
    heat = abs(leaving) + abs(leaving + latent)
    restoring = 1.5 * heat / latent * exact._masses[1:] / math.sqrt(t) / exact._densities[:-1]
    moving = 4 * abs(np.append(exact.velocity(exact.fronts(t), t), exact.front_speeds(t)))
    limit = dx / max([*restoring, *moving]) if len(restoring) else math.inf
    return min(limit, t / 4)  # and no step should outrun the √t of the solution itself


def safe_setting(exact: ExactSolution, dx: float, t_start: float, t_end: float) -> str:
    """The arguments for a stable run, as a user would type them."""
    step = 0.8 * stable_step(exact, dx, t_start)
    steps = f"steps={rounded(max((t_end - t_start) / step, 10), up=True):.0f}"
    if not (speeds := exact.front_speeds(t_start)).size:
        return steps
    return f"cfl={rounded(step * speeds.max() / dx, up=False):g} (or {steps})"


def checked_steps(
    exact: ExactSolution,
    cells: int,
    dx: float,
    t_start: float,
    t_end: float,
    cfl: float | None,
    steps: int | None,
) -> int:
    """The number of steps, refused if it is absurd or the run would be unstable."""
    safe, span = safe_setting(exact, dx, t_start, t_end), t_end - t_start
    fastest = float(max(exact.front_speeds(t_start), default=0.0))
    if (cfl is None) == (steps is None):
        raise InputError(f"give either cfl or steps: {safe} would be stable")
    if cfl is not None and not fastest:
        raise InputError(f"cfl is set by the fronts' speed, and there is no front: use {safe}")
    if cfl is None:
        wanted = float(count("steps", steps, MAX_STEPS))
    else:
        wanted = span * fastest / dx / positive("cfl", cfl)
    if wanted > MAX_STEPS or wanted * cells > MAX_WORK:
        raise InputError(
            f"this run needs {wanted:.3g} steps of {cells:,} cells; the limits are {MAX_STEPS:,} "
            f"steps and {MAX_WORK:.0e} cells × steps. Use fewer cells, a shorter time, a step up "
            f"to {safe}, or solve_tracking"
        )
    steps = max(1, math.ceil(wanted * (1 - 1e-12)))
    # The bound is for a front's worst place in its cell; runs up to 1.5 times it often hold.
    if span / steps > 1.5 * stable_step(exact, dx, t_start):
        raise InputError(
            f"a step of {span / steps:.3g} s is "
            + ("unstable, as the fronts and the flow advance explicitly" if fastest else "too long")
            + f": use {safe}"
        )
    return steps
