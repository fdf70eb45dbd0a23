import dataclasses
import math

import numpy as np
import pytest
from support import ALUMINIUM, EXACT_CASES, WATER, close, problem_of

import stefan_lib as sl


def test_the_built_in_aluminium_and_water_are_those_of_the_reference_cases():
    for ours, case in ((ALUMINIUM, EXACT_CASES[0]), (WATER, EXACT_CASES[7])):
        theirs = problem_of(case).material
        assert ours.phases == theirs.phases
        for a, b in zip(ours.transitions, theirs.transitions, strict=True):
            close(dataclasses.astuple(a), dataclasses.astuple(b), 1e-15)


@pytest.mark.parametrize("name", sl.material_names())
def test_every_built_in_material_has_a_source_and_knows_where_its_data_end(name):
    material = sl.load_material(name.upper())
    names = [phase.name for phase in material.phases]
    assert material.name == name and material.source and material.caution
    assert ("vapour" in names) != bool(material.boils_at)
    assert ("solid" in names) != bool(material.freezes_at)


def test_room_temperature_as_the_reference_lowers_beta_by_2_4_per_cent():
    table = [sl.Transition(933.6, 383840.0), sl.Transition(2767.0, 9462849.518)]
    material = sl.Material.from_reference("al", ALUMINIUM.phases, table, 298.0)
    close(sl.solve_exact(sl.Problem(material, 2200, 298)).beta / 0.356620181862449, 0.976, 5e-4)


def test_vary_changes_one_property_of_a_copy():
    changed = sl.load_material("Aluminum").vary("Vapor", density=2).vary("melting", latent_heat=5e5)
    assert (changed.phases[2].density, changed.transitions[0].latent_heat) == (2, 5e5)
    assert changed.phases[:2] == ALUMINIUM.phases[:2] and ALUMINIUM.phases[2].density == 0.08644
    assert ALUMINIUM.vary("liquid-vapour", temperature=3000).transitions[1].temperature == 3000
    with pytest.raises(dataclasses.FrozenInstanceError):
        changed.name = "other"
    with pytest.raises(sl.InputError, match="did you mean 'density'"):
        ALUMINIUM.vary("solid", densty=1)
    with pytest.raises(sl.InputError, match="out of order"):
        ALUMINIUM.vary("boiling", temperature=500)


@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf, 10**400, "3", None, True, 1j, [1]])
def test_a_property_must_be_a_positive_number(value):
    with pytest.raises(sl.InputError, match="ice conductivity"):
        sl.Phase("ice", 1, value, 1)


def test_numpy_numbers_are_numbers():
    assert sl.Phase("a", np.float32(2), np.int64(3), np.array(4.0)) == sl.Phase("a", 2, 3, 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"wall": -20}, "wall.*kelvin"),
        ({"wall": sl.Schedule([0, 1], [300, 0])}, "wall.*kelvin"),
        ({"initial_temperature": 0}, "initial_temperature.*kelvin"),
        ({"initial_phase": "liqid"}, "initial_phase.*did you mean 'liquid'"),
        ({"back": 300}, "needs a thickness"),
        ({"thickness": -1}, "thickness must be positive"),
        ({"material": "water"}, "load_material"),
    ],
)
def test_a_bad_problem_names_its_field(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Problem(**{"material": WATER, "wall": 300, "initial_temperature": 260} | arguments)


def test_going_past_a_materials_data_warns():
    with pytest.warns(sl.StefanWarning, match="tin boils at 2859.15 K") as caught:
        sl.Problem(sl.load_material("tin"), 3000, 300)
    assert caught[0].filename == __file__
    with pytest.warns(sl.StefanWarning, match="freezes at 273.15 K"):
        sl.Problem(sl.load_material("water-steam"), sl.Schedule([0, 1], [300, 250]), 300)


def test_celsius_is_suspected():
    with pytest.warns(sl.StefanWarning, match="Celsius"):
        sl.Problem(WATER, 20, 5)


def test_a_schedule_is_linear_then_constant_and_may_jump():
    schedule = sl.Schedule(np.array([1, 2, 2, 4]), [10, 20, 0, 4])
    assert [schedule(t) for t in (0, 1.5, 2, 3, 9)] == [10, 15, 0, 2, 4]
    for times, values in (([2, 1], [1, 1]), ([1], [1, 2]), ([], []), ([0], [math.nan]), (1, 1)):
        with pytest.raises(sl.InputError):
            sl.Schedule(times, values)


def test_names_stay_text_in_jupyter():
    material = dataclasses.replace(WATER, name="<script>x</script>")
    problem = sl.Problem(material, 300, 260)
    for shown in (material, problem, sl.solve_exact(problem)):
        assert "<script>" not in shown._repr_html_() and "&lt;script&gt;" in shown._repr_html_()
