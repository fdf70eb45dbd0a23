"""Fronts and layers against time. References are lines, and computed values are markers."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError, positive
from stefan_lib.plots.layers import (
    Era,
    checked_end,
    coordinate,
    eras,
    events_until,
    extent,
    sample_times,
)
from stefan_lib.plots.style import (
    INK,
    MARKERS,
    length_unit,
    literal,
    phase_colour,
    seconds_in,
    tint,
)
from stefan_lib.solvers.solution import Event, Solution

_MOST_NUMBERED = 12  # events; more numbers would hide each other
_MARKS = 21  # on a line, which still shows between them
_NEAR_THE_WALL = 0.2  # of a body: fronts within it would be too small in a picture of the whole
_EVENT_LOOKS: dict[str, dict[str, Any]] = {
    "appears": {"marker": "^", "mfc": "white", "label": "a layer appears"},
    "vanishes": {"marker": "v", "label": "a layer vanishes"},
    "starts to leave": {"marker": "o", "mfc": "white", "label": "removal starts"},
    "stops leaving": {"marker": "o", "label": "removal stops"},
}


def marked_times(run: Solution) -> Array:
    """A few of a run's own time levels, evenly spread in time."""
    wanted = np.linspace(run.times[0], run.times[-1], _MARKS)
    places = np.interp(wanted, run.times, np.arange(len(run.times)))
    return run.times[np.unique(places.round().astype(int))]


def plot_fronts(
    exact: Solution,
    t_end: float,
    *,
    computed: Solution | None = None,
    time_unit: str = "s",
    ax: Axes | None = None,
) -> Axes:
    """Draw each front's position against time, in the colour of the phase behind it.

    Parameters
    ----------
    exact : Solution
        Drawn as lines. It may come from any solver.
    t_end : float
        The last time, in s.
    computed : Solution, optional
        A fixed-grid, tracked or enthalpy result, drawn as markers.
    time_unit : str, optional
        Of the axis, as for `plot_phases`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its times and distances are in the units of its labels.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> ax = plots.plot_fronts(sl.solve_exact(sl.load_case("paper-three-phase")), 5.0)
    >>> [line.get_label() for line in ax.lines]
    ['vapour | liquid', 'liquid | solid']
    """
    problem, units = exact.problem, exact.problem.material.units
    paths = _front_paths(exact, sample_times(exact, positive("t_end", t_end)))
    marks = _front_paths(computed, marked_times(computed)) if computed else {}
    farthest = max((np.nanmax(s) for _, s in paths.values()), default=0.0)
    scale, unit = length_unit(farthest or 1.0, units)
    seconds = seconds_in(time_unit, units)

    ax = ax or plt.subplots()[1]
    for pair, marker in zip(paths | marks, cycle(MARKERS)):
        colour, label = phase_colour(pair[0], problem.material), literal(" | ".join(pair))
        if pair in paths:
            t, s = paths[pair]
            ax.plot(
                t / seconds, s * scale, color=colour, label=f"{label}, exact" if computed else label
            )
        if pair in marks:
            t, s = marks[pair]
            label = f"{label}, computed"
            ax.plot(t / seconds, s * scale, marker, mfc="none", color=colour, label=label)
    quantity = "front position" if problem.geometry == "plane" else "front radius"
    ax.set(xlabel=units.label("t", time_unit), ylabel=units.label(quantity, unit))
    ax.set(xlim=(0, 1.02 * t_end / seconds), ylim=(problem.radius * scale, None))
    ax.locator_params("x", nbins=6)
    if paths or marks:
        ax.legend(loc="lower right")
    else:
        ax.text(0.5, 0.5, "no front: plain conduction", ha="center", transform=ax.transAxes)
    return ax


