"""A verification as one self-contained page."""

import base64
import math
import os
import re
from collections.abc import Sequence
from html import escape
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from stefan_lib.model.files import FilePath, write_file
from stefan_lib.plots.style import INK, MARKERS, STYLE, literal, rendered
from stefan_lib.verification.options import SI
from stefan_lib.verification.plot import plot_convergence
from stefan_lib.verification.report import Comparison, Report
from stefan_lib.verification.space import AXES, varying

_SIGNATURE = (
    '<!DOCTYPE html>\n<meta charset="utf-8"><meta name="generator" content="stefan verify">'
)
_SIZE = (8.5, 3.8)
_PIXELS = 400  # along each side of a map
_MOST_MAPS = 6
_DISTURBED = 1e-3  # of a profile's range: less would not show in the overlay
_WORTH_SEEING = 0.05  # of the largest error: less is nearly white on a map
_NEIGHBOURS = 9  # a point and those round it, on a plane grid
_OUTWARD = 0.999  # a coordinate that is so correlated with the distance is the distance


def write_report(report: Report, path: FilePath) -> None:
    """Write a verification as one page, with its tables and plots and nothing to fetch.

    The plots are the data over the reference, the pointwise error, a map of it for a field in
    space, and the convergence.

    Parameters
    ----------
    report : Report
        What `verify` returned.
    path : str or path
        Of the HTML file. It replaces an earlier report, but no other file.

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> problem = sl.Problem(sl.load_material("aluminium"), 2200.0, 298.0)
    >>> report = sl.verify(problem, ([0, 0.01, 0.02], [2200, 1320, 830]), time=5)
    >>> plots.write_report(report, "report.html")
    """
    with mpl.rc_context(STYLE):
        pictures = [
            f'<h2>{name}</h2><img alt="{name}" src="data:image/png;base64,'
            f'{base64.b64encode(rendered(figure, dpi=130)).decode()}">'
            for name, figure in report_figures(report).items()
        ]
    page = (
        f"{_SIGNATURE}<title>Verification of the {escape(report.quantity)}</title><style>"
        "body{font-family:sans-serif;max-width:56em;margin:2em auto;padding:0 1em}img{width:100%}"
        "table{border-collapse:collapse;margin:.5em 0 1.5em}"
        "td+td{white-space:nowrap}"
        "td,th{padding:.25em .8em;border-bottom:1px solid #ddd;text-align:left}</style>"
        f"<h1>Verification</h1>{report._repr_html_()}{''.join(pictures)}\n"
    )
    ours = Path(path).is_file() and Path(path).read_bytes().startswith(_SIGNATURE.encode())
    write_file(path, page, overwrite=ours)


def short_names(paths: Sequence[str]) -> list[str]:
    """Each path without the folders, and the file's name, that it has in common with all."""
    parts = [re.findall(r".+?(?:[/\\]|, |$)", path) for path in paths]
    fewest = min(map(len, parts))
    start = max(min(len(os.path.commonprefix(parts)), fewest - 1), 0)
    shared_end = len(os.path.commonprefix([part[::-1] for part in parts]))
    end = max(min(shared_end, fewest - start - 1), 0)
    names = ["".join(part[start : len(part) - end]).rstrip("/\\, ") for part in parts]
    return [name if len(name) < 60 else f"{name[:28]}…{name[-28:]}" for name in names]


def report_figures(report: Report) -> dict[str, Figure]:
    """The page's figures, by their titles."""
    names = [literal(name) for name in short_names([run.path for run in report.files])]
    figures = {"Overlay": Figure(_SIZE), "Pointwise error": Figure(_SIZE)}
    overlay, pointwise = (figure.subplots() for figure in figures.values())
    _draw_runs(report, names, overlay, pointwise)
    fields = [(name, run) for name, run in zip(names, report.files) if _is_a_field(run)]
    if fields:
        figures["Map of the error"] = _maps(report, fields[-_MOST_MAPS:])
    if report.order:
        ax = figures.setdefault("Convergence", Figure(_SIZE)).subplots()
        norms = {"l1": "L1", "l2": "L2", "linf": "L∞"}
        if report.quantity == "fraction":
            norms = {"l2": "front"}
        for (norm, name), marker in zip(norms.items(), MARKERS):
            plot_convergence(report, name, norm=norm, ax=ax, marker=marker)
    return figures


def _label(report: Report, name: str) -> str:
    si = SI[report.quantity]
    return report.units.label(name, si) if si else name


def _is_a_field(run: Comparison) -> bool:
    return run.places is not None and len(varying(run.places)) > 1


