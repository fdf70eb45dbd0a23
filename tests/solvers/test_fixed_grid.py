import _thread
import re
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ALUMINIUM, THREE_PHASE, TWO_PHASE, WATER, close, log_uniform, reference

import stefan_lib as sl
from stefan_lib.solvers.fixed_grid import kernel

STEAM = sl.load_material("water-steam")
RUNS = reference("fixed_grid")["runs"]


def front_rmse(run):
    errors = run.fronts(run.times) - sl.solve_exact(run.problem).fronts(run.times)
    return np.sqrt((errors**2).mean(axis=0))


def replay(row, nudge=0.0):
    problem = sl.Problem(ALUMINIUM, row["wall"] * (1 + nudge), 298.0)
    run = sl.solve_fixed_grid(
        problem, **{k: row[k] for k in ("cells", "t_start", "t_end", "steps")}
    )
    errors = run.temperature(run.x, run.t_end) - sl.solve_exact(problem).temperature(
        run.x, run.t_end
    )
    return np.array([*run.fronts(run.t_end), *front_rmse(run), np.sqrt((errors**2).mean())])


def expected(row):
    return np.array([*row["fronts_at_end"], *row["front_rmse"], row["temperature_rmse"]])


@pytest.mark.parametrize("row", RUNS[:-1], ids=lambda row: f"{row['wall']}-{row['cells']}")
def test_the_published_scheme_matches_the_reference(row):
    close(replay(row), expected(row), 1e-6)


def test_the_finest_reference_run_within_its_own_round_off():
    """Its boiling front chatters across cell centres, which amplifies the last bit of the input.

    The RMSEs then scatter by about 1e-4 of themselves, so we take the best of a few such runs.
    """
    results = np.array([replay(RUNS[-1], nudge) for nudge in np.arange(12) * 1e-15])
    misses = np.abs(results / expected(RUNS[-1]) - 1)
    assert misses[:, :2].max() < 1e-6 and misses.max() < 5e-4
    assert misses.max(axis=1).min() < 1e-4


@pytest.mark.parametrize(
    ("problem", "grids", "settings", "least"),
    [
        (THREE_PHASE, [640, 1280, 2560, 5120], {"t_start": 6, "t_end": 8, "cfl": 1e-4}, 1.9),
        # Flow toward the wall, with one front and with two.
        (
            sl.Problem(ALUMINIUM, 298, 1100),
            [200, 400, 800, 1600],
            {"cfl": 0.005, "length": 0.2},
            1.7,
        ),
        (
            sl.Problem(ALUMINIUM.vary("vapour", density=500), 298, 3000),
            [200, 400, 800],
            {"cfl": 0.002, "length": 0.15},
            1.7,
        ),
    ],
)
def test_the_in_phase_scheme_is_of_second_order(problem, grids, settings, least):
    settings = {"t_start": 1, "t_end": 4, "scheme": "in-phase"} | settings
    errors = [front_rmse(sl.solve_fixed_grid(problem, cells=n, **settings)) for n in grids]
    assert (-np.polyfit(np.log(grids), np.log(errors), 1)[0] > least).all()


@given(st.integers(3, 200), log_uniform(1e-6, 1e5), st.floats(0, 1), st.floats(0, 1))
def test_a_layer_is_solved_as_by_a_dense_solver(n, r, near, far):
    left, right = kernel.value_weights(near), kernel.value_weights(far)
    matrix = (1 + 2 * r) * np.eye(n) - r * (np.eye(n, k=1) + np.eye(n, k=-1))
    matrix[0, :3], matrix[-1, -3:] = left, right[::-1]
    rhs, out = np.cos(np.arange(n)), np.empty(n)
    kernel.solve_layer(
        out, rhs, r, 2 * r / (1 + 2 * r + np.sqrt(1 + 4 * r)), left, right, np.empty(n)
    )
    close(out, np.linalg.solve(matrix, rhs), 0, 1e-9)


@given(*[st.floats(-100, 100).map(lambda value: round(value, 6))] * 3)
def test_cui_without_division_is_cui(up, centre, down):
    a = (centre - up) / (down - up) if down != up else -1
    face = up + (down - up) * min(3 * a, 5 * a / 6 + 1 / 3, 1) if 0 < a <= 1 else centre
    close(kernel.cui(up, centre, down), face, 0, 1e-11)


@pytest.mark.parametrize(
    "problem",
    [
        THREE_PHASE,
        sl.Problem(ALUMINIUM, 900, 298),
        sl.Problem(ALUMINIUM, 298, 900, "liquid"),
        sl.Problem(WATER, 250, 280),
        sl.Problem(WATER, 253, 400),
        sl.Problem(STEAM, 300, 400),
        sl.Problem(STEAM, 400, 373.124),
        sl.Problem(sl.load_material("n-octadecane"), 900, 290),
    ],
)
@pytest.mark.filterwarnings("ignore:the far end")
def test_the_advice_in_each_refusal_works(problem):
    exact = sl.solve_exact(problem)
    settings = {"cells": 4, "cfl": 5.0, "length": max(exact.fronts(1.0), default=0.1)}
    for _ in range(5):
        try:
            run = sl.solve_fixed_grid(problem, t_start=1, t_end=1.5, **settings)
            break
        except sl.InputError as error:
            key, value = re.search(r"(length|cells|cfl|steps)=([\d.e+-]*\d)", str(error)).groups()
            settings |= {key: float(value)} | ({"cfl": None} if key == "steps" else {})
    close(run.fronts(1.5), exact.fronts(1.5), 0.06)
    assert np.isfinite(run.temperature(run.x, 1.5)).all()


