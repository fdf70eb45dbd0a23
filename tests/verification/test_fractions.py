"""Fractions, amounts and probes."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from support import THREE_PHASE, TWO_PHASE, close

import stefan_lib as sl

TIMES = np.linspace(1, 5, 20)
FRONT = sl.solve_exact(TWO_PHASE).fronts(TIMES)[:, 0]


def cells(faces, low, high):
    """Centres, and the share of each cell that lies between two places."""
    inside = np.diff(np.clip(faces, low, high))
    return (faces[:-1] + faces[1:]) / 2, inside / np.diff(faces)


def fraction(problem, data, **options):
    report = sl.verify(problem, data, time=5, field="fraction", **options)
    assert not report.warnings
    return report.files[0]


@pytest.mark.parametrize(
    "faces",
    [
        np.linspace(0, 0.1, 31),
        0.1 * np.expm1(np.linspace(0, 3, 31)) / np.expm1(3),
        0.1 * np.linspace(0, 1, 31) ** 2,
        np.append(np.linspace(0, 0.01, 21), np.linspace(0.02, 0.1, 9)),
    ],
)
def test_the_front_is_where_the_fraction_puts_it(faces):
    x, f = cells(faces, 0, FRONT[-1] + 1e-4)
    for data, options in (
        ((x, f), {}),
        ((x, 1 - f), {"phase": "solid"}),
        ((0.1 - x, f), {"wall_position": 0.1, "wall_side": "right"}),
        (pd.DataFrame({"x (mm)": 1e3 * x, "liquid fraction (%)": 100 * f}), {}),
    ):
        run = fraction(TWO_PHASE, data, **options)
        close(
            [*run.norms, run.front - FRONT[-1], run.expected_front], [1e-4] * 4 + [FRONT[-1]], 1e-8
        )


def test_a_front_that_is_not_flat_is_averaged_across():
    rows = [cells(np.linspace(0, 0.1, 31), 0, FRONT[-1] + ahead) for ahead in (0, 1e-4, 2e-4)]
    x, f = np.concatenate(rows, axis=1)
    table = pd.DataFrame({"x": x, "y": np.repeat([0, 0.001, 0.002], 30), "alpha": f})
    close(fraction(TWO_PHASE, table).l2, 1e-4, 1e-8)


def test_nodes_are_integrated_by_the_trapezoidal_rule():
    x = np.linspace(0, 0.1, 51)
    f = np.clip((0.02 - x) / 0.01, 0, 1)
    close(fraction(TWO_PHASE, (x, f)).front, 0.015, 1e-12)


@pytest.mark.parametrize("phase", ["vapour", "liquid", "solid"])
def test_each_of_three_phases(phase):
    boiling, melting = sl.solve_exact(THREE_PHASE).fronts(5)
    spans = {"vapour": (0, boiling + 1e-4), "liquid": (boiling, melting + 1e-4)}
    data = cells(np.linspace(0, 0.1, 41), *spans.get(phase, (melting + 1e-4, 1)))
    run = fraction(THREE_PHASE, data, phase=phase)
    close([run.l2, run.front - run.expected_front], 1e-4, 1e-8)


def test_the_fraction_of_another_phase_and_percentages_are_named():
    x, f = cells(np.linspace(0, 0.1, 31), 0, FRONT[-1])
    options = {"time": 5, "field": "fraction"}
    assert "--phase solid" in sl.verify(TWO_PHASE, (x, 1 - f), **options).warnings[0]
    assert "between 0 and 1" in sl.verify(TWO_PHASE, (x, 100 * f), **options).warnings[0]
    short = sl.verify(TWO_PHASE, (x[:4], [1, 1, 0.5, 0]), **options)
    assert "a front of the case is beyond" in short.warnings[0]


@pytest.mark.parametrize("part", [slice(4), slice(20, None)])
def test_a_fraction_that_misses_the_front_cannot_pass(part):
    x, f = cells(np.linspace(0, 0.1, 31), 0, FRONT[-1] + 1e-3)
    with pytest.raises(sl.InputError, match="shows no front"):
        fraction(TWO_PHASE, (x[part], f[part]))


def test_a_layer_of_the_right_thickness_in_the_wrong_place():
    data = cells(np.linspace(0, 0.1, 201), *sl.solve_exact(THREE_PHASE).fronts(5) + 2e-3)
    (warning,) = sl.verify(THREE_PHASE, data, time=5, field="fraction", phase="liquid").warnings
    assert "0.002 m farther out" in warning and "vapour" in warning


def test_a_flat_stretch_within_a_range_is_not_taken_for_cells_drawn_as_steps():
    data = cells(np.linspace(0, 0.2, 61), 0, FRONT[-1] + 1e-4)
    run = fraction(TWO_PHASE, data, x_range=(0, 0.1))
    close([run.points, run.l2], [30, 1e-4], 1e-8)


@pytest.mark.parametrize(("wall", "start"), [(2.0, -1.0), (-2.0, 1.0), (0.25, -1.0)])
def test_a_melting_range(wall, start):
    phases = [sl.Phase("solid", 2, 1, 1), sl.Phase("liquid", 1, 0.5, 2)]
    material = sl.Material("wax", phases, [sl.Transition(0, 3, width=1)], temperature_unit="none")
    problem = sl.Problem(material, wall, start)
    exact = sl.solve_exact(problem)

    def at_the_wall(x, t=5):
        mass = np.clip(exact.temperature(x, t) + 0.5, 0, 1)
        liquid = mass / (mass + (1 - mass) / 2)
        return liquid if wall > start else 1 - liquid

    amount = quad(at_the_wall, 0, 20, points=exact.fronts(5))[0]
    x = (np.arange(4000) + 0.5) / 200
    run = fraction(problem, (x, at_the_wall(x)))
    close(run.expected_front, amount, 1e-9)
    assert run.l2 < 1e-5 and abs(exact.fronts(5) - amount).min() > 0.1
    history = (TIMES, amount * np.sqrt(TIMES / 5) / 20)
    assert sl.verify(problem, history, fronts=True, field="fraction", scale=20).files[0].l2 < 1e-8


def test_a_history_of_volume_gives_a_radius():
    bubble = sl.load_case("scriven")
    eighth = np.pi / 6 * (1.01 * sl.solve_exact(bubble).fronts(TIMES)[:, 0]) ** 3
    data = pd.DataFrame({"t": TIMES, "volume (m^3)": eighth})
    run = sl.verify(bubble, data, fronts=True, field="fraction", scale=8).files[0]
    close(run.values, 1.01 * run.expected, 1e-12)


@pytest.mark.parametrize(
    ("name", "values", "scale", "offset"),
    [
        ("area (m^2)", FRONT * 0.03, 1 / 0.03, 0),
        ("liquid fraction", FRONT / 0.01, 0.01, 0),
        ("liquid fraction", FRONT / 1.1, 1.1, 0),
        ("solid fraction", 1 - FRONT / 0.2, -0.2, 0.2),
        ("s", FRONT * 0.13, 1 / 0.13, 0),
    ],
)
def test_an_amount_is_named_and_its_cure_works(name, values, scale, offset):
    data = pd.DataFrame({"t": TIMES, name: values})
    if "^" in name:
        with pytest.raises(sl.InputError, match="--scale"):
            sl.verify(TWO_PHASE, data, fronts=True)
    else:
        (warning,) = sl.verify(TWO_PHASE, data, fronts=True).warnings
        assert f"--scale {scale:.7g}" in warning and (f"--offset {offset}" in warning) == bool(
            offset
        )
    cured = sl.verify(TWO_PHASE, data, fronts=True, scale=scale, offset=offset)
    assert cured.files[0].linf < 1e-15 and not cured.warnings


def test_a_probe_from_two_columns_or_from_profiles():
    exact = sl.solve_exact(TWO_PHASE)
    history = exact.temperature(0.01, TIMES) + 2
    t, x = (grid.ravel() for grid in np.meshgrid(TIMES, [0.01, 0.02, 0.03]))
    for data in (
        (TIMES, history),
        pd.DataFrame({"t": TIMES, "report-def-0": history}),
        pd.DataFrame({"t (ms)": 1e3 * TIMES, "T (C)": history - 273.15}),
        pd.DataFrame({"t": t, "x": x, "T": exact.temperature(x, t) + 200 * x}),
    ):
        report = sl.verify(TWO_PHASE, data, probe=0.01)
        close(report.files[0].norms, 2, 1e-9)
        assert not report.warnings
    assert "Celsius" in sl.verify(TWO_PHASE, (TIMES, history - 273.15), probe=0.01).warnings[0]
    assert (
        "--time-shift 0.5"
        in sl.verify(TWO_PHASE, (TIMES - 0.5, history - 2), probe=0.01).warnings[0]
    )
    with pytest.raises(sl.InputError, match="none of --time"):
        sl.verify(TWO_PHASE, (TIMES, history), probe=0.01, time=5)
