"""Cases in other units, cases without an exact solution, and honest runs on coarse grids."""

import numpy as np
import pandas as pd
import pytest
from support import TWO_PHASE, close

import stefan_lib as sl
from stefan_lib.verification.page import report_figures

WATER = sl.load_material("water", temperature_unit="C")
LAKE = sl.Problem(WATER, -10, 0)
PHASES = [sl.Phase("solid", 1, 1, 1), sl.Phase("liquid", 1, 1, 1)]
UNIT = sl.Material("unit", PHASES, [sl.Transition(0, 1)], temperature_unit="none")


def words(report):
    figures = report_figures(report).values()
    labels = [ax.get_xlabel() + ax.get_ylabel() for figure in figures for ax in figure.axes]
    return " ".join([str(report), *labels])


def test_a_case_in_celsius():
    x = (np.arange(50) + 0.5) * 1e-3
    T = sl.solve_exact(LAKE).temperature(x, 3600) + 0.1
    for name, values in (("T", T), ("T (K)", T + 273.15), ("T [°F]", 1.8 * T + 32)):
        report = sl.verify(LAKE, pd.DataFrame({"x": x, name: values}), time=3600)
        close(report.files[0].norms, 0.1, 1e-9)
        assert not report.warnings and "L2 (°C)" in str(report)
    assert "temperature (°C)" in words(report) and "(K)" not in words(report)
    (warning,) = sl.verify(LAKE, (x, T + 273.15), time=3600).warnings
    assert "kelvin, not Celsius: use --unit K" in warning


def test_a_dimensionless_case_has_no_units():
    problem = sl.Problem(UNIT, 1, 0)
    exact, grids = sl.solve_exact(problem), [np.linspace(0, 3, n) for n in (31, 61)]
    runs = [pd.DataFrame({"x (m)": x, "T (K)": exact.temperature(x, 1) + x[1] / 10}) for x in grids]
    report = sl.verify(problem, runs, time=1)
    close([run.l2 for run in report.files], [0.01, 0.005], 1e-9)
    text = words(report).replace("x (m);", "").replace("T (K)\n", "")
    assert not report.warnings and not any(unit in text for unit in ("(m)", "K)", " s,", " in m"))
    x = grids[0]
    (late,) = sl.verify(problem, (x, exact.temperature(x, 2)), time=1).warnings
    assert "the reference 1 later" in late
    assert (
        "--offset" in sl.verify(problem, (x, exact.temperature(x, 1) + 273.15), time=1).warnings[0]
    )


def test_a_built_in_case_by_its_name():
    times = np.linspace(1, 2, 5)
    fronts = sl.solve_exact(sl.load_case("scriven")).fronts(times) + 1e-6
    close(sl.verify("scriven", (times, fronts), fronts=True).files[0].l2, 1e-6, 1e-9)


def test_the_enthalpy_method_states_its_own_error():
    """So thick a slab is endless, and then the exact solution tells the reference's true error."""
    wax = sl.Material("wax", PHASES, [sl.Transition(0, 1, width=0.2)], temperature_unit="none")
    exact, slab = sl.solve_exact(sl.Problem(wax, 1, -1)), sl.Problem(wax, 1, -1, thickness=12)
    x = np.linspace(0, 4, 200)
    runs = {"exact": (x, exact.temperature(x, 1)), "off": (x, exact.temperature(x, 1) + 0.03)}
    report = sl.verify(slab, runs, time=1)
    true, stated = report.files[0].l2, report.files[0].reference_error
    assert "enthalpy" in report.reference and "own error" in str(report)
    assert true / 3 < stated < 10 * true and report.to_dict()["files"][0]["reference_error"]
    (warning,) = report.warnings
    assert warning.startswith("exact: ") and "not well above" in warning


def test_an_error_near_that_of_a_tracked_reference_draws_a_warning():
    """The thick slab is endless, so what is added to the exact solution is the true error."""
    slab, x = sl.Problem(UNIT, 1, -1, thickness=20), np.linspace(0, 4, 50)
    T = sl.solve_exact(sl.Problem(UNIT, 1, -1)).temperature(x, 1)
    report = sl.verify(slab, {"near": (x, T + 5e-8), "far": (x, T + 1e-5)}, time=1)
    (warning,) = report.warnings
    assert "tracking" in report.reference and warning.startswith("near: the error, 5")


def test_data_beyond_the_back_of_a_slab():
    slab, x = sl.Problem(UNIT, 1, -1, thickness=1), np.linspace(0, 2, 21)
    wider = sl.solve(sl.Problem(UNIT, 1, -1, thickness=2), t_end=0.3)
    (warning,) = sl.verify(slab, (x, wider.temperature(x, 0.3)), time=0.3).warnings
    assert "the data reach 2, but the body ends at 1" in warning


def test_our_own_results_are_data_too():
    tracked = sl.solve_tracking(TWO_PHASE, t_end=5)
    assert sl.verify(TWO_PHASE, tracked).files[0].linf < 0.05
    assert sl.verify(TWO_PHASE, tracked, fronts=True).files[0].linf < 1e-6
    runs = [sl.solve_enthalpy(TWO_PHASE, t_end=5, cells=n, steps=n) for n in (50, 100, 200, 400)]
    for options in ({}, {"fronts": True}, {"probe": 0.01}):
        report = sl.verify(TWO_PHASE, runs, **options)
        assert 0.6 < report.order.l2 < 2.2 and not report.warnings


