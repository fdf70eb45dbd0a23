"""Meshes, through PyVista: VTK's formats, Exodus, XDMF, and an OpenFOAM case's folder."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stefan_lib.model.errors import InputError
from stefan_lib.readers.headings import headed
from stefan_lib.readers.record import Array, Cells, Column, Frame, Record

# Each ending's format, and the ending under which PyVista knows its reader.
_VTK = ".vtu .pvtu .vtk .vti .pvti .vtr .pvtr .vts .vtp .vtm .pvd .vtkhdf"
FORMATS = {ending: ("VTK", ending) for ending in _VTK.split()}
FORMATS |= dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".exodus"), ("Exodus", ".e"))
FORMATS |= dict.fromkeys((".xdmf", ".xmf"), ("XDMF", ".xdmf"))
_MEASURES = {1: "Length", 2: "Area", 3: "Volume"}
_GHOSTS = "vtkGhostType"


def _pyvista() -> Any:
    try:
        import pyvista
    except ImportError:
        raise InputError(
            "reading a mesh needs PyVista, the optional extra `mesh`: run `pip install pyvista`, "
            'or `pip install -e ".[mesh]"` in the folder of the workbook'
        ) from None
    return pyvista


@contextmanager
def _failures_refused(form: str) -> Iterator[None]:
    """VTK logs a failure and goes on with what it has, which may be half of the values."""
    pyvista = _pyvista()
    with (
        pyvista.vtk_verbosity("off"),
        pyvista.VtkErrorCatcher(send_to_logging=False) as caught,
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            yield
            failures = [event.alert for event in caught.error_events]
        except InputError:
            raise
        except Exception as error:
            failures = [str(error)]
    if failures:
        cause = " ".join(failures[0].split())[:300]
        raise InputError(f"it cannot be read as {form}, and may be damaged or cut short: {cause}")


def frames(path: Path) -> list[Frame]:
    """A frame for each time in a mesh file."""
    form, ending = FORMATS[path.suffix.lower()]
    with _failures_refused(form):
        reader = _pyvista().get_reader(str(path), force_ext=ending)
        return _frames(reader, form)


def case_frames(folder: Path) -> list[Frame]:
    """A frame for each time of an OpenFOAM case, whole or decomposed. Nothing is written there."""
    control = next(folder.glob("*.foam"), folder / "system" / "controlDict")
    if not control.is_file():
        raise InputError("this OpenFOAM case needs its system/controlDict, or an empty case.foam")
    found: dict[float | None, Frame] = {}
    with _failures_refused("an OpenFOAM case"):
        for kind, sign in (("decomposed", "processor*"), ("reconstructed", "constant")):
            if next(folder.glob(f"{sign}/**/polyMesh"), None):
                with _pyvista().VtkErrorCatcher(send_to_logging=False):  # it looks for a whole mesh
                    reader = _pyvista().POpenFOAMReader(str(control))
                reader.case_type, reader.cell_to_point_creation = kind, False
                for patch in reader.patch_array_names:
                    if patch.endswith("internalMesh"):
                        reader.enable_patch_array(patch)
                    else:
                        reader.disable_patch_array(patch)
                found |= {frame.time: frame for frame in _frames(reader, "OpenFOAM case")}
    return list(found.values())


def _frames(reader: Any, form: str) -> list[Frame]:
    times = list(getattr(reader, "time_values", None) or [None])
    return [Frame("", time, partial(_read, reader, form, time)) for time in times]


def _read(reader: Any, form: str, time: float | None) -> list[Record]:
    with _failures_refused(form):
        if time is not None:
            reader.set_active_time_value(time)
        whole = reader.read()
        pieces = [piece for piece in _leaves(whole) if piece.n_points]
        if time is None:
            time = _stored_time([whole, *pieces])
        grids = _bodies(pieces)
    if not grids:
        raise InputError("the mesh has no cells")
    cells = [_cells(grid) for grid in grids]
    centres = [grid.cell_centers().points for grid in grids]
    nodes = [_nodes(grid, part) for grid, part in zip(grids, cells)]
    records = [
        _record(f"{form}, cell data", centres, cells, [grid.cell_data for grid in grids]),
        _record(
            f"{form}, point data",
            [grid.points for grid in grids],
            nodes,
            [grid.point_data for grid in grids],
        ),
    ]
    return [record.at(time, "the mesh") for record in records]


def _leaves(mesh: Any) -> Iterator[Any]:
    if hasattr(mesh, "n_points"):
        yield mesh
    elif mesh is not None:
        for block in mesh:
            yield from _leaves(block)


def _stored_time(meshes: Sequence[Any]) -> float | None:
    for mesh in meshes:
        for name, values in mesh.field_data.items():
            if re.fullmatch(r"(?i)time(_?value)?", name) and np.size(values) == 1:
                return float(str(np.ravel(values)[0]))  # in single precision, 0.1 is not 0.1
    return None


def _bodies(pieces: Sequence[Any]) -> list[Any]:
    """The cells of the most dimensions, without boundary faces or a neighbour's ghost cells."""
    grids = [piece.cast_to_unstructured_grid() for piece in pieces if piece.n_cells]
    sizes = [grid.compute_cell_sizes().cell_data for grid in grids]
    present = [name for name in _MEASURES.values() if any(size[name].any() for size in sizes)]
    bodies = []
    for grid, size in zip(grids, sizes) if present else ():
        volumes = np.abs(size[present[-1]])
        kept = volumes > 0
        if _GHOSTS in grid.cell_data:
            kept &= grid.cell_data[_GHOSTS] == 0
        grid.cell_data["vtkVolumes"] = volumes
        if kept.any():
            bodies.append(grid if kept.all() else grid.extract_cells(kept))
    return bodies


