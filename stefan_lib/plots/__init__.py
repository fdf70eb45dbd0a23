"""Figures in one style. Importing this loads matplotlib, which `import stefan_lib` does not."""

from stefan_lib.plots.comparisons import paper_figure, plot_convergence
from stefan_lib.plots.explorer import explorer
from stefan_lib.plots.histories import plot_fronts, plot_phases
from stefan_lib.plots.pages import overview
from stefan_lib.plots.profiles import animate_profile, plot_profile
from stefan_lib.plots.report import write_report
from stefan_lib.plots.schematics import grid_schematic, problem_schematic
from stefan_lib.plots.style import phase_colour, save_figure, use_style

__all__ = [
    "animate_profile",
    "explorer",
    "grid_schematic",
    "overview",
    "paper_figure",
    "phase_colour",
    "plot_convergence",
    "plot_fronts",
    "plot_phases",
    "plot_profile",
    "problem_schematic",
    "save_figure",
    "use_style",
    "write_report",
]
