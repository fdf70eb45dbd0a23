"""The notebooks that come with the package: running them for the figures, and handing them out."""

import ast
import os
import sys
from concurrent.futures import as_completed
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from tqdm.auto import tqdm

from stefan_lib.model.case_files import load_material
from stefan_lib.model.errors import InputError, SolverError, located
from stefan_lib.model.files import FilePath, read_text, write_file
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.fixed_grid import solve_fixed_grid
from stefan_lib.workbook.kernels import execute, local_pool

# A wheel has them inside the package, and a clone beside it.
_PACKAGE = Path(__file__).resolve().parents[1]
NOTEBOOKS = next(filter(Path.is_dir, [_PACKAGE / "notebooks", _PACKAGE.parent / "notebooks"]))
TEMPLATE = NOTEBOOKS / "templates" / "case.ipynb"


def shipped() -> list[Path]:
    """The numbered notebooks and the template, but none that a user has added to a clone."""
    return [*sorted(NOTEBOOKS.glob("[01][0-9]_*.ipynb")), TEMPLATE]


def read_notebook(path: FilePath) -> NotebookNode:
    with located(path):
        content = read_text(path, megabytes=100)
        try:
            return nbformat.reads(content, as_version=4)
        except (ValueError, AttributeError, nbformat.ValidationError):
            raise InputError("this is not a Jupyter notebook") from None


def parameter_names(notebook: NotebookNode) -> list[str]:
    """The names that the notebook's cell tagged `parameters` sets."""
    cell = next((c for c in notebook.cells if "parameters" in c.metadata.get("tags", ())), None)
    try:
        nodes = list(ast.walk(ast.parse(cell.source if cell else "")))
    except SyntaxError as error:
        raise InputError(f"the notebook's parameters cell is not plain Python: {error}") from None
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def compile_kernel() -> None:
    """Fill numba's cache once, before several processes would each compile the same code."""
    problem = Problem(load_material("aluminium"), 500.0, 298.0)
    solve_fixed_grid(problem, cells=20, t_start=1.0, t_end=1.1, steps=1)


def make_figures(folder: FilePath) -> None:
    """Run every notebook that has a `figure_dir` parameter."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    notebooks = {path.stem: read_notebook(path) for path in shipped()}
    parameters = {"figure_dir": str(Path(folder).resolve())}
    compile_kernel()
    with local_pool(2) as pool:
        names = {
            pool.submit(execute, notebook, parameters, 1800.0): name
            for name, notebook in notebooks.items()
            if "figure_dir" in parameter_names(notebook)
        }
        for future in tqdm(as_completed(names), total=len(names), unit="notebook"):
            if failure := future.result()[1]:
                raise SolverError(f"the notebook {names[future]} failed: {failure}")


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """With an empty cell in place of each solution."""
    cells, solving = [], False
    for cell in notebook.cells:
        was_solving, solving = solving, "solution" in cell.metadata.get("tags", ())
        if not (solving and was_solving):
            cells.append(nbformat.v4.new_code_cell(id=cell.id) if solving else cell)
    return nbformat.from_dict({**notebook, "cells": cells})


def copy_notebooks(folder: FilePath, student: bool = False) -> list[Path]:
    """Copy the notebooks that `folder` lacks, and return those that differ and were kept."""
    kept = []
    for source in shipped():
        target, content = Path(folder, source.relative_to(NOTEBOOKS)), source.read_bytes()
        if student:
            content = nbformat.writes(without_solutions(read_notebook(source))).encode()
        if not os.path.lexists(target):
            write_file(target, content)
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    return kept


def lab_command(folder: FilePath) -> list[str]:
    """What opens JupyterLab on the first notebook in `folder`, in this environment."""
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # as in most containers
    return [
        *(sys.executable, "-m", "jupyterlab"),
        f"--ServerApp.root_dir={Path(folder).resolve()}",
        "--LabApp.default_url=/lab/tree/00_start_here.ipynb",
        "--ServerApp.kernel_spec_manager_class=stefan_lib.workbook.kernels.ThisEnvironment",
        *["--allow-root"] * as_root,
    ]