def _front_paths(solution: Solution, times: Array) -> dict[tuple[str, str], Array]:
    """The rows t and s for each pair of neighbouring phases, with nan between separate fronts."""
    pieces = defaultdict(list)
    for era in eras(solution, times):
        for pair, front in zip(pairwise(era.phases), era.fronts.T):
            if pair in pieces:
                pieces[pair].append(np.full((2, 1), np.nan))
            pieces[pair].append(np.array([era.times, front]))
    return {pair: np.hstack(parts) for pair, parts in pieces.items()}


def plot_phases(
    run: Solution,
    x_max: float | None = None,
    *,
    t_end: float | None = None,
    time_unit: str = "s",
    ax: Axes | None = None,
) -> Axes:
    """Draw the x–t diagram: which phase is where, and when.

    Events are marked, and numbered if there are at most twelve. With ablation, distances count
    from the original surface, so that the surface is seen to recede.

    Parameters
    ----------
    run : Solution
        From any solver.
    x_max : float, optional
        Where the picture ends, in m. By default it shows all of a finite body, or every front.
    t_end : float, optional
        The last time, in s. By default, the end of the run; an exact solution has none.
    time_unit : {"ns", "µs", "ms", "s", "min", "h", "days", "years"}, optional
        Of the axis. A dimensionless problem has none.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its times and distances are in the units of its labels.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> pulse = sl.HeatFlux(sl.Schedule([0.008, 0.008], [3e8, 0]))
    >>> weld = sl.Problem(sl.load_material("steel-316l"), pulse, 298)
    >>> run = sl.solve_tracking(weld, t_end=0.02, rtol=1e-3)
    >>> ax = plots.plot_phases(run, time_unit="ms")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('t (ms)', 'x (µm)')
    """
    problem, units = run.problem, run.problem.material.units
    if t_end is None and run.t_end == np.inf:
        raise InputError("an exact solution has no end: give t_end")
    t_end = run.t_end if t_end is None else positive("t_end", t_end)
    seconds = seconds_in(time_unit, units)
    history = list(eras(run, sample_times(run, t_end)))
    edges = [_edges(run, era) for era in history]
    x_max = checked_end(x_max, problem.radius) if x_max else _reach(run, edges, t_end)
    scale, unit = length_unit(x_max, units)
    # From here on, times and distances are in the units of the axes.
    edges = [np.minimum(rows, 2 * x_max) * scale for rows in edges]
    history = [era._replace(times=era.times / seconds) for era in history]
    events = [event._replace(time=event.time / seconds) for event in events_until(run, t_end)]

    ax = ax or plt.subplots()[1]
    distance = "depth" if problem.ablation else coordinate(problem)
    ax.set(xlabel=units.label("t", time_unit), ylabel=units.label(distance, unit))
    ax.set_xlim(run.t_start / seconds, t_end / seconds)
    ax.set_ylim(problem.radius * scale, x_max * scale)
    _shade(ax, run, history, edges)
    _mark(ax, events, history, edges)
    ax.legend(loc=_emptier_corner(history, edges))
    return ax


def _edges(run: Solution, era: Era) -> Array:
    """A row for the wall, for each front and for the back, with a column for each time."""
    problem = run.problem
    wall = np.full_like(era.times, problem.radius)
    edges = np.vstack([wall, *era.fronts.T, run.back(era.times)])
    if problem.ablation:
        start = run.t_start
        density = run.density(problem.thickness or extent(run, start), start)
        edges += run.removed(era.times) / density
    return edges


def _reach(run: Solution, edges: Sequence[Array], t_end: float) -> float:
    """Some way past every front; or all of a finite body, unless they keep close to its wall."""
    radius = run.problem.radius
    front = max(float(rows[-2].max()) for rows in edges) - radius
    back = max(float(rows[-1].max()) for rows in edges) - radius
    if 0 < front < _NEAR_THE_WALL * back:
        return radius + 1.25 * front
    return radius + 1.05 * back if run.problem.thickness else extent(run, t_end)


