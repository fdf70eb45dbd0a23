import pytest
from support import WATER, close

import stefan_lib as sl
from stefan_lib.model.case_files import to_table

PHASES = [{"name": n, "density": 1, "conductivity": 1, "specific_heat": 1} for n in "ab"]
UNIT = {"name": "m", "phases": PHASES, "transitions": [{"temperature": 0, "latent_heat": 1}]}
WAX = "".join(
    f'[[phases]]\nname = "{name}"\ndensity = 800\nconductivity = 0.2\nspecific_heat = 2e3\n'
    for name in ("solid", "liquid")
)
WAX = f'name = "wax"\n{WAX}[[transitions]]\ntemperature = 330\nlatent_heat = 2e5\n'


def test_a_built_in_material_is_converted_whole():
    water = sl.load_material("water", temperature_unit="Celsius")
    assert [step.temperature for step in water.transitions] == [0, 99.974]
    assert water.phases == WATER.phases and water.temperature_unit == "C"
    assert sl.load_material("water-steam", "C").freezes_at == 0
    assert sl.load_material(to_table(water), "K") == WATER


def test_curves_and_ranges_are_converted_too():
    ice = WATER.vary("solid", conductivity=sl.Curve([173.15, 273.15], [3.5, 2.2]))
    ice = sl.load_material(to_table(ice.vary("melting", width=2)) | {"temperature_unit": "K"}, "C")
    close(ice.phases[0].at(-50).conductivity, 2.85, 1e-14)
    assert (ice.transitions[0].solidus, ice.transitions[0].liquidus) == (-1, 1)


@pytest.mark.parametrize("unit", ["C", "none"])
def test_the_unit_stands_at_the_top_of_a_case_or_in_its_material(unit):
    case = {"wall": -1, "initial_temperature": 0}
    top = sl.load_case(case | {"material": UNIT, "temperature_unit": unit})
    assert top == sl.load_case(case | {"material": UNIT | {"temperature_unit": unit}})
    assert top.material.transitions[0].temperature == 0 and " K" not in str(top)


def test_a_material_file_that_names_no_unit_stays_in_kelvin(here):
    (here / "wax.toml").write_text(WAX)
    with pytest.warns(sl.StefanWarning, match="read as kelvin"):
        assert sl.load_material("wax.toml", "C").transitions[0].temperature == 56.85
    (here / "wax.toml").write_text('temperature_unit = "C"\n' + WAX)
    assert sl.load_material("wax.toml").transitions[0].temperature == 330
    assert sl.load_material("wax.toml", "K").transitions[0].temperature == 603.15


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sl.load_material(UNIT), "absolute zero.*temperature_unit"),
        (lambda: sl.Problem(WATER, -5, 280), "wall is -5.*temperature_unit"),
        (lambda: sl.Problem(WATER, sl.Convection(1, -5), 280), "ambient is -5.*temperature_unit"),
        (lambda: sl.Problem(WATER, sl.Radiation(1, -5), 280), "ambient is -5.*temperature_unit"),
        (lambda: sl.Problem(sl.load_material("water", "C"), -300, 4), "-300 °C.*absolute zero"),
        (lambda: sl.load_material("water", "none"), "cannot be converted"),
        (lambda: sl.load_material("water", "F"), "choices: K, C, none"),
        (lambda: sl.Problem(sl.load_material(UNIT, "none"), sl.Radiation(1, 1), 0), "absolute"),
    ],
)
def test_guards(build, message):
    with pytest.raises(sl.InputError, match=message):
        build()


def test_warnings_speak_in_the_problems_unit():
    with pytest.warns(sl.StefanWarning, match="freezes at 0 °C.*-5 °C"):
        sl.Problem(sl.load_material("water-steam", "C"), -5, 20)
