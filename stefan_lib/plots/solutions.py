"""Pictures of any solution. References are lines, and computed values are markers."""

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

from stefan_lib.model.errors import choose
from stefan_lib.plots.style import (
    ACCENT,
    INK,
    MARKERS,
    STILL_STYLE,
    length_unit,
    literal,
    phase_colour,
    rendered,
    tint,
)
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.solution import Solution
from stefan_lib.solvers.tracking.history import TrackingSolution

LABELS = {
    "temperature": "temperature (K)",
    "velocity": "velocity (m/s)",
    "density": "density (kg/m³)",
    "pressure": "pressure (Pa)",
    "heat_flux": "heat flux (W/m²)",
    "enthalpy": "enthalpy (J/kg)",
    "front": "front position (m)",
}


def _extent(solution: Solution, t: float) -> float:
    """How far out there is something to see."""
    if isinstance(solution, TrackingSolution) and solution.problem.thickness:
        return sum(solution.thicknesses(t).values())
    front = max(solution.fronts(t), default=0.0)
    body = next(p for p in solution.problem.material.phases if p.name == solution.phases(t)[-1])
    x = front + 4 * np.sqrt(body.diffusivity * t) * np.append(0, np.geomspace(1e-5, 1, 200))
    x = np.minimum(x, getattr(solution, "x", x)[-1])
    rise = np.abs((profile := solution.temperature(x, t)) - profile[-1])
    disturbed = x[rise >= 0.01 * rise.max()].max() if rise.any() else 0.0
    return float(max(disturbed, 1.5 * front) or x[-1]) or 1.0