def _shade(ax: Axes, run: Solution, history: Sequence[Era], edges: Sequence[Array]) -> None:
    """One collection for each phase, and one of lines: a long record has thousands of pieces."""
    areas, lines = defaultdict(list), []
    for era, rows in zip(history, edges):
        there_and_back = np.append(era.times, era.times[::-1])
        for name, (near, far) in zip(era.phases, pairwise(rows)):
            areas[name].append(np.column_stack([there_and_back, np.append(near, far[::-1])]))
        drawn = rows[:-1] if run.problem.ablation else rows[1:-1]
        lines += [np.column_stack([era.times, row]) for row in drawn]
    for name, outlines in areas.items():
        colour = tint(name, run.problem.material, 0.35)
        ax.add_collection(PolyCollection(outlines, color=colour, label=literal(name)))
    if run.problem.ablation:
        ax.fill([], [], facecolor="white", edgecolor=INK, linewidth=0.6, label="removed")
    width = 1.0 if len(history) <= _MOST_NUMBERED else 0.6
    ax.add_collection(LineCollection(lines, color=INK, linewidth=width))


def _mark(
    ax: Axes, events: Sequence[Event], history: Sequence[Era], edges: Sequence[Array]
) -> None:
    few = len(events) <= _MOST_NUMBERED
    starts = [era.times[0] for era in history]
    places = [(event.time, _place(event, starts, history, edges)) for event in events]
    for kind, look in _EVENT_LOOKS.items():
        points = [place for place, event in zip(places, events) if event.kind == kind]
        if points:
            size = 7 if few else 3
            ax.plot(*zip(*points), color=INK, ls="none", ms=size, mew=size / 7, **look)
            ax.lines[-1].set(clip_on=False, zorder=5, in_layout=False)
    if few:
        _number(ax, events, places)


def _number(ax: Axes, events: Sequence[Event], places: Sequence[tuple[float, float]]) -> None:
    """A number beside each event. Those that are too close to be told apart share a label."""
    near = 0.025 * np.array([np.ptp(ax.get_xlim()), 2 * np.ptp(ax.get_ylim())])
    groups: dict[int, list[str]] = {}
    for k, place in enumerate(places):
        close = (i for i in groups if (np.abs(np.subtract(place, places[i])) < near).all())
        groups.setdefault(next(close, k), []).append(str(k + 1))
    for k, numbers in groups.items():
        t, room, (first, last) = places[k][0], len(numbers) * near[0], ax.get_xlim()
        begins = events[k].kind in ("appears", "starts to leave")
        leftward = t > last - room or (begins and t > first + room / 2)
        offset, side = ((-3, 7), "right") if leftward else ((5, 7), "left")
        look: Any = {"textcoords": "offset points", "fontsize": 9, "ha": side}
        ax.annotate(", ".join(numbers), places[k], offset, **look)


def _place(
    event: Event, starts: Sequence[float], history: Sequence[Era], edges: Sequence[Array]
) -> float:
    """Where an event happens: at the surface, or where the layer has no thickness."""
    before = max(int(np.searchsorted(starts, event.time)) - 1, 0)
    if event.kind not in ("appears", "vanishes"):
        return float(np.interp(event.time, history[before].times, edges[before][0]))
    if event.kind == "appears":
        after = min(int(np.searchsorted(starts, event.time)), len(history) - 1)
        names, column = history[after].phases, edges[after][:, 0]
    else:
        names, column = history[before].phases, edges[before][:, -1]
    layers = [k for k, name in enumerate(names) if name == event.phase] or [0]
    return float(column[min(layers, key=lambda k: column[k + 1] - column[k])])


def _emptier_corner(history: Sequence[Era], edges: Sequence[Array]) -> Any:
    """For the legend: the upper corner that the outermost front keeps farther from."""
    times = np.concatenate([era.times for era in history])
    outermost = np.concatenate([rows[-2] for rows in edges])
    third = np.ptp(times) / 3
    left, right = outermost[times <= times[0] + third], outermost[times >= times[-1] - third]
    return "upper left" if left.max() < right.max() else "upper right"
