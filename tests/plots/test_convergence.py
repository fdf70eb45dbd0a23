import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import TWO_PHASE, close

import stefan_lib as sl
from stefan_lib import plots


def study(order):
    exact, grids = sl.solve_exact(TWO_PHASE), [np.linspace(0, 0.1, n + 1) for n in (40, 20, 80)]
    runs = [(x, exact.temperature(x, 5) + (100 * x[1]) ** order) for x in grids]
    return sl.verify(TWO_PHASE, runs, time=5)


def slopes(ax):
    lines = [line for line in ax.lines if line.get_label().startswith("slope")]
    plt.close(ax.figure)
    return {line.get_label(): np.polyfit(*np.log(line.get_data()), 1)[0] for line in lines}


@pytest.mark.parametrize(
    ("order", "options", "label", "slope"),
    [
        (1.8, {}, "slope 2", 2),
        (0.3, {}, "slope 1", 1),
        (1.8, {"slope": 0.5}, "slope 0.5", 0.5),
        (1.1, {"cells": [40, 20, 80]}, "slope −1", -1),
    ],
)
def test_the_reference_line_has_the_slope_of_its_label(order, options, label, slope):
    close(slopes(plots.plot_convergence(study(order), **options))[label], slope, 1e-9)


def test_axes_get_each_slope_once_or_not_at_all():
    ax = plots.plot_convergence(study(1), slope=None)
    assert not slopes(ax)
    for order in (1.9, 2.1, 1):
        plots.plot_convergence(study(order), ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()][4:] == ["slope 2", "slope 1"]
