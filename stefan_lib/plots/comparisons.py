"""Computed results beside their reference: convergence, and the paper's figures."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefan_lib.model.errors import positive
from stefan_lib.plots.histories import marked_times, plot_fronts
from stefan_lib.plots.profiles import plot_profile
from stefan_lib.plots.style import ACCENT, MARKERS, literal, phase_colour
from stefan_lib.solvers.exact import solve_exact
from stefan_lib.solvers.fixed_grid import FixedGridSolution
from stefan_lib.verification.compare import verify
from stefan_lib.verification.report import Report

_SLOPE = "reference slope"


def plot_convergence(
    report: Report,
    label: str = "L2",
    *,
    norm: str = "l2",
    cells: Sequence[int] | None = None,
    slope: float | Literal["nearest"] | None = "nearest",
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Errors against the spacing, with their fitted order and a reference slope.

    Parameters
    ----------
    report : Report
        What `verify` returned for two or more runs.
    label : str
        The name of these runs in the legend, which adds their fitted order.
    norm : {"l2", "l1", "linf"}
        Which error to draw.
    cells : sequence of int, optional
        Each run's number of cells, to draw against in place of the spacing.
    slope : float, "nearest" or None
        The order of the dashed reference line. By default it is the whole number nearest to
        the fitted order, and at least 1. None draws no line. Axes get each slope once.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    **style
        Passed on to matplotlib for the markers.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> problem = sl.Problem(sl.load_material("aluminium"), 2200.0, 298.0)
    >>> exact, grids = sl.solve_exact(problem), [np.linspace(0, 0.1, n) for n in (21, 41, 81)]
    >>> runs = [(x, exact.temperature(x, 5) + 1e5 * x[1] ** 2) for x in grids]
    >>> ax = plots.plot_convergence(sl.verify(problem, runs, time=5))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['L2: order 2.00', 'slope 2']
    """
    ax = ax or plt.subplots()[1]
    spacings = np.array([run.spacing for run in report.files])
    errors = np.array([getattr(run, norm) for run in report.files])
    x = spacings if cells is None else np.array(cells)
    order = getattr(report.order, norm, None)
    label = literal(label) + ("" if order is None else f": order {order:.2f}")
    (dots,) = ax.loglog(x, errors, **{"marker": "o", "linestyle": "none", "label": label} | style)
    if order is not None:
        fit = spacings**order * np.exp(np.mean(np.log(errors / spacings**order)))
        ax.loglog(x, fit, color=dots.get_color(), linewidth=1, alpha=0.7)
        if slope is not None:
            power = max(1, round(order)) if slope == "nearest" else positive("slope", slope)
            name = f"slope {power:g}" if cells is None else f"slope −{power:g}"
            below = 0.6 * np.min(errors / spacings**power) * spacings**power
            _draw_slope(ax, x, below, name)
    ax.set_xticks(x, [f"{value:.2g}" if cells is None else f"{value:.4g}" for value in x])
    ax.set_xticks([], minor=True)
    low, high = ax.dataLim.intervaly
    room = max(1.3, (10 * low / high) ** 0.5)  # a decade at least, so that a flat line looks flat
    ax.set_ylim(low / room, high * room)
    ax.set_xlabel(report.spacing_is if cells is None else "cells, N")
    ax.set_ylabel(report.units.label("error", report.error_unit))
    lines = sorted(ax.get_legend_handles_labels()[0], key=lambda line: line.get_gid() == _SLOPE)
    ax.legend(handles=lines)
    return ax


def _draw_slope(ax: Axes, x: Any, y: Any, name: str) -> None:
    """A reference line, unless the axes have one of this name. Each has its own dashes."""
    drawn = [line.get_label() for line in ax.lines if line.get_gid() == _SLOPE]
    if name not in drawn:
        ends, dashes = [np.argmin(x), np.argmax(x)], ("--", ":", "-.")[len(drawn) % 3]
        ax.loglog(x[ends], y[ends], dashes, color="0.45", linewidth=1, label=name, gid=_SLOPE)


def paper_figure(
    run: FixedGridSolution, series: Sequence[FixedGridSolution]
) -> tuple[Figure, Mapping[str, tuple[Any, Any]]]:
    """The four panels of the paper's figures 4 and 5.

    Parameters
    ----------
    run : FixedGridSolution
        Its fronts and its last profile are drawn over the exact ones.
    series : sequence of FixedGridSolution
        Runs of the same problem on several grids, whose errors are drawn against their cells.

    Returns
    -------
    figure : matplotlib.figure.Figure
    data : dict
        Each curve's x and y, for `save_figure`.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> problem = sl.Problem(sl.load_material("aluminium"), 2200.0, 298.0)
    >>> times = {"t_start": 6, "t_end": 8, "cfl": 0.005}
    >>> series = [sl.solve_fixed_grid(problem, cells=n, **times) for n in (160, 320)]
    >>> figure, data = plots.paper_figure(series[-1], series)
    >>> data["d: RMSE of the temperature (K) against N"][0]
    [160, 320]
    """
    problem, t, cells = run.problem, run.t_end, [len(member.x) for member in series]
    exact, marks, units = solve_exact(problem), marked_times(run), problem.material.units
    temperature, front = units.label("temperature", "K"), units.label("front", "m")
    x, time = units.label("x", "m"), units.label("t", "s")
    figure, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(9.5, 7.2))
    plot_fronts(exact, t, computed=run, ax=a).set_title(f"(a) fronts, N = {len(run.x)}")
    plot_profile(exact, t, 0.15 * run.x[-1], computed=run, ax=b)
    b.set_title(f"(b) temperature at {units.show(t, 's')}")
    whole = b.inset_axes((0.62, 0.24, 0.34, 0.24))
    whole.plot(run.x, run.temperature(run.x, t), color=ACCENT, linewidth=1)
    whole.set_title(f"the whole domain, {x}", fontsize=8)
    whole.tick_params(labelsize=7)
    data: dict[str, tuple[Any, Any]] = {}
    for kind, solution in (("exact", exact), ("computed", run)):
        data[f"b: {kind} {temperature} against {x}"] = (run.x, solution.temperature(run.x, t))
        for pair, places in zip(pairwise(exact.phases()), solution.fronts(marks).T):
            data[f"a: {kind} {' | '.join(pair)} {front} against {time}"] = (marks, places)
    for k, (behind, beyond) in enumerate(pairwise(exact.phases())):
        report = verify(problem, *series, fronts=True, front=k + 1)
        colour, name = phase_colour(behind, problem.material), f"{behind} | {beyond}"
        marker = MARKERS[k % len(MARKERS)]
        plot_convergence(report, name, cells=cells, slope=2, ax=c, color=colour, marker=marker)
        data[f"c: RMSE of the {name} {front} against N"] = (cells, [f.l2 for f in report.files])
    report = verify(problem, *series)
    plot_convergence(report, "temperature", cells=cells, slope=2, ax=d, color=ACCENT)
    data[f"d: RMSE of the {temperature} against N"] = (cells, [f.l2 for f in report.files])
    first, last = (units.show(end, "s") for end in (series[0].t_start, series[0].t_end))
    c.set(title=f"(c) error of the fronts, {first} to {last}", ylabel=units.label("RMSE", "m"))
    d.set(title=f"(d) error of the temperature at {last}", ylabel=units.label("RMSE", "K"))
    return figure, dict(sorted(data.items()))