def test_the_suggested_start_time_works():
    with pytest.raises(sl.InputError, match="vapour layer is thinner than the stencil") as caught:
        sl.solve_fixed_grid(THREE_PHASE, cells=160, t_start=0.1, t_end=20, cfl=1e-4)
    start = float(re.search(r"t_start=([\d.]+)", str(caught.value))[1])
    run = sl.solve_fixed_grid(THREE_PHASE, cells=160, t_start=start, t_end=20, cfl=1e-4)
    close(run.fronts(20), sl.solve_exact(THREE_PHASE).fronts(20), 0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cfl": 3e-4}, "unstable.*cfl=8e-05"),
        ({"cfl": 1e-3, "scheme": "in-phase"}, "unstable"),
        ({"length": 0.04}, "leave the grid"),
        ({"cells": 10**9}, "limit"),
        ({"cfl": 1e-300}, "limits are"),
        ({"cfl": None, "steps": 10**12}, "limit"),
        ({"save_at": np.linspace(6, 8, 10**5)}, "limit"),
        ({"cfl": None}, "either cfl or steps"),
        ({"steps": 10}, "either cfl or steps"),
        ({"cells": 640.5}, "whole number"),
        ({"t_start": 0}, "solve_tracking"),
        ({"t_end": 5}, "later than"),
        ({"save_at": [9]}, "save_at"),
        ({"scheme": "inphase"}, "did you mean 'in-phase'"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(sl.InputError, match=message):
        sl.solve_fixed_grid(
            THREE_PHASE, **{"cells": 640, "t_start": 6, "t_end": 8, "cfl": 1e-4} | change
        )


def test_a_run_that_goes_astray_is_stopped():
    with pytest.raises(sl.SolverError, match="unstable.*cfl="):
        sl.solve_fixed_grid(
            sl.Problem(WATER, 300, 260), cells=2000, length=0.015, t_start=1, t_end=3, cfl=0.37
        )


def test_the_kernel_stops_at_fronts_that_are_off_the_grid():
    for fronts in ([np.nan], [-1.0], [1e30], [2.0], [18.0], [8.0, 9.0], [9.0, 5.0]):
        assert not kernel.place(np.array(fronts), np.zeros(len(fronts) + 2, np.int64), 20)


def test_a_far_end_that_is_felt_warns():
    with pytest.warns(sl.StefanWarning, match="far end"):
        sl.solve_fixed_grid(TWO_PHASE, cells=100, length=0.06, t_start=1, t_end=5, cfl=0.01)


@pytest.mark.filterwarnings("ignore:the far end")
def test_a_run_spoilt_by_its_far_end_says_so_and_the_cure_works():
    settings = {"t_start": 1, "t_end": 5, "cfl": 0.01}
    with pytest.raises(sl.SolverError, match="far end is felt") as caught:
        sl.solve_fixed_grid(TWO_PHASE, cells=50, length=0.018, **settings)
    length, cells = map(float, re.search(r"length=(\S+) \(and (\d+)", str(caught.value)).groups())
    run = sl.solve_fixed_grid(TWO_PHASE, cells=cells, length=length, **settings)
    close(run.fronts(5), sl.solve_exact(TWO_PHASE).fronts(5), 1e-3)


def test_saved_times_and_points_between_cells(capsys):
    settings = {"cells": 1280, "t_start": 1, "t_end": 5, "cfl": 0.005}
    run, exact = (
        sl.solve_fixed_grid(TWO_PHASE, save_at=[2.345], **settings),
        sl.solve_exact(TWO_PHASE),
    )
    assert capsys.readouterr() == ("", "") and run.times[-1] == 5
    x = np.linspace(0, 0.1, 777)
    close(
        run.temperature(x, [[1], [2.345], [5]]), exact.temperature(x, [[1], [2.345], [5]]), 0, 1.5
    )
    with pytest.raises(sl.InputError, match="save_at"):
        run.temperature(x, 3.0)
    again = sl.solve_fixed_grid(TWO_PHASE, progress=True, **settings)
    assert "100%" in capsys.readouterr().err
    close(again.fronts(5), run.fronts(5), 1e-12)


def test_a_long_run_stops_on_an_interrupt(monkeypatch):
    levels, advance = [], kernel.advance

    def watched(setup, state, first, last):
        levels.append(last)
        if len(levels) == 2:
            threading.Timer(0, _thread.interrupt_main).start()
        return advance(setup, state, first, last)

    monkeypatch.setattr(kernel, "advance", watched)
    with pytest.raises(KeyboardInterrupt):
        sl.solve_fixed_grid(THREE_PHASE, cells=5120, t_start=1, t_end=5, cfl=1e-4)
    assert levels[-1] < 50_000  # of 1.9 million
