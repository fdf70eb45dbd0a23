"""A field at one time. References are lines, and computed values are markers."""

import base64
import io
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError, choose
from stefan_lib.model.units import FIELD_UNITS
from stefan_lib.plots.layers import checked_end, coordinate, extent, has_singular_axis
from stefan_lib.plots.style import (
    ACCENT,
    INK,
    STILL_STYLE,
    field_label,
    length_unit,
    literal,
    rendered,
    tint,
)
from stefan_lib.solvers.solution import Solution


def plot_profile(
    solution: Solution,
    t: float,
    x_max: float | None = None,
    *,
    field: str = "temperature",
    computed: Solution | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a field at one time, over its shaded phases.

    Parameters
    ----------
    solution : Solution
        From any solver.
    t : float
        In s.
    x_max : float, optional
        Where the picture ends, in m. By default it shows all of a finite body, and of an endless
        one the part that is disturbed.
    field : str, optional
        "temperature", "density", "velocity", "pressure", "heat_flux", "enthalpy", or the
        "fraction" that `Solution.fraction` gives by default.
    computed : Solution, optional
        A second solution, whose values are drawn as markers.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its distances are in the unit of its label: µm, mm or m, whichever suits `x_max`. Beside a
        line source, an infinite field runs out of the picture.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> exact = sl.solve_exact(sl.load_case("paper-three-phase"))
    >>> plots.plot_profile(exact, 5.0, field="velocity").get_xlabel()
    'x (mm)'
    """
    problem, units = solution.problem, solution.problem.material.units
    field = choose("field", field, FIELD_UNITS)
    if not (names := solution.phases(t)):
        raise InputError(f"nothing is left at t = {units.show(t, 's')}: the slab has burnt through")
    x_max = checked_end(x_max, problem.radius) if x_max else extent(solution, t)
    end = min(x_max, solution.back(t))
    edges = np.minimum([problem.radius, *solution.fronts(t), end], end)
    x = _points_within(edges, has_singular_axis(problem))
    values = getattr(solution, field)(x, t)

    ax = ax or plt.subplots()[1]
    scale, unit = length_unit(x_max, units)
    for k, (name, (near, far)) in enumerate(zip(names, pairwise(edges * scale))):
        label = None if name in names[:k] else literal(name)
        ax.axvspan(near, far, color=tint(name, problem.material), linewidth=0, label=label)
    ax.plot(x * scale, values, color=INK, label="exact" if computed else None)
    if computed:
        marks = _marked_points(computed, end)
        found = getattr(computed, field)(marks, t)
        ax.plot(marks * scale, found, "o", mfc="none", color=ACCENT, label="computed")
    if has_singular_axis(problem):
        nearest = np.clip(0.3 * edges[1], 0.001 * end, 0.01 * end)
        ax.set_ylim(*_limits(values[x >= nearest]))
    ax.set_xlim(problem.radius * scale, x_max * scale)
    ax.set(xlabel=units.label(coordinate(problem), unit), ylabel=field_label(field, units))
    ax.legend(loc="upper right" if values[0] > values[-1] else "lower right")
    return ax


def _points_within(edges: Array, avoid_axis: bool) -> Array:
    """Points that resolve each layer, however thin, and its start, where it may be steep."""
    shares = np.union1d(np.linspace(0, 1 - 1e-9, 200), np.geomspace(1e-4, 0.05, 30))
    x = np.concatenate([near + (far - near) * shares for near, far in pairwise(edges)])
    return x[x > 0] if avoid_axis else x


def _marked_points(computed: Any, end: float) -> Array:
    """Some of a fixed grid's cell centres; for other solvers, evenly spread points."""
    if computed.solver != "fixed_grid":
        return np.linspace(computed.problem.radius, end, 41)[1:]
    cells = computed.x[computed.x <= end]
    return cells[:: 1 + len(cells) // 60]


def _limits(values: Array) -> tuple[float, float]:
    margin = 0.05 * (np.ptp(values) or np.abs(values).max() or 1.0)
    return values.min() - margin, values.max() + margin


@mpl.rc_context(STILL_STYLE)
def animate_profile(solution: Solution, times: Sequence[float], x_max: float) -> Any:
    """Make a looping picture of the temperature, which needs no running notebook to be seen.

    Parameters
    ----------
    solution : Solution
    times : sequence of float
        One for each frame, in s.
    x_max : float
        Where the picture ends, in m.

    Returns
    -------
    IPython.display.HTML
        Jupyter shows it when it ends a cell.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> film = plots.animate_profile(sl.solve_exact(sl.load_case("neumann")), [1, 2], x_max=3)
    """
    from IPython.display import HTML
    from PIL import Image

    if len(times) == 0:
        raise InputError("times is empty: give one for each frame")
    problem = solution.problem
    x = np.linspace(problem.radius, checked_end(x_max, problem.radius), 200)
    if has_singular_axis(problem):
        x = x[2:]
    limits = _limits(solution.temperature(x, np.array(times)[:, None]))
    frames = []
    for t in times:
        figure = Figure((6.4, 3.4))
        ax = plot_profile(solution, t, x_max, ax=figure.add_axes((0.12, 0.15, 0.85, 0.76)))
        ax.set(ylim=limits, title=f"t = {problem.material.units.show(t, 's', '.3g')}")
        ax.legend(loc="upper right")
        frames.append(Image.open(io.BytesIO(rendered(figure, dpi=80))).convert("RGB").quantize(32))
    out = io.BytesIO()
    frames[0].save(out, "GIF", append_images=frames[1:], save_all=True, duration=200, loop=0)
    picture = base64.b64encode(out.getvalue()).decode()
    return HTML(
        f'<img alt="The temperature as time goes by" src="data:image/gif;base64,{picture}">'
    )
