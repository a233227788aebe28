import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import fftsge
from fftsge import output

BOXES = [
    {"shape": (5, 4), "size": (1e-3, 2e-3)},
    {"shape": (4, 3, 2), "lattice": [[2, 0.1, 0], [1, 1.5, 0.3], [0.2, -0.4, 3]]},
    {"shape": (3, 4), "lattice": [[2, 0.5], [1, 1.5]]},
    {"shape": (4, 1, 3), "size": (1, 2, 3)},
    {"shape": (4, 3, 1), "size": (1, 2, 3)},
    {"shape": (1, 5), "size": (1, 2)},
]


def read(path, time=None):
    reader = vtkXMLImageDataReader() if time is None else vtkHDFReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    reader.Update() if time is None else reader.UpdateTimeStep(time)
    return reader.GetOutput()


def on_points(image, name, places):
    """The values that VTK finds at coordinates [..., d]."""
    flat = np.pad(places.reshape(-1, places.shape[-1]), [(0, 0), (0, 3 - places.shape[-1])])
    ids = [image.FindPoint(*place) for place in flat]
    np.testing.assert_allclose([image.GetPoint(number) for number in ids], flat, atol=1e-12)
    return vtk_to_numpy(image.GetPointData().GetArray(name))[np.reshape(ids, places.shape[:-1])]


def in_voxels(image, name, cell):
    """The values of the VTK cells whose centres are those of the voxels."""
    corners = (vtk_to_numpy(image.GetCell(n).GetPoints().GetData()) for n in range(image.GetNumberOfCells()))
    centres = np.array([points.mean(axis=0)[: cell.dim] for points in corners])
    indices = centres @ np.linalg.inv(cell.lattice) * cell.shape - 0.5
    np.testing.assert_allclose(indices, indices.round(), atol=1e-5)
    values = vtk_to_numpy(image.GetCellData().GetArray(name))
    found = np.zeros(cell.shape + values.shape[1:], values.dtype)
    found[*indices.round().astype(int).T] = values
    return found


def names(data):
    return {data.GetArrayName(number) for number in range(data.GetNumberOfArrays())}


@pytest.mark.parametrize("kind", ["2D", "3D"])
def test_functions_and_stresses_sit_where_they_belong(tmp_path, results, kind):
    result = results(kind)
    cell, fields, dim = result.cell, result.fields, result.dim
    output.write_vtk(result, tmp_path / "cell.vti")
    image = read(tmp_path / "cell.vti")
    for name in ("labels", "solid", "young", "poisson", "density"):
        np.testing.assert_array_equal(in_voxels(image, name, cell), getattr(cell, name))
    corners = np.moveaxis(np.indices(cell.shape), 0, -1) * cell.spacing
    functions = {"chi1_xy": fields.chi1[..., 0, 1, :], "chi2_yy_x": fields.chi2[..., 1, 1, 0, :]}
    for name, expected in (functions | {"zeta2_y": fields.zeta2[..., 1, :]}).items():
        np.testing.assert_array_equal(on_points(image, name, corners)[..., :dim], expected)
        np.testing.assert_array_equal(on_points(image, name, corners[0] + cell.lattice[0])[..., :dim], expected[0])
    assert image.GetPointData().GetNumberOfArrays() == {2: 11, 3: 27}[dim]
    stress = image.GetCellData().GetArray("stress1_xy_y")
    for number, values in enumerate(np.moveaxis(in_voxels(image, "stress1_xy_y", cell), -1, 0)):
        i, j = map("XYZ".index, stress.GetComponentName(number))
        np.testing.assert_array_equal(values, fields.stress1[..., 0, 1, 1, i, j])


def test_mean_stress_is_the_stiffness_in_paraviews_order(tmp_path, results):
    output.write_vtk(results("3D"), tmp_path / "cell.vti")
    mean = vtk_to_numpy(read(tmp_path / "cell.vti").GetCellData().GetArray("stress0_xz")).mean(axis=0)
    voigt = results("3D").voigt
    np.testing.assert_allclose(mean, voigt[[0, 1, 2, 5, 3, 4], 4], atol=1e-5 * voigt.max())