def _draw_runs(report: Report, names: Sequence[str], overlay: Axes, pointwise: Axes) -> None:
    finest = max(report.files, key=lambda run: np.count_nonzero(np.diff(run.at)))
    reach = _active_reach(finest)
    zoomed = not report.is_history and 0 < reach < finest.at[-1]
    for i, (run, name, marker) in enumerate(zip(report.files, names, cycle(MARKERS))):
        colour, errors = f"C{i % 4 + 1}", run.values - run.expected
        marks = np.linspace(run.at[0], min(reach, run.at[-1]) if zoomed else run.at[-1], 150)
        rows = np.unique(np.searchsorted(run.at, marks))
        dots = overlay.plot(run.at[rows], run.values[rows], marker, ms=4, mfc="none", color=colour)
        dots[0].set_label(name)
        # At one distance a field has many errors, which no line joins.
        style: Any = {"linestyle": "none", "marker": ".", "ms": 2} if _is_a_field(run) else {}
        pointwise.plot(run.at, errors, color=colour, linewidth=1, **style)[0].set_label(name)
    overlay.plot(finest.at, finest.expected, color=INK)[0].set_label("reference")
    across = report.units.label("r" if report.is_round else "x", "m")
    if report.is_history:
        across = report.units.label("t", "s")
    for ax, name in ((overlay, report.quantity), (pointwise, "data − reference")):
        ax.set(xlabel=across, ylabel=_label(report, name))
        ax.figure.legend(loc="outside lower center", ncols=4, markerscale=1.5)
    if zoomed:
        overlay.set_xlim(0, reach)


def _active_reach(run: Comparison) -> float:
    """Most of a long domain is often undisturbed: this is how far to show it."""
    size = np.abs(run.values - run.values[-1]) + np.abs(run.expected - run.expected[-1])
    return 1.5 * float(run.at[size.max(axis=1) >= _DISTURBED * size.max()].max())


def _maps(report: Report, fields: Sequence[tuple[str, Comparison]]) -> Figure:
    """Each run's error over the plane, on a colour scale of its own."""
    columns = min(len(fields), 2)
    rows = math.ceil(len(fields) / columns)
    figure = Figure((8.5, rows * (5.5 if columns == 1 else 3.6)))
    for k, (name, run) in enumerate(fields):
        ax = figure.add_subplot(rows, columns, k + 1)
        image, cut = _draw_map(ax, run, report)
        figure.colorbar(image, ax=ax, label=_label(report, "data − reference"), shrink=0.85)
        ax.set_title(name + cut)
    return figure


def _draw_map(ax: Axes, run: Comparison, report: Report) -> tuple[Any, str]:
    """Each pixel has the error of the nearest point. A solid is cut through its centre."""
    assert run.places is not None
    places, errors = run.places, (run.values - run.expected)[:, 0]
    shown, cut = varying(places), ""
    if len(shown) == 3:  # the cut is along the wall, through the point that is nearest to it
        across = [d for d in shown if abs(np.corrcoef(places[:, d], run.at)[0, 1]) < _OUTWARD][-1]
        shown.remove(across)
        cut = f", at {AXES[across]} = {report.units.show(places[0, across], 'm', '.3g')}"
    (left, bottom), (right, top) = (corner[shown] for corner in _window(places, errors))
    steps = (np.arange(_PIXELS) + 0.5) / _PIXELS
    grids = np.meshgrid(left + (right - left) * steps, bottom + (top - bottom) * steps)
    pixels = np.tile(places[0], (_PIXELS**2, 1))
    pixels[:, shown] = np.column_stack([grid.ravel() for grid in grids])

    tree = KDTree(places, balanced_tree=False)
    gaps, nearest = tree.query(pixels)
    picture = np.ma.masked_array(errors[nearest])
    if report.is_round:  # there is no body where a point is farther off than its own neighbours
        found, owners = np.unique(nearest, return_inverse=True)
        reaches = tree.query(places[found], k=min(_NEIGHBOURS, len(places)))[0][:, -1]
        picture[gaps > reaches[owners]] = np.ma.masked
    largest = float(np.abs(picture).max()) or 1.0
    image = ax.imshow(
        picture.reshape(_PIXELS, _PIXELS),
        cmap="RdBu_r",
        vmin=-largest,
        vmax=largest,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="equal" if report.is_round else "auto",
        interpolation="nearest",
    )
    ax.set_xlabel(report.units.label(AXES[shown[0]], "m"))
    ax.set_ylabel(report.units.label(AXES[shown[1]], "m"))
    ax.locator_params(nbins=5)
    return image, cut


def _window(places: Any, errors: Any) -> tuple[Any, Any]:
    """The corners of the part that has errors worth seeing, with the wall or the centre in it."""
    low, high = places.min(axis=0), places.max(axis=0)
    lines = np.array([len(np.unique(coordinate)) for coordinate in places.T])
    margin = (high - low) / np.maximum(lines - 1, 1) / 2  # half a cell of an even grid
    seen = np.vstack([places[:1], places[np.abs(errors) >= _WORTH_SEEING * np.abs(errors).max()]])
    room = 0.2 * np.ptp(seen, axis=0).max() + 4 * margin
    return (
        np.maximum(seen.min(axis=0) - room, low - margin),
        np.minimum(seen.max(axis=0) + room, high + margin),
    )
