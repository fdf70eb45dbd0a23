"""Mesh files, each as a real writer of its format writes it."""

import sys

import numpy as np
import pytest
from scipy.io import netcdf_file
from support import TWO_PHASE, close

import stefan_lib as sl
from stefan_lib.verification.points import read_points

pv = pytest.importorskip("pyvista")
EXACT = sl.solve_exact(TWO_PHASE)


def slab(time=5.0, faces=None):
    """Its cells are 2 K off, and its points 3 K."""
    if faces is None:
        mesh = pv.ImageData(dimensions=(21, 3, 2), spacing=(0.005, 0.01, 0.02))
    else:
        mesh = pv.RectilinearGrid(faces, [0, 0.01, 0.03], [0, 0.02])
    mesh.cell_data["T"] = EXACT.temperature(mesh.cell_centers().points[:, 0], time) + 2
    mesh.point_data["T"] = EXACT.temperature(mesh.points[:, 0], time) + 3
    return mesh


def assert_read(path, error=2, **options):
    report = sl.verify(TWO_PHASE, path, **options)
    close([*report.files[0].norms, report.files[0].spacing], [error] * 3 + [0.005], 1e-3)
    assert not report.warnings
    return report


@pytest.mark.parametrize("name", ["a.vti", "a.vtu", "a.vtk", "A.VTK", "a.vts", "a.vtr"])
def test_vtk_files_with_their_time(here, name):
    mesh = slab()
    casts = {
        "u": "cast_to_unstructured_grid",
        "s": "cast_to_structured_grid",
        "r": "cast_to_rectilinear_grid",
    }
    mesh = getattr(mesh, casts.get(name[-1], "copy"))()
    mesh.field_data["TIME" if name[-1] in "kK" else "TimeValue"] = [5.0]
    mesh.save(name.lower())
    (here / name.lower()).rename(name)
    assert assert_read(name).files[0].points == 40


def test_point_data_serve_where_cells_have_none(here):
    mesh = slab()
    del mesh.cell_data["T"]
    mesh.cell_data["region"] = np.ones(mesh.n_cells)
    mesh.save("a.vti")
    assert "point data" in str(assert_read("a.vti", 3, time=5))


def test_cells_weigh_as_their_volumes(here):
    mesh = slab(faces=0.1 * np.linspace(0, 1, 21) ** 2)
    x, y, _ = mesh.cell_centers().points.T
    mesh.cell_data["T"] = EXACT.temperature(x, 5) + np.where((x < 0.025) & (y < 0.01), 12, 0)
    mesh.save("a.vtr")
    run = sl.verify(TWO_PHASE, "a.vtr", time=5).files[0]
    close([run.l1, run.spacing], [1, 0.005], 1e-9)


def test_the_axis_and_the_unit_of_a_mesh(here):
    mesh = slab().cast_to_structured_grid().cast_to_unstructured_grid()
    mesh.cell_data["U"] = np.outer(
        EXACT.velocity(mesh.cell_centers().points[:, 0], 5) + 1e-5, [0, 0, 1]
    )
    mesh.points = 1e3 * mesh.points[:, [1, 2, 0]]
    mesh.save("a.vtu")
    assert_read("a.vtu", time=5, axis="z", x_unit="mm")
    assert_read("a.vtu", 1e-5, time=5, axis="z", x_unit="mm", field="velocity")


def test_pieces_without_their_ghosts_and_boundaries(here):
    whole = slab().cast_to_unstructured_grid()
    for k, (own, ghosts) in enumerate([(range(20), [20, 21]), (range(20, 40), [18, 19])]):
        piece = whole.extract_cells([*own, *ghosts])
        is_ghost = np.isin(piece.cell_data["vtkOriginalCellIds"], ghosts)
        piece.cell_data["vtkGhostType"] = is_ghost.astype(np.uint8)
        piece.cell_data["T"][is_ghost] = 0
        piece.save(f"a{k}.vtu")
    (here / "a.pvtu").write_text(
        '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid GhostLevel="1"><PCellData>'
        '<PDataArray type="Float64" Name="T"/><PDataArray type="UInt8" Name="vtkGhostType"/>'
        '</PCellData><PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>'
        '<Piece Source="a0.vtu"/><Piece Source="a1.vtu"/></PUnstructuredGrid></VTKFile>'
    )
    assert assert_read("a.pvtu", time=5).files[0].points == 40
    pv.MultiBlock([whole, pv.MultiBlock([pv.Plane()])]).save("a.vtm")
    assert assert_read("a.vtm", time=5).files[0].points == 40
    (here / "a1.vtu").unlink()
    with pytest.raises(sl.InputError, match="cannot be read"):
        sl.verify(TWO_PHASE, "a.pvtu", time=5)