def test_a_mirrored_result_from_a_file_is_written_whole(tmp_path, results):
    cell = results("2D").cell.mirrored()
    fftsge.homogenize(cell, order=1, fields=True).save(tmp_path / "result.h5")
    output.write_vtk(fftsge.load(tmp_path / "result.h5"), tmp_path / "cell.vti")
    image = read(tmp_path / "cell.vti")
    np.testing.assert_array_equal(in_voxels(image, "labels", cell), cell.labels)
    stress = in_voxels(image, "stress0_xx", cell)
    np.testing.assert_allclose(stress[::-1], stress * [1, 1, -1], atol=1e-6 * stress.max())


def test_spectral_functions_sit_in_the_voxels_of_an_oblique_cell(tmp_path, results):
    result = results("grey")
    output.write_vtk(result, tmp_path / "cell.vti")
    found = in_voxels(read(tmp_path / "cell.vti"), "chi1_xx", result.cell)
    np.testing.assert_array_equal(found[..., :2], result.fields.chi1[..., 0, 0, :])


@pytest.mark.parametrize(
    ("kind", "functions"), [("order 1", {"chi1"}), ("no density", {"chi1", "chi2"}), ("singular", set())]
)
def test_only_what_was_computed_is_written(tmp_path, results, kind, functions):
    output.write_vtk(results(kind), tmp_path / "cell.vti")
    image = read(tmp_path / "cell.vti")
    assert {name.partition("_")[0] for name in names(image.GetPointData())} == functions
    assert ("density" in names(image.GetCellData())) == (kind != "no density")


def test_cell_of_stiffness_matrices(tmp_path):
    stiffness = np.arange(1.0, 7).reshape(3, 2, 1, 1) * (np.diag([3, 2, 1]) + 0.5)
    cell = fftsge.Cell.from_fields(stiffness=stiffness).mirrored()
    output.write_vtk(cell, tmp_path / "Zelle ä.VTI")
    found = in_voxels(read(tmp_path / "Zelle ä.VTI"), "stiffness", cell)
    np.testing.assert_array_equal(found, cell.stiffness.reshape(6, 4, 9))


@pytest.mark.parametrize("geometry", BOXES)
def test_fields_on_a_box(tmp_path, geometry):
    box = fftsge.Box(**geometry)
    x, origin = box.points, np.arange(1.0, box.dim + 1)
    fields = {'p < "q" & é': x[..., 0], "U": x * (1 + 2j), "stress": x[..., None] * x[..., None, :]}
    output.write_fields_vtk(box, fields, tmp_path / "box.vti", origin=origin)
    image = read(tmp_path / "box.vti")
    np.testing.assert_array_equal(on_points(image, 'p < "q" & é', x + origin), x[..., 0])
    np.testing.assert_array_equal(on_points(image, "U_imag", x + origin)[..., : box.dim], 2 * x)
    np.testing.assert_array_equal(on_points(image, "stress", x + origin)[..., box.dim], x[..., 0] * x[..., 1])


@pytest.mark.parametrize("geometry", BOXES)
def test_snapshots_are_a_time_series(tmp_path, geometry):
    box = fftsge.Box(**geometry)
    states = [output.Snapshot(time, time * box.points, box.points + time, 0.0) for time in (0.5, 2.0, 3.0)]
    output.write_snapshots(box, states, tmp_path / "run.vtkhdf")
    for state in states:
        image = read(tmp_path / "run.vtkhdf", state.time)
        for name in ("displacement", "velocity"):
            np.testing.assert_array_equal(on_points(image, name, box.points)[..., : box.dim], getattr(state, name))


def test_refusals(tmp_path, results):
    box = fftsge.Box(**BOXES[0])
    with pytest.raises(fftsge.InputError, match=r"as \.h5"):
        output.write_vtk(results("from JSON"), tmp_path / "cell.vti")
    with pytest.raises(fftsge.InputError, match=r"end in \.vti"):
        output.write_vtk(results("2D"), tmp_path / "cell.vtk")
    with pytest.raises(fftsge.InputError, match="box that the field was computed on"):
        output.write_fields_vtk(box, {"good": box.points, "turned": np.ones((4, 5))}, tmp_path / "box.vti")
    with pytest.raises(fftsge.InputError, match="symmetric"):
        output.write_fields_vtk(box, {"gradient": np.tile(np.tri(2), (5, 4, 1, 1))}, tmp_path / "box.vti")
    with pytest.raises(fftsge.InputError, match="a dict"):
        output.write_fields_vtk(box, box.points, tmp_path / "box.vti")
    assert not list(tmp_path.iterdir())
