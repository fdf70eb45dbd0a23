import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import EXACT_CASES, ROOT, close
from sweeping import FIXED, Forbidden, notebook, sweep

import stefan_lib as sl
from stefan_lib.cli import main


def test_the_template_with_a_property_and_every_solver(here):
    settings = {"wall": 5000.0, "cells": 640, "cfl": 1e-4, "t_start": 1.0, "t_end": 1.21}
    vary = {
        "solver": ["exact", "fixed_grid", "tracking"],
        "Vapor": {"conductivity": [115.739, 0.115739]},
    }
    table = sl.run_sweep({"fixed": FIXED | settings, "vary": vary}, "out", jobs=2, progress=False)
    assert list(table["status"]) == ["ok", "ok", "ok", "failed", "ok", "ok"]
    assert "thinner than the stencil" in table["error"][3]
    for row, case, rtol in ((0, 1, 1e-10), (1, 2, 1e-10), (2, 1, 0.03), (4, 1, 1e-5), (5, 2, 1e-5)):
        close(
            table.loc[row, ["front_1", "front_2"]].astype(float) / 1.1,
            EXACT_CASES[case]["fronts_at_1s"],
            rtol,
        )
    assert f",{float(table['front_2'][0])!r}," in (here / "out/results.csv").read_text()
    assert all(
        "image/png" in (here / "out" / name).read_text(encoding="utf-8")
        for name in table["notebook"].drop(3)
    )


def test_failures_are_recorded_and_the_command_exits_with_1(here, capsys):
    notebook(
        "import os\nif n == 3: os._exit(1)\nresults = {'status': 1 / n}", "%precision 3\nn = 0"
    )
    (here / "s.toml").write_bytes(
        'notebook = "mine.ipynb"\r\n[vary]\r\nN = [0, 3, 4]'.encode("utf-16")
    )
    assert main(["sweep", "s.toml", "--out", "out", "--jobs", "3"]) == 1
    table = pd.read_csv("out/results.csv")
    assert list(table["status"]) == ["failed"] * 2 + ["ok"] and table["result_status"][2] == 0.25
    for error, word in zip(table["error"], ["ZeroDivisionError", "kernel died"]):
        assert word in error
    assert "1 ok, 2 failed" in capsys.readouterr().out


def test_only_what_is_missing_or_changed_runs_again(here):
    notebook("open('log', 'a').write(str(n))\nresults = {'twice': 2 * n}")
    first = sweep([1, 2], jobs=1)
    assert sweep([2, 1], executor=Forbidden())["twice"].tolist() == [4, 2]
    (here / "out" / first["notebook"][0]).unlink()
    sweep([1, 2, 3], jobs=1)
    notebook("open('log', 'a').write(str(n))\nresults = {'twice': n + n}")
    sweep([2])
    assert (here / "log").read_text() == "12132"


def test_a_users_edits_are_kept(here):
    notebook("1 / n")
    failed = here / "out" / sweep([0])["notebook"][0]
    failed.write_text("my debugging")
    (here / "out/results.csv").write_text("my notes")
    sweep([0])
    assert sorted(p.read_text() for p in here.glob("out/**/*.edited-*")) == [
        "my debugging",
        "my notes",
    ]


def test_text_stays_text_and_runs_in_this_environment(here, monkeypatch):
    for name in ("python3", "someone-elses"):
        (here / "kernels" / name).mkdir(parents=True)
        spec = {"argv": ["false"], "display_name": "broken", "language": "python"}
        (here / "kernels" / name / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(here))
    notebook("import sys\nresults = {'echo': n, 'python': sys.prefix}")
    text = '=cmd()"\nimport os # {x} \\ é 熱'
    with ThreadPoolExecutor(1) as pool:
        table = sweep([text], executor=pool)
    assert (table["echo"][0], table["python"][0]) == (text, sys.prefix)
    assert pd.read_csv("out/results.csv")["echo"][0] == f"'{text}"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": {"wal": [1]}}, "did you mean 'wall'"),
        ({"vary": {"wall": [1], "vapour.densty": [1]}}, "did you mean 'density'"),
        ({"vary": {"wall": [1], "vapur": {"density": [1]}}}, "did you mean 'vapour'"),
        ({"vary": {"wall": range(1000), "t_end": range(1000)}}, "1,000,000 cases.*limit"),
        ({"vary": {"wall": 5}}, "must be a list"),
        ({"vary": {"wall": [1], "material": ["tin"]}}, "given twice"),
        ({"vary": {"wall": [lambda t: 1]}}, "Schedule"),
        ({"vary": {}}, "add wall"),
        ({"varied": {}}, "did you mean 'vary'"),
        ({"notebook": str(ROOT / "README.md")}, "not a Jupyter notebook"),
    ],
)
def test_refused_before_anything_runs(here, change, message):
    with pytest.raises(sl.InputError, match=message):
        sl.run_sweep({"fixed": FIXED} | change, "out", executor=Forbidden())
    assert not os.listdir()


@pytest.mark.parametrize(
    ("name", "content"), [("results.csv", "mine"), ("stefan-sweep.json", '{"format_version": 99}')]
)
def test_a_folder_that_is_not_ours_is_left_alone(here, name, content):
    (here / name).write_text(content)
    with pytest.raises(sl.InputError, match="another folder"):
        sl.run_sweep({"fixed": FIXED | {"wall": 500}}, ".", executor=Forbidden())
    assert os.listdir() == [name] and Path(name).read_text() == content


def test_a_stored_sweep_opens_whole(here):
    shutil.copytree(ROOT / "tests/stored/v1", "v1")
    before = (here / "v1/results/results.csv").read_text()
    table = sl.run_sweep("v1/sweep.toml", "v1/results", executor=Forbidden(), progress=False)
    assert table[["square", "density"]].values.tolist() == [[4, 800], [9, 800]]
    assert (here / "v1/results/results.csv").read_text() == before


def test_a_case_that_the_released_template_finished_is_not_run_again(here):
    shutil.copy(ROOT / "tests/stored/v1/wax.toml", here)
    name = "cases/caac3ff6d3b4b496"  # as version 0.1.0 names the case below
    record = {"status": "ok", "error": "", "results": {"beta": 0.3547618337563042}}
    (here / "out/cases").mkdir(parents=True)
    (here / f"out/{name}.json").write_text(json.dumps(record))
    (here / f"out/{name}.ipynb").write_text("{}")
    fixed = {"material": "wax.toml", "liquid.density": 700, "wall": 400, "solver": "exact"}
    fixed |= {"initial_temperature": 298.0, "t_end": 100, "length": 0.02, "cfl": 1e-3, "cells": 200}
    table = sl.run_sweep({"fixed": fixed}, "out", executor=Forbidden(), progress=False)
    assert table["notebook"][0] == f"{name}.ipynb" and table["beta"][0] == 0.3547618337563042