def explicit_enthalpy(cells, wall, start, length=6.0, t_end=1.0):
    """A plain code for the unit material: centres, last T and fraction, and the front's history."""
    dx = length / cells
    steps = max(int(t_end / (0.2 * dx**2)), 12)
    h, fronts = np.full(cells, float(start)), []
    for _ in range(steps):
        T = np.minimum(h, 0) + np.maximum(h - 1, 0)
        h += t_end / steps / dx**2 * np.diff(np.concatenate([[2 * wall - T[0]], T, T[-1:]]), 2)
        fronts.append(np.clip(h, 0, 1).sum() * dx)
    x, T = (np.arange(cells) + 0.5) * dx, np.minimum(h, 0) + np.maximum(h - 1, 0)
    return (x, T), (x, np.clip(h, 0, 1)), (np.arange(1, steps + 1) * t_end / steps, fronts)


@pytest.mark.parametrize(("wall", "start"), [(1, 0), (1, -1), (0.2, -0.1), (10, -3)])
@pytest.mark.parametrize("cells", [8, 12, 20, 50])
def test_a_coarse_but_honest_run_draws_no_warning(cells, wall, start):
    problem = sl.Problem(UNIT, wall, start)
    profile, fraction, history = explicit_enthalpy(cells, wall, start)
    assert not sl.verify(problem, profile, time=1).warnings
    assert not sl.verify(problem, fraction, time=1, field="fraction").warnings
    assert not sl.verify(problem, history, fronts=True).warnings


@pytest.mark.parametrize("cells", [4, 5, 7, 10, 20])
def test_histories_of_a_front_within_a_cell_or_two_draw_no_warning(cells):
    """These are the numbers of gallium, melted for a minute from a wall at 350 K."""
    wall, start, dx, dt = 0.225, -0.0465, 7 / cells, 1 / 60
    h, history = np.full(cells, start), []
    for _ in range(60):
        T = np.minimum(h, 0) + np.maximum(h - 1, 0)
        h = h + dt / dx**2 * np.diff(np.concatenate([[2 * wall - T[0]], T, T[-1:]]), 2)
        history.append(h)
    problem, times, h = sl.Problem(UNIT, wall, start), dt * np.arange(1, 61), np.array(history)
    assert not sl.verify(problem, (times, np.clip(h, 0, 1).sum(axis=1) * dx), fronts=True).warnings
    for i, T in enumerate((np.minimum(h, 0) + np.maximum(h - 1, 0)).T[:3]):
        assert not sl.verify(problem, (times, T), probe=(i + 0.5) * dx).warnings


@pytest.mark.parametrize("factor", [0.01, 30])
def test_a_rising_history_of_another_size_does_not_resemble(factor):
    times = np.linspace(0.1, 1, 20)
    report = sl.verify(sl.Problem(UNIT, 1, 0), (times, factor * times**3), fronts=True)
    assert "do not resemble" in report.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        lambda x: np.full(len(x), 1e5),
        lambda x: np.full(len(x), 298.0),
        lambda x: np.random.default_rng(0).uniform(298, 2200, len(x)),
        lambda x: np.exp(-x / 0.01),
    ],
)
def test_data_that_are_nothing_like_the_reference_are_called_so(values):
    x = np.linspace(0, 0.1, 50)
    (warning,) = sl.verify(TWO_PHASE, (x, values(x)), time=5).warnings
    assert "do not resemble" in warning


def test_with_ablation_x_counts_from_the_receding_surface():
    """Landau's steady wave: T = exp(-v x), with v = q / (1 + L) for the unit material."""
    problem, x = sl.Problem(UNIT, sl.HeatFlux(4), -1, ablation=True), np.linspace(0, 3, 100)
    report = sl.verify(problem, (x, np.exp(-2 * x) - 1), time=10)
    assert report.files[0].linf < 1e-5 and "receding surface" in str(report)
    (warning,) = sl.verify(problem, (x + 19.75, np.exp(-2 * x) - 1), time=10).warnings
    assert "--wall-position 19.75" in warning


def test_the_enthalpy_method_steps_in_where_tracking_stops():
    def wall(t):
        """A ramp, in more stairs than tracking has steps."""
        return 1 + t + np.sin(1e5 * t) / 1e5

    x, smooth = np.linspace(0, 4, 50), sl.Problem(UNIT, sl.Schedule([0, 1], [1, 2]), -1)
    T = sl.solve_tracking(smooth, t_end=1).temperature(x, 1)
    report = sl.verify(sl.Problem(UNIT, wall, -1, thickness=12), (x, T + 0.03), time=1)
    assert "enthalpy method" in report.reference and "tracking stops" in report.reference
    close(report.files[0].l2, 0.03, 0.02)


def test_a_long_record_is_left_to_the_enthalpy_method():
    steady = sl.Schedule(np.linspace(0, 1, 2600), 1 + 1e-9 * (np.arange(2600) % 2))
    times = np.linspace(0.1, 1, 10)
    fronts = (
        sl.solve_exact(sl.Problem(UNIT, 1, -1)).fronts(times) + 0.03 * np.sin(20 * times)[:, None]
    )
    report = sl.verify(sl.Problem(UNIT, steady, -1), (times, fronts), fronts=True)
    assert "too long to track" in report.reference and not report.warnings
    close(report.files[0].linf, 0.03, 0.05)
