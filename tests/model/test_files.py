import os

import pytest
from support import CASE_FILE, ROOT, THREE_PHASE, WATER

import stefan_lib as sl
from stefan_lib.model.files import csv_text, write_file

STORED = ROOT / "tests" / "stored" / "v1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_case_file_as_windows_editors_save_it(here, encoding, line_end):
    text = "# 25 °C\n" + CASE_FILE.replace("wall =", "Wall\xa0=").replace("aluminium", " ALUMINUM")
    (here / "c.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert sl.load_case("c.toml") == THREE_PHASE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wall", "wal", "did you mean 'wall'"),
        ("wall = 5000.0", "", "missing key.*'wall'"),
        ("wall = 5000.0", "wall = 1\nWALL = 2", "given twice"),
        ("5000.0", "-20", "wall is -20.*kelvin"),
        ("5000.0", "nan", "wall must be finite"),
        ("5000.0", "5000 K", "not valid TOML.*line 2"),
        ("5000.0", "{ h = 10 }", "wall: missing key.*'ambient'"),
        ("aluminium", "alumnium", "did you mean 'aluminium'"),
        ("aluminium", "gone.toml", "gone.toml: cannot read"),
    ],
)
def test_a_bad_case_file_names_itself_and_the_field(here, old, new, message):
    (here / "c.toml").write_text(CASE_FILE.replace(old, new))
    with pytest.raises(sl.InputError, match=f"^c.toml: .*{message}"):
        sl.load_case("c.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("density = 780.0", "densty = 780.0", "phases, entry 2: .*did you mean 'density'"),
        ("density = 780.0", "density = 0", "phases, entry 2: liquid density must be positive"),
        ("temperature = 330.0", "temperature = -3", "transitions, entry 1: temperature.*kelvin"),
        ("boils_at = 600.0", "boils_at = 300.0", "transitions are out of order"),
    ],
)
def test_a_bad_material_file_names_itself_and_the_field(here, old, new, message):
    (here / "m.toml").write_text((STORED / "wax.toml").read_text().replace(old, new))
    with pytest.raises(sl.InputError, match=f"^m.toml: {message}"):
        sl.load_material("m.toml")


def test_stored_files_open_whole(here):
    phases = [sl.Phase("solid", 900, 0.25, 2000), sl.Phase("liquid", 780, 0.15, 2200)]
    notes = {"freezes_at": 1.0, "boils_at": 600.0, "source": "made up", "caution": "not real"}
    wax = sl.Material("wax", phases, [sl.Transition(330, 200_000 + 200 * 30)], **notes)
    wall, back = sl.HeatFlux(sl.Schedule([0, 60], [500, 0])), sl.Convection(10, 290)
    assert sl.load_case(STORED / "slab.toml") == sl.Problem(wax, wall, 300, "solid", 0.02, back)


@pytest.mark.parametrize("wall", [300, sl.Schedule([0, 1], [260, 300]), sl.Convection(0, 300)])
def test_a_saved_case_comes_back_and_is_never_overwritten(here, wall):
    odd = sl.Material('a "name"\nwall = 1', WATER.phases, WATER.transitions)
    problem = sl.Problem(odd, wall, 260, thickness=0.1, back=sl.HeatFlux(-3))
    sl.save_case(problem, "c.toml")
    with pytest.raises(sl.InputError, match="exists"):
        sl.save_case(THREE_PHASE, "c.toml")
    assert sl.load_case("c.toml") == problem


def test_a_failed_write_leaves_the_old_file_and_no_litter(here, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    write_file("f", "old")
    monkeypatch.setattr(type(here), "replace", fail)
    with pytest.raises(sl.InputError, match="No space"):
        write_file("f", "new", overwrite=True)
    assert os.listdir() == ["f"] and (here / "f").read_text() == "old"


def test_text_is_no_formula_in_a_spreadsheet():
    assert csv_text(["@a", "b"], [["=1+1", -2.5]]) == "'@a,b\n'=1+1,-2.5\n"


@pytest.mark.parametrize(
    ("saved", "name"),
    [("cire à 57 °C".encode("cp1252"), "cire à 57 °C"), (b"\xe0 \xc3\xa9", "à é")],
)
def test_a_name_in_a_guessed_encoding_draws_a_warning(here, saved, name):
    wax = (STORED / "wax.toml").read_bytes()
    (here / "m.toml").write_bytes(wax.replace(b'"wax"', b'"' + saved + b'"'))
    with pytest.warns(sl.StefanWarning, match="save it as UTF-8"):
        assert sl.load_material("m.toml").name == name