def _corners(grid: Any) -> tuple[Any, Any]:
    """The points of all the cells, and where each cell's start among them."""
    cells = grid.GetCells()
    arrays = (cells.GetConnectivityArray(), cells.GetOffsetsArray())
    corners, starts = map(_pyvista().convert_array, arrays)
    return corners, starts


def _cells(grid: Any) -> Cells:
    corners, starts = _corners(grid)
    sizes = np.empty((grid.n_cells, 3))
    for axis in range(3):
        along = np.asarray(grid.points[:, axis], dtype=float)[corners]
        highest, lowest = (f.reduceat(along, starts[:-1]) for f in (np.maximum, np.minimum))
        sizes[:, axis] = highest - lowest
    bounds = np.reshape(grid.bounds, (3, 2)).T
    return Cells(np.asarray(grid.cell_data["vtkVolumes"], dtype=float), sizes, bounds)


def _nodes(grid: Any, cells: Cells) -> Cells:
    """Each point stands for an equal share of each of its cells, and has their mean size."""
    corners, starts = _corners(grid)
    counts = np.diff(starts)

    def summed(values: Array) -> Any:
        return np.bincount(corners, np.repeat(values, counts), grid.n_points)

    shares = cells.volumes / counts
    volumes = summed(shares)
    sizes = np.column_stack([summed(shares * size) for size in cells.sizes.T])
    return Cells(volumes, sizes / np.where(volumes > 0, volumes, 1)[:, None], cells.bounds)


def _record(
    form: str, points: Sequence[Any], cells: Sequence[Cells], data: Sequence[Any]
) -> Record:
    """The blocks of a mesh as one. An array that a block lacks is missing there."""
    coordinates = np.concatenate(points).astype(float)
    columns = [Column(coordinates[:, i], name, name) for i, name in enumerate("xyz")]
    arrays = [dict(_scalars(block)) for block in data]
    for name in dict.fromkeys(name for block in arrays for name in block):
        parts = [block.get(name, np.full(len(at), np.nan)) for block, at in zip(arrays, points)]
        columns.append(headed(name, np.concatenate(parts).astype(float)))
    volumes, sizes, bounds = (np.concatenate(parts) for parts in zip(*cells))
    whole = Cells(volumes, sizes, np.array([bounds.min(axis=0), bounds.max(axis=0)]))
    record = Record(form, columns, cells=whole)
    return record if volumes.all() else record.rows(volumes > 0)  # points that no cell uses


def _scalars(data: Any) -> Iterator[tuple[str, Array]]:
    """Each array of numbers, and each component of a vector, named as ParaView names them."""
    for name, array in data.items():
        if name.startswith("vtk") or array.dtype.kind not in "fiu":
            continue
        components = np.asarray(array).reshape(len(array), -1).T
        for i, component in enumerate(components):
            yield name if len(components) == 1 else f"{name}:{i}", component
