"""Faces that add, round bodies, ablation, and all of them in case files."""

import re

import pytest
from support import ALUMINIUM, ROOT, WATER, close

import stefan_lib as sl
from stefan_lib.model.case_files import built_in_case
from stefan_lib.model.piecewise import Profile

FLUX, AIR, SKY = sl.HeatFlux(1e3), sl.Convection(10, 290), sl.Radiation(0.9, 290)
PULSE = sl.Schedule([0, 1, 1], [1e3, 1e3, 0])
SLUSH = WATER.vary("melting", width=1).vary("solid", density=sl.Curve([200, 273], [925, 917]))


def case(**keys):
    return sl.load_case({"material": "water", "initial_temperature": 260} | keys)


def test_faces_add_in_any_order():
    wall = case(wall={"heat_flux": 1e3, "h": 10, "ambient": 290, "emissivity": 0.9}).wall
    assert wall == FLUX + AIR + SKY == SKY + (AIR + FLUX)
    assert case(wall={"emissivity": 0.9, "ambient": 290}).wall == SKY


@pytest.mark.parametrize(
    "problem",
    [
        sl.Problem(WATER, FLUX + AIR + SKY, 260),
        sl.Problem(WATER, AIR + sl.Radiation(0.9, 0), 260, thickness=1, back=SKY + FLUX),
        sl.Problem(WATER, sl.LineSource(PULSE), 260, geometry="cylinder"),
        sl.Problem(WATER, None, 280, thickness=1e-3, back=250, geometry="sphere"),
        sl.Problem(SLUSH, 300, 260, geometry="cylinder", radius=0.01),
        sl.Problem(WATER, sl.HeatFlux(PULSE), 260, ablation=True),
        sl.Problem(sl.load_material("water-steam", "C"), 120, 0),
        case(wall=250, initial_temperature={"x": [0, 0.1, 1], "values": [250, 273.15, 277]}),
        *map(sl.load_case, sl.case_names()),
    ],
)
def test_every_kind_of_case_is_saved_whole(here, problem):
    sl.save_case(problem, "c.toml")
    assert sl.load_case("c.toml") == problem and str(problem).startswith("Problem")


def test_a_range_may_be_given_by_its_edges():
    phases = [{"name": n, "density": 1, "conductivity": 1, "specific_heat": 1} for n in "ab"]

    def transition(**keys):
        table = {"name": "m", "phases": phases, "transitions": [{"latent_heat": 2} | keys]}
        return sl.load_material(table).transitions[0]

    assert transition(solidus=1675, liquidus=1708) == sl.Transition(1691.5, 2, 33)
    for keys in ({"solidus": 1}, {"solidus": 1, "liquidus": 2, "width": 1}):
        with pytest.raises(sl.InputError, match="both solidus and liquidus"):
            transition(**keys)
    with pytest.raises(sl.InputError, match="must not be below"):
        transition(solidus=2, liquidus=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wall": {"emissivity": 0.5}}, "missing key.*'ambient'"),
        ({"wall": {"heat_flux": 1, "ambient": 300}}, "missing key.*'h'"),
        ({"wall": {"heat_flux": 1, "times": [0]}}, "unknown key 'times'"),
        ({"wall": {"emissivity": 90, "ambient": 300}}, "between 0 and 1"),
        ({"wall": {"power": 1}}, "axis of a solid cylinder"),
        ({"wall": {"power": 1}, "geometry": "sphere"}, "axis of a solid cylinder"),
        ({"wall": 300, "geometry": "sphere"}, "no wall at radius 0"),
        ({"geometry": "sphere", "radius": 1}, "wall must be given"),
        ({"wall": 300, "radius": 1}, "radius needs geometry"),
        ({"wall": 300, "geometry": "cilinder"}, "did you mean 'cylinder'"),
        ({"wall": 400, "ablation": True}, "cannot be held above 373.124 K.*infinite"),
        ({"wall": 300, "ablation": "yes"}, "true or false"),
        ({"wall": 300, "ablation": True, "initial_temperature": 400}, "cannot start as the vapour"),
        ({"wall": 300, "ablation": True, "material": "tin"}, "add a vapour phase.*2859.15 K"),
        ({"wall": 300, "initial_temperature": {"x": [0], "values": [-4]}}, "temperature_unit"),
    ],
)
def test_a_case_that_makes_no_sense_says_why(keys, message):
    with pytest.raises(sl.InputError, match=message):
        case(**keys)


