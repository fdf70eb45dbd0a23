"""Verifying large files."""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from measure import PAPER, Row, seconds

import stefan_lib as sl


def _table(path: Path, rows: int) -> float:
    x = (np.arange(rows) + 0.5) / rows
    np.savetxt(path, np.column_stack([x, sl.solve_exact(PAPER).temperature(x, 5)]), header="x T")
    return seconds(lambda: sl.verify(PAPER, path, time=5))


def _mesh(path: Path, side: int) -> float:
    """An eighth of Frank's sphere, on a cube of hexahedra."""
    import pyvista

    case = sl.load_case("frank-sphere")
    cube = pyvista.ImageData(dimensions=(side + 1,) * 3, spacing=(4 / side,) * 3)
    radii = np.linalg.norm(cube.cell_centers().points, axis=1)
    cube.cell_data["T"] = sl.solve_exact(case).temperature(radii, 1)
    cube.cast_to_structured_grid().cast_to_unstructured_grid().save(path)
    return seconds(lambda: sl.verify(case, path, time=1))


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        table, mesh = Path(folder, "big.dat"), Path(folder, "big.vtu")
        small, large = _table(table, 10**5), _table(table, 10**6)
        plain = seconds(lambda: np.loadtxt(table))
        yield "verify / numpy.loadtxt, a million rows", large / plain, None
        yield "verify, a million rows / a tenth of them", large / small, None
        if find_spec("pyvista"):
            small, large = _mesh(mesh, 50), _mesh(mesh, 100)
            yield "verify, a million cells / numpy.loadtxt, a million rows", large / plain, None
            yield "verify, a million cells / an eighth of them", large / small, None
