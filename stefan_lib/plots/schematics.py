"""The paper's three schematics, drawn afresh from their captions."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefan_lib.model.errors import InputError, folded
from stefan_lib.plots.style import ACCENT, INK, literal, phase_colour, tint
from stefan_lib.solvers.exact import ExactSolution


def _arrow(ax: Axes, x: float, y: float, length: float, label: str) -> None:
    ax.annotate("", (x + length, y), (x, y), arrowprops={"arrowstyle": "-|>", "color": INK})
    ax.text(x + length / 2, y + 0.025, label, ha="center", va="bottom")


def _superscript(name: str) -> str:
    """The paper's S, L or V; for a range, the letters of both its phases."""
    letters = "".join(word[0].upper() for word in name.split("-") if word[:1].isalpha())
    return rf"^\mathrm{{{letters}}}" if letters else ""


def _transition_label(behind: str, beyond: str, number: int) -> str:
    pair = {folded(behind), folded(beyond)}
    if pair == {"solid", "liquid"}:
        return "$T_m$"
    if pair == {"liquid", "vapour"}:
        return "$T_v$"
    return f"$T_{number}$"


def problem_schematic(exact: ExactSolution) -> Figure:
    """Sketch the layers of a plane problem in the paper's notation, as its figures 1 and 3 do.

    Parameters
    ----------
    exact : ExactSolution
        With at least one front. The sketch has its proportions and its temperature profile.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stefan_lib as sl
    >>> from stefan_lib import plots
    >>> figure = plots.problem_schematic(sl.solve_exact(sl.load_case("paper-three-phase")))
    """
    names, fronts = exact.phases(), exact.fronts(1.0)
    if exact.problem.geometry != "plane" or len(fronts) == 0:
        raise InputError("the schematic is of fronts at a plane wall: use plot_profile for this")
    figure, ax = plt.subplots(figsize=(7.6, 3.6))
    length = fronts[-1] * (2.2 if len(fronts) > 1 else 3.0)
    x, edges = np.linspace(0, length, 400), np.array([0, *fronts, length]) / length
    profile = exact.temperature(x, 1.0)
    height = 0.06 + 0.62 * (profile - profile.min()) / np.ptp(profile)
    ax.plot(x / length, height, color=INK)
    for k, (name, (start, end)) in enumerate(zip(names, pairwise(edges))):
        mark, middle = _superscript(name), (start + end) / 2
        colour = tint(name, exact.problem.material)
        ax.fill_between([start, end], 0, 1, color=colour, linewidth=0)
        ax.text(middle, 0.93, literal(name), ha="center", weight="bold")
        ax.text(middle, 0.85, rf"$\rho{mark},\ \kappa{mark},\ C{mark}$", ha="center")
        if k == 0:
            ax.text(middle, 0.74, f"$u{mark} = 0$", ha="center")
            continue
        _arrow(ax, middle - 0.04, 0.7, 0.08, f"$u{mark}$")
        number = len(names) - k  # the paper counts its fronts from the outermost
        index = f"_{number}" if len(fronts) > 1 else ""
        ax.plot([start, start], [0, 1], "--", color=INK, linewidth=1)
        _arrow(ax, start, 0.55, 0.07, f"$u{index}^*$")
        ax.text(start, -0.04, f"$s{index}(t)$", ha="center", va="top")
        level = np.interp(start, x / length, height)
        ax.plot(start, level, "o", color=INK)
        ax.text(start + 0.012, level + 0.025, _transition_label(names[k - 1], name, number))
    ax.fill_between([-0.025, 0], 0, 1, facecolor="white", edgecolor=INK, hatch="////")
    ax.text(-0.035, height[0], r"$T_\infty$", ha="right", va="center")
    ax.text(-0.035, 0.3, "closed\nwall", ha="right", va="center")
    ax.text(1.015, height[-1], "$T_o$", va="center")
    ax.text(1.015, 0.5, "open\nend", va="center")
    ax.text(0, -0.04, "$x = 0$", ha="center", va="top")
    ax.text(1, -0.04, "$x = l$", ha="center", va="top")
    ax.set(xlim=(-0.12, 1.08), ylim=(-0.12, 1.0))
    ax.axis("off")
    return figure


def grid_schematic() -> Figure:
    """Sketch the fixed grid, as the paper's figure 2 does.

    It shows cells, two fronts, and the three cells from which each side reaches each front.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from stefan_lib import plots
    >>> figure = plots.grid_schematic()
    """
    figure, ax = plt.subplots(figsize=(8.4, 2.7))
    edges, cells = [0.0, 4.8, 12.2, 17.0], np.arange(17)
    for letter, name, (start, end) in zip("ABC", ("vapour", "liquid", "solid"), pairwise(edges)):
        ax.fill_between([start, end], 0, 1, color=phase_colour(name), alpha=0.2, linewidth=0)
        ax.text((start + end) / 2, 2.0, f"phase ${letter}$", ha="center", weight="bold")
    ax.vlines([*cells, 17], 0, 1, color="#777777", linewidth=0.8)
    ax.hlines([0, 1], 0, 17, color="#777777", linewidth=0.8)
    ax.plot(cells + 0.5, np.full(len(cells), 0.5), "o", color=INK, label="cell centre")
    irregular = [4.5, 5.5, 11.5, 12.5]
    ax.plot(irregular, [0.5] * 4, "o", c=ACCENT, ms=11, mfc="none", mew=1.5, label="irregular cell")
    ax.vlines(edges[1:3], -0.05, 1.9, color=INK, linestyles="--", label="front")
    for letter, last, front, name in (("j", 4, edges[1], "s_2"), ("p", 11, edges[2], "s_1")):
        ax.text(front, 2.0, f"${name}$", ha="center")
        for offset in range(-2, 4):
            label = f"${letter}{offset:+}$".replace("+", "{+}").replace("-", "{-}")
            if offset == 0:
                label = f"${letter}$"
            ax.text(last + offset + 0.5, -0.4, label, ha="center", fontsize=9)
        for start, weight, order in ((last - 1.5, "a", "321"), (last + 1.5, "b", "123")):
            ax.plot(start + np.array([0, 0, 2, 2]), [1.1, 1.25, 1.25, 1.1], color=INK, lw=1)
            for i, number in enumerate(order):
                ax.text(start + i, 1.38, f"${weight}_{number}$", ha="center", fontsize=9)
    ax.annotate(
        "", (0, 1.25), (1, 1.25), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0}
    )
    ax.text(0.5, 1.38, r"$\Delta x$", ha="center", fontsize=9)
    ax.legend(loc="lower center", ncols=3)
    ax.set(xlim=(-0.2, 17.2), ylim=(-1.1, 2.3))
    ax.axis("off")
    return figure
