"""What the tests of sweeps share."""

from concurrent.futures import Executor

import nbformat

import stefan_lib as sl

FIXED = {"material": "aluminium", "initial_temperature": 298.0}


class Forbidden(Executor):
    def submit(self, *arguments):
        raise AssertionError("nothing should run")


def notebook(body, parameters="n = 0"):
    cells = [
        nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(body),
    ]
    kernel = {"name": "someone-elses", "display_name": "x", "language": "python"}
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), "mine.ipynb"
    )


def sweep(values, **options):
    return sl.run_sweep(
        {"notebook": "mine.ipynb", "vary": {"n": values}}, "out", progress=False, **options
    )