def test_only_different_exchanges_add():
    with pytest.raises(sl.InputError, match="one HeatFlux"):
        FLUX + AIR + FLUX
    with pytest.raises(sl.InputError, match="can be added"):
        300 + FLUX


def test_a_file_wins_over_a_built_in_name(here):
    assert sl.load_case("Paper-Two-Phase") == sl.Problem(ALUMINIUM, 2200, 298)
    sl.save_case(sl.Problem(WATER, 300, 260), "scriven")
    assert sl.load_case("scriven").material == WATER
    with pytest.raises(sl.InputError, match="did you mean 'neumann'"):
        sl.load_case("neuman")


@pytest.mark.parametrize("name", sl.case_names())
def test_each_benchmark_gives_the_fronts_that_its_file_expects(name):
    """The files' values are those of tests/reference, to ten digits."""
    text = built_in_case(name).read_text(encoding="utf-8")
    expected = re.search(r"^# Expect fronts at t = 1: (.*)", text, re.MULTILINE)[1].split()
    assert "\n# Source: " in text
    close(sl.solve_exact(sl.load_case(name)).fronts(1.0), list(map(float, expected)), 1e-8)


def test_stored_files_of_version_2_open_whole():
    def stored(name):
        return sl.load_case(ROOT / "tests/stored/v2" / f"{name}.toml")

    phases = [
        sl.Phase("solid", 7900, sl.Curve([20, 1400], [14, 32]), 600),
        sl.Phase("liquid", 7000, 28, 800),
        sl.Phase("vapour", 0.2, 0.1, 500),
    ]
    steps = [sl.Transition(1420, 2.7e5, 40), sl.Transition(2800, 0, 10)]
    alloy = sl.Material("alloy", phases, steps, temperature_unit="C")
    start = Profile([0.01, 0.03], [1500, 1300])
    back = sl.HeatFlux(-1e3) + sl.Convection(20, 25) + sl.Radiation(0.4, 100)
    tube = sl.Problem(alloy, 1500, start, None, 0.02, back, geometry="cylinder", radius=0.01)
    assert stored("tube") == tube
    space = sl.Radiation(0.95, 0)
    assert stored("drop") == sl.Problem(WATER, None, 278, None, 1e-3, space, geometry="sphere")
    wire = sl.LineSource(sl.Schedule([0, 60, 60], [100, 100, 0]))
    assert stored("wire") == sl.Problem(WATER, wire, 260, geometry="cylinder")
    phases = [sl.Phase(name, 1, 1, 1) for name in ("solid", "liquid")]
    unit = sl.Material("unit", phases, [sl.Transition(1, 1)], temperature_unit="none")
    assert stored("ablation") == sl.Problem(unit, sl.HeatFlux(1), 0, ablation=True)
    lake = stored("lake")
    assert (lake.material, lake.thickness, lake.wall.h) == (sl.load_material("water", "C"), 5, 20)
    assert lake.wall.ambient.times == (0, 43200, 86400)
    close(lake.wall.ambient.values, [0, -10, -5], 0, 1e-12)


def test_a_schedules_table_has_the_units_of_its_header(here):
    (here / "air.csv").write_text("time (h),air temperature (°C)\n1,-4\n2,6\n", encoding="utf-8")
    (here / "sun.csv").write_text("t (min);q (kW/m^2)\n0;0,5\n1;1,5\n")
    close(case(wall={"file": "air.csv"}).wall(5400), 274.15, 1e-14)
    close(case(wall={"heat_flux": {"file": "sun.csv"}}).wall.q(30), 1000, 1e-14)
    with pytest.raises(sl.InputError, match="wall: heat_flux: air.csv"):
        case(wall={"heat_flux": {"file": "air.csv"}})
    with pytest.raises(sl.InputError, match="gone.csv"):
        case(wall={"file": "gone.csv"})
    (here / "air.csv").write_text("2,270\n1,280\n")
    with pytest.raises(sl.InputError, match="air.csv.*must rise"):
        case(wall={"file": "air.csv"})
