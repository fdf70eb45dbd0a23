import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from support import EXACT_CASES, ROOT, close

import stefan_lib as sl
from stefan_lib.cli import main

FIXED = {"material": "aluminium", "initial_temperature": 298.0}


class Forbidden(Executor):
    def submit(self, *arguments):
        raise AssertionError("nothing should run")


def notebook(body):
    cells = [
        nbformat.v4.new_code_cell("n = 0", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(body),
    ]
    kernel = {"name": "someone-elses", "display_name": "x", "language": "python"}
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), "mine.ipynb"
    )
    return "mine.ipynb"


def sweep(values, **options):
    return sl.run_sweep(
        {"notebook": "mine.ipynb", "vary": {"n": values}}, "out", progress=False, **options
    )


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
        "import os, time\nif n == 2: time.sleep(600)\n"
        "if n == 3: os._exit(1)\nresults = {'status': 1 / n}"
    )
    (here / "s.toml").write_bytes(
        'notebook = "mine.ipynb"\r\n[vary]\r\nN = [0, 2, 3, 4]'.encode("utf-16")
    )
    assert main(["sweep", "s.toml", "--out", "out", "--timeout", "12", "--jobs", "3"]) == 1
    table = pd.read_csv("out/results.csv")
    assert list(table["status"]) == ["failed"] * 3 + ["ok"] and table["result_status"][3] == 0.25
    for error, word in zip(table["error"], ["ZeroDivisionError", "timed out", "kernel died"]):
        assert word in error
    assert "1 ok, 3 failed" in capsys.readouterr().out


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


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_after_an_interrupt_or_a_kill_the_same_command_finishes(here, ending):
    notebook(
        "import os, time\nopen('log', 'a').write(str(n))\n"
        "while n == 2 and not os.path.exists('go'): time.sleep(0.1)"
    )
    (here / "s.toml").write_text('notebook = "mine.ipynb"\n[vary]\nn = [1, 2, 3]')
    arguments, log = ["sweep", "s.toml", "--out", "out", "--jobs", "1"], here / "log"
    process = subprocess.Popen(
        [sys.executable, "-m", "stefan_lib", *arguments],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        for _ in range(900):
            if log.exists() and log.read_text() == "12":
                break
            time.sleep(0.1)
        process.send_signal(getattr(signal, ending))
        assert process.wait(60) == {"SIGINT": 130, "SIGKILL": -9}[ending]
    finally:
        process.kill()
        (here / "go").touch()
    assert main(arguments) == 0 and log.read_text() == "1223"


def test_on_a_dask_cluster_that_cannot_see_the_material_file(here):
    from distributed import LocalCluster

    shutil.copy(ROOT / "stefan_lib/model/data/aluminium.toml", "mine.toml")
    (here / "workers").mkdir()
    os.chdir(here / "workers")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        os.chdir(here)
        cases = {"fixed": FIXED | {"material": "mine.toml", "solid.density": 2698.72 * (1 + 1e-14)}}
        cases["vary"] = {"wall": [2200.0, 5000.0]}
        table = sl.run_sweep(cases, "out", scheduler=cluster.scheduler_address, progress=False)
    close(table["beta"], [0.356620181862449, 1.012241316817096], 1e-12)
    assert len(list(here.glob("out/cases/*.ipynb"))) == 2 and not list(
        here.glob("workers/**/*.ipynb")
    )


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
