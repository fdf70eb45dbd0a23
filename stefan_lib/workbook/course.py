"""The notebooks that come with the package: running them for the figures, and handing them out."""

import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from tqdm.auto import tqdm

from stefan_lib.model.errors import InputError, SolverError
from stefan_lib.model.files import FilePath, write_file
from stefan_lib.workbook.kernels import execute
from stefan_lib.workbook.notebook_files import handout, parameters_of, read_notebook
from stefan_lib.workbook.warming import warm_up
from stefan_lib.workbook.workers import local_kernels, tidy_termination

# A wheel has them inside the package, and a clone beside it.
_PACKAGE = Path(__file__).resolve().parents[1]
NOTEBOOKS = next(filter(Path.is_dir, [_PACKAGE / "notebooks", _PACKAGE.parent / "notebooks"]))
TEMPLATE = NOTEBOOKS / "templates" / "case.ipynb"


def chapters() -> list[Path]:
    """The notebooks of the course, in the order of reading: 00, the primer, then 01 onward."""
    start, *numbered = sorted(NOTEBOOKS.glob("[01][0-9]_*.ipynb"))
    return [start, *sorted(NOTEBOOKS.glob("primer/[1-9]_*.ipynb")), *numbered]


def shipped() -> list[Path]:
    """The chapters in their order, and then the templates for sweeps."""
    return [*chapters(), *sorted(NOTEBOOKS.glob("templates/*.ipynb"))]


def data_files() -> list[Path]:
    """The files that the notebooks read."""
    return sorted(path for path in NOTEBOOKS.glob("data/**/*") if path.is_file())


def copy_notebooks(folder: FilePath, student: bool = False) -> list[Path]:
    """Copy the notebooks and data that `folder` lacks. Return those that differ and were kept."""
    kept = []
    for source in [*shipped(), *data_files()]:
        target, content = Path(folder, source.relative_to(NOTEBOOKS)), source.read_bytes()
        if student and source.suffix == ".ipynb":
            content = nbformat.writes(handout(read_notebook(source))).encode()
        if not os.path.lexists(target):
            write_file(target, content)
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    return kept


def execute_in_a_copy(
    path: Path, parameters: Mapping[str, Any], timeout: float, batch: str = ""
) -> tuple[NotebookNode, str]:
    """Run a notebook in a scratch copy of the workbook, where it finds its data and does no harm.

    The result is that of `execute`.
    """
    home = path.resolve().parent
    place = home.relative_to(NOTEBOOKS) if home.is_relative_to(NOTEBOOKS) else Path()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy_notebooks(scratch)
        return execute(read_notebook(path), parameters, timeout, str(scratch / place), batch)


def make_figures(folder: FilePath) -> None:
    """Run every notebook that has a `figure_dir` parameter."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    drawing = [path for path in chapters() if "figure_dir" in parameters_of(read_notebook(path))]
    parameters = {"figure_dir": str(Path(folder).resolve())}
    warm_up({"fixed_grid"})
    tasks = {path: (path, parameters, 1800.0) for path in drawing}
    with tidy_termination(), local_kernels(2) as workers:
        ended = workers.run(execute_in_a_copy, tasks)
        for path, future in tqdm(ended, total=len(tasks), unit="notebook"):
            _, failure = future.result()
            if failure:
                raise SolverError(f"the notebook {path.stem} failed: {failure}")


def lab_command(folder: FilePath) -> list[str]:
    """What opens JupyterLab on the first notebook in `folder`, in this environment."""
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={Path(folder).resolve()}",
        "--LabApp.default_url=/lab/tree/00_start_here.ipynb",
        "--ServerApp.kernel_spec_manager_class=stefan_lib.workbook.kernels.ThisEnvironment",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        command.append("--allow-root")
    return command