def test_a_series_gives_a_profile_a_probe_or_a_front(here):
    faces = np.linspace(0, 0.1, 21)
    for time in (1, 3, 5):
        mesh, front = slab(time), EXACT.fronts(time)[0] + 1e-4
        mesh.cell_data["alpha"] = np.tile(np.diff(np.minimum(faces, front)) / 0.005, 2)
        mesh.save(f"a{time}.vti")
    sets = "".join(f'<DataSet timestep="{t}" part="0" file="a{t}.vti"/>' for t in (1, 3, 5))
    (here / "a.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>'
    )
    assert_read("a.pvd", time=3)
    close(sl.verify(TWO_PHASE, "a.pvd", probe=0.0075).files[0].norms, 2, 1e-9)
    close(sl.verify(TWO_PHASE, "a.pvd", fronts=True, field="fraction").files[0].norms, 1e-4, 1e-8)
    with pytest.raises(sl.InputError, match=r"--time \(1, 3, 5\)"):
        sl.verify(TWO_PHASE, "a.pvd")


def test_exodus(here):
    from vtkmodules.vtkIOExodus import vtkExodusIIWriter

    mesh = slab(0.0).cast_to_structured_grid().cast_to_unstructured_grid()
    mesh.cell_data["T"] = slab().cell_data["T"]
    writer = vtkExodusIIWriter()
    writer.SetFileName("a.e")
    writer.SetInputData(mesh)
    with pv.vtk_verbosity("off"):
        writer.Write()
    report = sl.verify(TWO_PHASE, "a.e", time_shift=5)
    close(report.files[0].norms, 2, 1e-3)
    assert "Exodus, cell data" in str(report)


SHAPE = (
    '<Topology TopologyType="3DCoRectMesh" Dimensions="2 3 21"/>'
    '<Geometry GeometryType="ORIGIN_DXDYDZ"><DataItem Dimensions="3">0 0 0</DataItem>'
    '<DataItem Dimensions="3">0.02 0.01 0.005</DataItem></Geometry>'
)


def test_xdmf_alone_or_in_a_series_beside_its_bare_mesh(here):
    def grid(time, stamp=""):
        values = " ".join(map(str, slab(time).cell_data["T"].tolist()))
        item = f'<DataItem Dimensions="1 2 20" Precision="8">{values}</DataItem>'
        return f'<Grid>{stamp}{SHAPE}<Attribute Name="T" Center="Cell">{item}</Attribute></Grid>'

    times = "".join(grid(time, f'<Time Value="{time}"/>') for time in (1, 5))
    series = f'<Grid Name="a" GridType="Collection" CollectionType="Temporal">{times}</Grid>'
    for domain in (grid(5), series, f'{series}<Grid Name="mesh">{SHAPE}</Grid>'):
        (here / "a.xmf").write_text(f'<Xdmf Version="2.0"><Domain>{domain}</Domain></Xdmf>')
        assert assert_read("a.xmf", time=5).files[0].points == 40
    assert_read("a.xmf", time=1)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
@pytest.mark.parametrize("binary", [True, False])
def test_a_mesh_that_is_cut_short_is_refused(here, name, binary):
    mesh = slab().cast_to_unstructured_grid()
    mesh.point_data.clear()
    mesh.save(name, binary=binary)
    (here / name).write_bytes((here / name).read_bytes()[:-200])
    with pytest.raises(sl.InputError, match="cut short"):
        sl.verify(TWO_PHASE, name, time=5)


def test_without_pyvista_the_error_says_how_to_get_it(here, monkeypatch):
    (here / "a.vtu").touch()
    monkeypatch.setitem(sys.modules, "pyvista", None)
    with pytest.raises(sl.InputError, match="pip install"):
        sl.verify(TWO_PHASE, "a.vtu", time=5)


