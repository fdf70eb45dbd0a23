"""Error against cost for all the solvers, beside the loop that one would write in an afternoon.

The work is the paper's two-phase case, and the error is the front's largest from 1 s to 5 s. The
fixed grid must start from the exact solution at 1 s; the others start from 0.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from measure import ALUMINIUM, Row, seconds, yardstick

import stefan_lib as sl

WALL, START = 2200.0, 298.0
PROBLEM = sl.Problem(ALUMINIUM, WALL, START)
TIMES = np.linspace(1, 5, 41)
DEPTH = 0.15  # m, which the heat does not reach


def explicit_enthalpy(cells: int) -> np.ndarray:
    """The front at `TIMES`, by forward Euler on equal cells of fixed mass: ∂h/∂t = ∂²φ/∂m².

    φ is ∫ρκ dT, and both it and h count from the solid at its melting point.
    """
    (solid, liquid, _), melting = ALUMINIUM.phases, ALUMINIUM.transitions[0]
    L, dm = melting.latent_heat, DEPTH * solid.density / cells
    slope_solid, slope_liquid = (p.density**2 * p.diffusivity for p in (solid, liquid))  # dφ/dh
    steps = int(np.ceil(0.1 / (0.45 * dm**2 / max(slope_solid, slope_liquid))))  # in each 0.1 s
    phi_wall = liquid.density * liquid.conductivity * (WALL - melting.temperature)
    h = np.full(cells, solid.specific_heat * (START - melting.temperature))
    flux, fronts = np.zeros(cells + 1), []
    for _ in range(50):
        for _ in range(steps):
            phi = slope_solid * np.minimum(h, 0) + slope_liquid * np.maximum(h - L, 0)
            flux[0], flux[1:-1] = 2 * (phi_wall - phi[0]), phi[:-1] - phi[1:]
            h += 0.1 / steps / dm**2 * (flux[:-1] - flux[1:])
        fronts.append(np.clip(h / L, 0, 1).sum() * dm / liquid.density)
    return np.array(fronts[-len(TIMES) :])


def front(solver: Callable[..., Any], **settings: Any) -> np.ndarray:
    return solver(PROBLEM, **settings).fronts(TIMES)[:, 0]


def trials() -> Iterator[tuple[str, Callable[[], np.ndarray]]]:
    for cells in (100, 400, 1600):
        yield f"explicit numpy, {cells} cells", partial(explicit_enthalpy, cells)
    for scheme in ("published", "in-phase"):
        for cells in (100, 400, 1600):
            grid = {"cells": cells, "length": DEPTH, "cfl": 0.005, "scheme": scheme}
            work = partial(front, sl.solve_fixed_grid, t_start=1, t_end=5, **grid)
            yield f"fixed grid, {scheme}, {cells} cells", work
    for cells in (100, 400, 1600):
        work = partial(front, sl.solve_enthalpy, t_end=5, cells=cells, steps=cells)
        yield f"enthalpy, {cells} cells and steps", work
    for rtol in (1e-3, 1e-6, 1e-9):
        yield f"tracking, rtol={rtol:g}", partial(front, sl.solve_tracking, t_end=5, rtol=rtol)


def rows() -> Iterator[Row]:
    exact, unit = front(sl.solve_exact), yardstick()
    yield "exact / dgtsv", seconds(partial(front, sl.solve_exact)) / unit, None
    for name, work in trials():
        error = np.abs(work() / exact - 1).max()
        yield f"{name} (error {error:.0e}) / dgtsv", seconds(work, tries=2) / unit, None
