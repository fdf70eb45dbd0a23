import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile

import pandas as pd
import yaml
from support import ROOT, close

import stefan_lib as sl
from stefan_lib import plots

LAYERS = ["model", "solvers", "verification", "plots", "workbook", "cli"]


def test_conda_gets_the_same_environment():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    python, *packages, pip, by_pip = yaml.safe_load((ROOT / "environment.yml").read_text())[
        "dependencies"
    ]
    assert (python, packages, pip) == (
        f"python{project['requires-python']}",
        project["dependencies"],
        "pip",
    )
    extras = f".[{','.join(project['optional-dependencies'])}]"
    assert by_pip == {"pip": [f"--editable {extras}"]} and extras in (ROOT / "Makefile").read_text()


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, stefan_lib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "sympy", "numba", "pandas", "IPython", "nbformat"} & set(loaded)


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS[:-1]):
        for path in (ROOT / "stefan_lib" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("stefan_lib"):
                    assert LAYERS.index(node.module.split(".")[1]) <= rank, path


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for module in (sl, plots):
        for name in module.__all__:
            assert getattr(module, name).__doc__ and re.search(rf"`{name}\b", manual), name


def test_the_wheel_makes_the_committed_figures_in_any_folder(here):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", here],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(here.glob("*.whl"))).extractall("installed")
    environment = os.environ | {"PYTHONPATH": str(here / "installed")}
    where = "from stefan_lib.workbook.course import NOTEBOOKS; print(NOTEBOOKS)"
    assert "installed" in subprocess.check_output(
        [sys.executable, "-c", where], env=environment, text=True
    )
    command = [sys.executable, "-m", "stefan_lib", "figures", "--out", "my {figures}"]
    subprocess.run(command, env=environment, check=True)
    assert sorted(os.listdir("my {figures}")) == sorted(os.listdir(ROOT / "figures"))
    for path in (ROOT / "figures").glob("*.csv"):
        new, old = pd.read_csv(here / "my {figures}" / path.name), pd.read_csv(path)
        assert new["series"].equals(old["series"])
        close(
            new[["x", "y"]], old[["x", "y"]], 1e-2, 1e-12
        )  # fine grids amplify a machine's round-off