def ball(mesh, radius):
    """The mesh with a fraction that falls from 1 to 0 across `radius`, over two cells."""
    r = np.linalg.norm(mesh.cell_centers().points, axis=1)
    mesh.cell_data["alpha"] = np.clip(0.5 + (radius - r) / 0.2, 0, 1)
    mesh.save("a.vtu")
    return "a.vtu"


def test_the_radius_from_triangles_from_a_thin_layer_and_from_a_wedge(here):
    def radius(case, path):
        report = sl.verify(case, path, time=1, field="fraction")
        assert not report.warnings
        return report.files[0].front

    square = pv.ImageData(dimensions=(41, 41, 1), spacing=(0.1, 0.1, 1))
    close(
        radius("frank-disc", ball(square.cast_to_unstructured_grid().triangulate(), 1.6)), 1.6, 2e-3
    )
    layer = pv.ImageData(dimensions=(81, 41, 2), spacing=(0.1, 0.1, 0.5), origin=(-4, 0, -0.25))
    layer = layer.cast_to_structured_grid().cast_to_unstructured_grid()
    close(radius("frank-disc", ball(layer, 1.6)), 1.6, 2e-3)
    layer.points[:, 2] *= 0.17 * layer.points[:, 1]
    close(radius("frank-sphere", ball(layer, 1.6)), 1.6, 2e-3)
    cube = pv.ImageData(dimensions=(31, 31, 31), spacing=(0.1, 0.1, 0.1))
    close(radius("frank-sphere", ball(cube.cast_to_unstructured_grid(), 1.6)), 1.6, 2e-3)
    close(read_points("a.vtu", sl.load_case("frank-sphere")).distances[0], 0.05 * 3**0.5, 1e-6)


def test_a_line_in_exodus_with_several_times(here):
    def write(**attributes):
        with netcdf_file("a.e", "w") as file:
            attributes |= {"floating_point_word_size": 8, "title": "a"}
            for key, value in (attributes | dict.fromkeys(("version", "api_version"), 8.0)).items():
                setattr(file, key, value)
            sizes = {"time_step": None, "len_name": 33, "num_nodes": 21, "num_nod_per_el1": 2}
            sizes |= dict.fromkeys(("num_elem", "num_el_in_blk1"), 20)
            for name, size in (
                sizes | dict.fromkeys(("num_dim", "num_el_blk", "num_nod_var"), 1)
            ).items():
                file.createDimension(name, size)
            x, times = np.linspace(0, 0.1, 21), np.array([1.0, 3.0])
            for name, kind, shape, values in (
                ("time_whole", "d", ["time_step"], times),
                ("eb_status", "i", ["num_el_blk"], 1),
                ("eb_prop1", "i", ["num_el_blk"], 1),
                ("coordx", "d", ["num_nodes"], x),
                ("connect1", "i", ["num_el_in_blk1", "num_nod_per_el1"], np.c_[1:21, 2:22]),
                ("name_nod_var", "c", ["num_nod_var", "len_name"], list("temp".ljust(33, "\0"))),
                (
                    "vals_nod_var1",
                    "d",
                    ["time_step", "num_nodes"],
                    EXACT.temperature(x, times[:, None]) + 2,
                ),
            ):
                file.createVariable(name, kind, shape)[:] = values
            file.variables["connect1"].elem_type = "EDGE2"

    write(file_size=1)
    assert_read("a.e", time=3)
    (here / "a.e").write_bytes((here / "a.e").read_bytes()[:-80])
    with pytest.raises(sl.InputError, match="cut short"):
        sl.verify(TWO_PHASE, "a.e", time=3)
    write()
    with pytest.raises(sl.InputError, match="file_size"):
        sl.verify(TWO_PHASE, "a.e", time=3)


def test_a_polyline_and_loose_points(here):
    for mesh in (line := pv.Line((0, 0, 0), (0.1, 0, 0), resolution=20), pv.PolyData(line.points)):
        mesh["T"] = EXACT.temperature(mesh.points[:, 0], 5) + 2
        mesh.save("a.vtp")
        assert_read("a.vtp", time=5)
