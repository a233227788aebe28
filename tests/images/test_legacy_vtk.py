"""Legacy VTK files, against what VTK and ITK write and read."""

import numpy as np
import pytest
import SimpleITK as sitk
from image_files import SPACING, marked
from scanner_files import legacy_vtk, save_vtk, vtk_array, vtk_grid
from vtkmodules import vtkCommonCore
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkStructuredPointsReader

from fftsge import InputError, read_image
from fftsge.images.formats import _vtk_layout

both_encodings = pytest.mark.parametrize("binary", [False, True], ids=["text", "binary"])
BY_HAND = "# vtk DataFile Version 2.0\n\nascii\n\ndataset structured_points\ndimensions 3 2 2\n{}\norigin 0 0 0\n{}\n"
VALUES = "POINT_DATA 12\nSCALARS phase int\nLOOKUP_TABLE default\n0 1 2 3 4 5\n6 7 8 9 10 11"


@both_encodings
@pytest.mark.parametrize(("cells", "version"), [(False, 51), (True, 42)])
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_what_vtk_writes(tmp_path, monkeypatch, binary, cells, version, dtype):
    monkeypatch.setattr(_vtk_layout, "_CHUNK", 50)
    volume = (marked(dtype=float) % 200 / 2 + (155 if dtype[0] == "u" else -50)).astype(dtype)
    legacy_vtk(tmp_path / "a.vtk", volume, SPACING, binary, cells, version)
    image = read_image(tmp_path / "a.vtk")
    np.testing.assert_array_equal(image.array, volume, strict=True)
    assert (image.spacing, image.unit) == (SPACING, None)
    np.testing.assert_array_equal(read_image(tmp_path / "a.vtk", crop="1:6,3:5,5:10").array, volume[1:6, 3:5, 5:10])


@pytest.mark.parametrize("shape", [(7, 5), (7, 5, 11)])
@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f4"])
def test_what_itk_writes(tmp_path, shape, dtype):
    written = sitk.GetImageFromArray(marked(shape, dtype).T)
    written.SetSpacing(SPACING[: len(shape)])
    sitk.WriteImage(written, tmp_path / "a.vtk")
    image = read_image(tmp_path / "a.vtk")
    np.testing.assert_array_equal(image.array, marked(shape, dtype), strict=True)
    assert image.spacing == written.GetSpacing()


@both_encodings
def test_each_array_among_all_that_a_file_can_hold(tmp_path, binary):
    grid, grey = vtk_grid((7, 5, 11), SPACING), marked(dtype="i2")
    words, bits, table = vtkCommonCore.vtkStringArray(), vtkCommonCore.vtkBitArray(), vtkCommonCore.vtkLookupTable()
    for word in ("a b", "", "x" * 70):
        words.InsertNextValue(word)
    for bit in grey.T.ravel() % 3 == 0:
        bits.InsertNextValue(int(bit))
    bits.SetName("solid")
    table.Build()
    scalars, vectors = vtk_array("my grey", grey.T.ravel()), vtk_array("u", grey.T.reshape(-1, 1) * [1.0, 2, 3])
    scalars.SetLookupTable(table)
    vectors.SetComponentName(2, "along z")
    vectors.GetRange(-1)  # which adds METADATA
    grid.GetFieldData().AddArray(words)
    grid.GetCellData().AddArray(vtk_array("phase", marked((6, 4, 10)).T.ravel()))
    grid.GetPointData().SetScalars(scalars)
    grid.GetPointData().SetVectors(vectors)
    grid.GetPointData().AddArray(bits)
    save_vtk(path := tmp_path / "a.vtk", grid, binary)
    assert b"METADATA" in path.read_bytes()
    with pytest.raises(InputError, match="--dataset from phase, my grey and solid"):
        read_image(path)
    with pytest.raises(InputError, match="3 channels"):
        read_image(path, dataset="u")
    np.testing.assert_array_equal(read_image(path, dataset="u", channel=1).array, 2.0 * grey)
    for name, expected in {"my grey": grey, "solid": grey % 3 == 0, "phase": marked((6, 4, 10))}.items():
        np.testing.assert_array_equal(read_image(path, dataset=name).array, expected, strict=True)


@both_encodings
def test_colours_give_their_brightness(tmp_path, binary):
    grid = vtk_grid((2, 2), SPACING)
    grid.GetPointData().SetScalars(vtk_array("rgb", np.uint8([[255, 0, 0], [0, 255, 0], [0, 0, 255], [9, 9, 9]])))
    save_vtk(tmp_path / "a.vtk", grid, binary)
    assert read_image(tmp_path / "a.vtk").array.T.ravel().tolist() == [76, 150, 29, 9]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_written_by_hand(tmp_path, newline):
    (path := tmp_path / "a.vtk").write_text(BY_HAND.format("ASPECT_RATIO 1 2 3", VALUES), newline=newline)
    reader = vtkStructuredPointsReader()
    reader.SetFileName(str(path))
    reader.Update()
    image = read_image(path)
    np.testing.assert_array_equal(image.array.T.ravel(), vtk_to_numpy(reader.GetOutput().GetPointData().GetScalars()))
    assert image.spacing == reader.GetOutput().GetSpacing() == (1, 2, 3)


def test_a_negative_spacing_is_a_mirror(tmp_path):
    (tmp_path / "a.vtk").write_text(BY_HAND.format("SPACING 1 -2 3", VALUES))
    assert "left-handed" in read_image(tmp_path / "a.vtk").notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("structured_points", "unstructured_grid", "expected DATASET STRUCTURED_POINTS"),
        ("POINT_DATA", "CELL_DATA", "2 x 1 x 1 values of CELL_DATA, but it states 12"),
        (" 11", "", "truncated"),
        (" 11", " 11 12", "disagrees with its data"),
        (" 11", " 1e12", "do not fit its type, int32"),
        (" int", " complex", "unknown type 'complex'"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, message):
    (tmp_path / "a.vtk").write_text(BY_HAND.format("SPACING 1 1 1", VALUES).replace(old, new))
    with pytest.raises(InputError, match=message):
        read_image(tmp_path / "a.vtk")
