"""Run notebooks (all of them, if none is named) and store their outputs in place."""

import sys
from pathlib import Path

import nbformat

from stefan_lib.model.files import write_file
from stefan_lib.workbook.course import execute_in_a_copy, shipped
from stefan_lib.workbook.kernels import local_pool


def refresh(path: Path) -> str:
    notebook, failure = execute_in_a_copy(path, {}, timeout=600.0)
    if failure:
        return f"{path.name} is left as it was: {failure}"
    notebook.metadata = {key: notebook.metadata[key] for key in ("kernelspec", "language_info")}
    notebook.metadata.language_info.pop("version", None)
    for cell in notebook.cells:  # keep what the author set, and drop the run's timings
        kept = ("tags", "jupyter", "collapsed")
        cell.metadata = {key: cell.metadata[key] for key in kept if cell.metadata.get(key)}
        for output in cell.get("outputs", ()):  # a widget means nothing without its kernel
            if "application/vnd.jupyter.widget-view+json" in output.get("data", ()):
                output.data = {"text/plain": "(Run this notebook to get the sliders.)"}
    write_file(path, nbformat.writes(notebook) + "\n", overwrite=True)
    return ""


if __name__ == "__main__":
    paths = list(map(Path, sys.argv[1:])) or shipped()
    with local_pool(2) as pool:
        sys.exit("\n".join(filter(None, pool.map(refresh, paths))) or None)
