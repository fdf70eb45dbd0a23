import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import ALUMINIUM, THREE_PHASE, WATER, close

import stefan_lib as sl
from stefan_lib import plots
from stefan_lib.plots.style import rendered


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_profile_draws_the_solution_in_the_unit_on_its_axis():
    exact = sl.solve_exact(THREE_PHASE)
    ax = plots.plot_profile(exact, 5.0)
    x, T = ax.lines[0].get_data()
    assert ax.get_xlabel() == "x (mm)" and x[-1] > 1e3 * exact.fronts(5.0)[-1]
    close(T, exact.temperature(x / 1e3, 5.0), 1e-12)
    close([patch.get_x() for patch in ax.patches], [0, *1e3 * exact.fronts(5.0)], 1e-12)


def test_names_stay_text_in_labels():
    names = ["_ice", r"$\broken{$", "steam"]
    phases = [
        sl.Phase(n, p.density, p.conductivity, p.specific_heat) for n, p in zip(names, WATER.phases)
    ]
    exact = sl.solve_exact(sl.Problem(sl.Material(r"$\oops$", phases, WATER.transitions), 500, 260))
    figure = plots.overview(exact, 1.0)
    assert rendered(figure) and len(figure.axes[0].get_legend().texts) == 3
    assert len({plots.phase_colour(name, exact.problem.material) for name in names}) == 3


@pytest.mark.parametrize(
    "problem",
    [
        sl.Problem(WATER, 250, 280, thickness=0.004, back=sl.Convection(500, 240)),
        sl.Problem(ALUMINIUM, sl.Schedule([0, 1, 2], [298, 4000, 298]), 298),
        sl.Problem(ALUMINIUM, 500, 298),
    ],
)
def test_the_phase_diagram_marks_every_event(problem):
    run = sl.solve_tracking(problem, t_end=100.0, rtol=1e-3)
    ax = plots.plot_phases(run)
    assert [text.xy[0] for text in ax.texts] == [event.time for event in run.events]
    assert rendered(plots.plot_profile(run, 50.0).figure)


def test_a_saved_figure_is_the_same_every_time(here):
    for folder in "ab":
        plots.save_figure(plots.grid_schematic(), "f", folder, {"s": ([1, 2], [0.1, 1 / 3])})
    for name in ("f.png", "f.pdf", "f.csv"):
        assert (here / "a" / name).read_bytes() == (here / "b" / name).read_bytes()
    assert (here / "a/f.csv").read_text() == f"series,x,y\ns,1.0,0.1\ns,2.0,{1 / 3}\n"


def test_the_report_is_self_contained_and_replaces_only_a_report(here):
    exact, runs = sl.solve_exact(THREE_PHASE), {}
    for n in (50, 100):
        x = np.linspace(0, 1, n)
        runs[f"<img src=x> $\\bad{n}$"] = x, exact.temperature(x, 5) + 1 / n
    report = sl.verify(THREE_PHASE, runs, time=5)
    plots.write_report(report, "r.html")
    plots.write_report(report, "r.html")
    page = (here / "r.html").read_text(encoding="utf-8")
    assert page.count("<img") == page.count('src="data:image/png') == 3
    (here / "mine.html").write_text("mine")
    with pytest.raises(sl.InputError, match="exists"):
        plots.write_report(report, "mine.html")


def test_the_explorer_at_the_ends_of_every_slider(here):
    choice, wall, start, density, time, picture, numbers, bottom = plots.explorer().children
    extremes = itertools.cycle(itertools.product([1e-2, 1e4], [1e-3, 1e4]))
    for index in range(len(choice.options)):
        choice.value = index
        for hot, cold in ((wall, start), (start, wall)):
            before = picture.value
            hot.value, cold.value = hot.max, cold.min
            assert picture.value != before and "β =" in numbers.value
        density.value, time.value = next(extremes)
        assert bytes(picture.value).startswith(b"\x89PNG")
    wall.value = start.value
    assert "β" not in numbers.value
    bottom.children[0].click()
    bottom.children[0].click()
    assert sl.load_case("case-1.toml") == sl.load_case("case-2.toml")
    assert sl.load_case("case-1.toml").wall == wall.value
