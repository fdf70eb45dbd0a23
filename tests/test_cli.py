import io
import json

import numpy as np
import pandas as pd
import pytest
from support import CASE_FILE, THREE_PHASE, close

import stefan_lib as sl
from stefan_lib.cli import main

EXACT = sl.solve_exact(THREE_PHASE)


@pytest.fixture
def stefan(here, capsys):
    (here / "case.toml").write_text(CASE_FILE)
    return lambda line: (main(line.split()), *capsys.readouterr())


def numbers(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def test_exact_prints_the_fronts_and_stefan_numbers(stefan):
    status, out, _ = stefan("exact case.toml --time 5")
    assert status == 0 and "β = 1.01224131682" in out and "0.02412036" in out
    assert f"{910 * 635.6 / 383840:.6g}" in out


def test_exact_writes_every_digit(stefan, here):
    table = numbers(stefan("exact case.toml --time 5 --cells 4 --length 0.1")[1])
    close(table[:, 0], [0.0125, 0.0375, 0.0625, 0.0875], 1e-15)
    assert table[:, 1].tolist() == EXACT.temperature(table[:, 0], 5).tolist()
    assert table[:, 6].tolist() == EXACT.pressure(table[:, 0], 5, 0.1).tolist()
    history = numbers(stefan("exact case.toml --fronts --time 4 --steps 4")[1])
    assert history[:, 1:].tolist() == EXACT.fronts([0, 1, 2, 3, 4]).tolist()
    for content in ("0.03\n0.01\n", "T;x (mm)\n1;30,0\n2;10,0\n", "0.03 300.5\n0.01 400.5\n"):
        (here / "points").write_text(content)
        assert stefan("exact case.toml --time 5 --points points") == stefan(
            "exact case.toml --time 5 --x 0.03 0.01"
        )


def test_exact_overwrites_only_when_told_and_verify_reads_its_files(stefan, here):
    (here / "p.csv").write_text("mine")
    assert stefan("exact case.toml --time 5 --cells 50 --out p.csv")[0] == 2
    assert (here / "p.csv").read_text() == "mine"
    assert stefan("exact case.toml --time 5 --cells 50 --out p.csv --force")[0] == 0
    for field in ("temperature", "velocity", "density", "pressure"):
        assert stefan(f"verify case.toml --time 5 p.csv --field {field} --max-error 1e-9")[0] == 0
    stefan("exact case.toml --time 5 --fronts --out f.csv")
    assert stefan("verify case.toml --fronts f.csv --max-error 1e-14")[0] == 0


def test_verify_as_a_gate_in_ci(stefan, here):
    for n in (100, 200):
        x = (np.arange(n) + 0.5) / n
        pd.DataFrame({"x": x, "T": EXACT.temperature(x, 5) + 100 / n}).to_csv(
            f"n{n}.csv", index=False
        )
    command = "verify case.toml n100.csv n200.csv --time 5"
    status, out, _ = stefan(f"{command} --json --report r.html --min-order 0.9 --max-error 1.1")
    one = pytest.approx(1)
    first = {
        "path": "n100.csv",
        "points": 100,
        "spacing": pytest.approx(0.01),
        "l1": one,
        "l2": one,
        "linf": one,
    }
    report = json.loads(out)
    assert status == 0 and report.pop("files")[0] == first and (here / "r.html").exists()
    assert report == {"order": {"l1": one, "l2": one, "linf": one}, "warnings": []}
    assert stefan(f"{command} --min-order 1.5")[0] == stefan(f"{command} --max-error 0.9")[0] == 1
    assert "the exact solution" in stefan(command)[1]
    assert stefan("verify case.toml n100.csv --time 5 --min-order 1")[0] == 2


@pytest.mark.parametrize(
    "line",
    [
        "exact gone.toml",
        "exact case.toml --cells 10",
        "exact case.toml --time -1",
        "exact case.toml --time nan --fronts",
        "exact case.toml --time 1 --cells 0",
        "exact case.toml --time 1 --cells 99999999999",
        "exact case.toml --time 1 --cells 5 --out case.toml/x",
        "exact case.toml --out x.csv",
        "verify case.toml case.toml --time 1",
        "verify case.toml gone.csv --select a",
        "sweep case.toml --out out",
        "figures --out case.toml",
        "lab --dir case.toml",
    ],
)
def test_bad_input_exits_with_2_and_one_line(stefan, line):
    status, _, err = stefan(line)
    assert status == 2 and err.startswith("stefan: error: ") and err.count("\n") == 1


def test_points_beyond_the_open_end_get_all_but_pressure(stefan):
    status, out, err = stefan("exact case.toml --time 5 --x 0 2")
    assert status == 0 and numbers(out).shape == (2, 6) and "pressure is left out" in err


def test_a_negative_number_with_an_exponent_is_a_value(stefan, here):
    np.savetxt("f", [[x - 1e-3, EXACT.temperature(x, 5)] for x in (0.0, 0.01, 0.02)])
    assert stefan("verify case.toml f --time 5 --wall-position -1e-3 --max-error 1e-6")[0] == 0


def test_a_warning_is_one_line(stefan, here):
    (here / "tin.toml").write_text(CASE_FILE.replace("aluminium", "tin"))
    status, _, err = stefan("exact tin.toml")
    assert status == 0 and err.startswith("stefan: warning: tin boils") and err.count("\n") == 1
