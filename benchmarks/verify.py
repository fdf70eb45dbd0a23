"""Verifying large files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import PAPER, Row, seconds

import stefan_lib as sl


def rows() -> Iterator[Row]:
    def verify(rows: int) -> float:
        x = (np.arange(rows) + 0.5) / rows
        np.savetxt(path, np.column_stack([x, solution.temperature(x, 5)]), header="x T")
        return seconds(lambda: sl.verify(PAPER, path, time=5))

    with tempfile.TemporaryDirectory() as folder:
        path, solution = Path(folder, "big.dat"), sl.solve_exact(PAPER)
        small, large = verify(10**5), verify(10**6)
        yield (
            "verify / numpy.loadtxt, a million rows",
            large / seconds(lambda: np.loadtxt(path)),
            None,
        )
        yield "verify, a million rows / a tenth of them", large / small, None