def plot_profile(
    solution: Solution,
    t: float,
    x_max: float | None = None,
    *,
    field: str = "temperature",
    computed: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A field at time `t` over its shaded phases, with a fixed-grid run's cells as markers."""
    ax, field = ax or plt.subplots()[1], choose("field", field, LABELS.keys() - {"front"})
    x_max = x_max or _extent(solution, t)
    (scale, unit), names = length_unit(x_max), solution.phases(t)
    edges = np.minimum([0.0, *solution.fronts(t), x_max], x_max)
    for k, (name, (start, end)) in enumerate(zip(names, pairwise(edges))):
        colour = tint(name, solution.problem.material)
        label = None if name in names[:k] else literal(name)
        ax.axvspan(start * scale, end * scale, color=colour, linewidth=0, label=label)
    x = np.concatenate([np.linspace(a, b - 1e-9 * (b - a), 200) for a, b in pairwise(edges)])
    values = getattr(solution, field)(x, t)
    ax.plot(x * scale, values, color=INK, label="exact" if computed else None)
    if computed:
        cells = computed.x[computed.x <= x_max]
        cells = cells[:: 1 + len(cells) // 60]
        values_there = computed.temperature(cells, t)
        ax.plot(cells * scale, values_there, "o", mfc="none", color=ACCENT, label="computed")
    ax.set(xlabel=f"x ({unit})", ylabel=LABELS[field], xlim=(0, x_max * scale))
    ax.legend(loc="upper right" if values[0] > values[-1] else "lower right")
    return ax


def marked_times(run: Any) -> Array:
    """A few of a run's own time levels, evenly spread."""
    return run.times[np.linspace(0, len(run.times) - 1, 21).round().astype(int)]


def plot_fronts(
    exact: Solution, t_end: float, *, computed: Any = None, ax: Axes | None = None
) -> Axes:
    """Each front of a similarity solution against time, with a computed run's as markers."""
    ax, times = ax or plt.subplots()[1], t_end * np.linspace(0, 1, 200) ** 2
    fronts, names = exact.fronts(times), exact.phases(t_end)
    scale, unit = length_unit(fronts.max(initial=0.0) or 1.0)
    for k, (behind, beyond) in enumerate(pairwise(names)):
        colour = phase_colour(behind, exact.problem.material)
        label = literal(f"{behind} | {beyond}")
        ax.plot(times, scale * fronts[:, k], color=colour, label=label + ", exact" * bool(computed))
        if computed:
            marks = marked_times(computed)
            found, marker = scale * computed.fronts(marks)[:, k], MARKERS[k % len(MARKERS)]
            ax.plot(marks, found, marker, mfc="none", color=colour, label=f"{label}, computed")
    ax.set(
        xlabel="t (s)", ylabel=f"front position ({unit})", xlim=(0, 1.02 * t_end), ylim=(0, None)
    )
    if len(names) > 1:
        ax.legend(loc="lower right")
    else:
        ax.text(0.5, 0.5, "no front: plain conduction", ha="center", transform=ax.transAxes)
    return ax


def overview(exact: Solution, t: float, figure: Figure | None = None) -> Figure:
    """The temperature at time `t` beside the fronts up to then."""
    figure = figure or plt.figure(figsize=(9.5, 3.6))
    left, right = figure.subplots(1, 2)
    plot_profile(exact, t, ax=left).set_title(
        f"{literal(exact.problem.material.name)} at {t:.3g} s"
    )
    plot_fronts(exact, t, ax=right).set_title("fronts")
    return figure


def plot_phases(
    run: TrackingSolution, x_max: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """The x–t diagram of a tracked run, coloured by phase, with its events numbered."""
    ax, material = ax or plt.subplots()[1], run.problem.material
    marks = np.unique([run.t_start, *(event.time for event in run.events), run.t_end])
    deepest = float(np.ma.filled(run.fronts(run.times), 0.0).max(initial=0.0))
    slab = max(_extent(run, t) for t in run.times[::5]) if run.problem.thickness else 0.0
    x_max = x_max or slab or 1.25 * deepest or _extent(run, run.t_end)
    (scale, unit), shown = length_unit(x_max), set()
    shares = np.clip(np.sin(np.linspace(0, np.pi / 2, 200)) ** 2, 1e-7, 1 - 1e-7)
    eras = []  # the edges of the layers between each two events
    for start, end in pairwise(marks):
        names = run.phases((start + end) / 2)
        times = np.array([t for t in start + (end - start) * shares if run.phases(t) == names])
        back = [_extent(run, t) if slab else max(x_max, deepest) for t in times]
        eras.append(edges := scale * np.column_stack([0 * times, run.fronts(times), back]).T)
        for name, (low, high) in zip(names, pairwise(edges)):
            label = None if name in shown else literal(name)
            ax.fill_between(times, low, high, color=tint(name, material, 0.35), label=label)
            shown.add(name)
        ax.plot(times, edges[1:-1].T, color=INK, linewidth=1)
    for number, event in enumerate(run.events, start=1):
        era, born = int(np.searchsorted(marks, event.time)), event.kind == "appears"
        edges = eras[min(era, len(eras) - 1)][:, 0] if born else eras[max(era - 1, 0)][:, -1]
        place = (event.time, edges[np.diff(edges).argmin()])  # the layer that has no thickness
        label = None if event.kind in shown else f"a layer {event.kind}"
        look: Any = {"marker": "^", "mfc": "white"} if born else {"marker": "v"}
        ax.plot(*place, color=INK, ls="none", ms=7, clip_on=False, zorder=5, label=label, **look)
        offset = (-7 if born and event.time > run.t_start else 5, 7)
        ax.annotate(str(number), place, offset, textcoords="offset points", fontsize=9)
        shown.add(event.kind)
    ax.set(xlabel="t (s)", ylabel=f"x ({unit})", xlim=marks[[0, -1]], ylim=(0, x_max * scale))
    ax.legend(loc="upper right")
    return ax


@mpl.rc_context(STILL_STYLE)
def animate_profile(solution: Solution, times: Sequence[float], x_max: float) -> Any:
    """A looping picture of the temperature at those times, which Jupyter shows."""
    from IPython.display import HTML
    from PIL import Image

    x, frames = np.linspace(0, x_max, 200), []
    values = solution.temperature(x, np.array(times)[:, None])
    margin = 0.05 * (np.ptp(values) or 1.0)
    for t in times:
        figure = Figure((6.4, 3.4))
        ax = plot_profile(solution, t, x_max, ax=figure.add_axes((0.12, 0.15, 0.85, 0.76)))
        ax.set(ylim=(values.min() - margin, values.max() + margin), title=f"t = {t:.3g} s")
        ax.legend(loc="upper right")
        frames.append(Image.open(io.BytesIO(rendered(figure, dpi=80))).convert("RGB").quantize(32))
    out = io.BytesIO()
    frames[0].save(out, "GIF", append_images=frames[1:], save_all=True, duration=200, loop=0)
    picture = base64.b64encode(out.getvalue()).decode()
    return HTML(
        f'<img alt="The temperature as time goes by" src="data:image/gif;base64,{picture}">'
    )
