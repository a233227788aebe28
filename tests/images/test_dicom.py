import shutil

import numpy as np
import pydicom
import pytest
from image_files import SPACING, dicom_dataset, dicom_series, marked

from fftsge import InputError, read_image


def edit(path, **elements):
    dataset = pydicom.dcmread(path)
    dataset.update(elements)
    dataset.save_as(path)


@pytest.mark.parametrize(("slope", "kind"), [(1, "i"), (0.5, "f")])
def test_values_are_rescaled(tmp_path, slope, kind):
    dicom_series(tmp_path, marked(dtype="uint16"), RescaleSlope=slope, RescaleIntercept=-1024)
    array = read_image(tmp_path).array
    np.testing.assert_array_equal(array, slope * marked(dtype=float) - 1024)
    assert array.dtype.kind == kind


def test_slices_follow_their_normal_so_that_nothing_is_mirrored(tmp_path):
    dicom_series(tmp_path, marked(), ImageOrientationPatient=[0, 1, 0, 1, 0, 0])
    image = read_image(tmp_path)
    np.testing.assert_array_equal(image.array, marked()[..., ::-1])
    assert image.spacing == SPACING


@pytest.mark.parametrize("numbered", ["inside", "by name"])
def test_without_positions_the_numbers_give_the_order(tmp_path, numbered):
    for z, page in enumerate(marked().T):
        dataset = dicom_dataset(page, SliceThickness=2, InstanceNumber=z if numbered == "inside" else None)
        dataset.save_as(tmp_path / f"{20 - z if numbered == 'inside' else z}.dcm", enforce_file_format=True)
    image = read_image(tmp_path)
    np.testing.assert_array_equal(image.array, marked())
    assert image.spacing == (*SPACING[:2], 2)
    (tmp_path / "10.dcm").rename(tmp_path / "30.dcm")
    edit(tmp_path / "30.dcm", InstanceNumber=30 if numbered == "inside" else None)
    with pytest.raises(InputError, match="10 to 29 are missing"):
        read_image(tmp_path)


def test_one_file_is_one_slice(tmp_path):
    dicom_dataset(marked((7, 5)).T).save_as(tmp_path / "slice", enforce_file_format=True)
    image = read_image(tmp_path / "slice")
    np.testing.assert_array_equal(image.array, marked((7, 5)), strict=True)
    assert image.spacing == SPACING[:2]


def test_one_of_two_series_is_chosen_by_its_number_and_reports_are_ignored(tmp_path):
    dicom_series(tmp_path, marked(), SeriesNumber=2)
    dicom_series(tmp_path, marked((6, 5, 2)), "scout{}", SeriesNumber=1, SeriesInstanceUID="1.2.4")
    report = pydicom.Dataset()
    report.SOPClassUID, report.SOPInstanceUID = pydicom.uid.XRayRadiationDoseSRStorage, "1.2.5"
    report.save_as(tmp_path / "dose.dcm", enforce_file_format=True, implicit_vr=True)
    with pytest.raises(InputError, match="--dataset from 2 and 1"):
        read_image(tmp_path)
    np.testing.assert_array_equal(read_image(tmp_path, dataset="2").array, marked())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: (f / "IM1").unlink(), "a slice is missing.* 0.5 mm apart, and others 0.25 mm"),
        (lambda f: shutil.copy(f / "IM1", f / "copy"), "a slice is repeated: IM1 and copy"),
        (lambda f: edit(f / "IM1", Rows=7, Columns=5), "differ in size.*IM1 is 5 x 7"),
        (lambda f: edit(f / "IM1", ImageOrientationPatient=[1, 0, 0, 0, 0, 1]), "IM1 are not parallel"),
        (lambda f: edit(f / "IM1", Rows=50), "IM1: it is truncated"),
        (lambda f: (f / "IM1").write_bytes(b""), "IM1: the file is empty"),
    ],
)
def test_a_bad_series_is_refused_with_its_cause(tmp_path, spoil, message):
    dicom_series(tmp_path, marked())
    spoil(tmp_path)
    with pytest.raises(InputError, match=message):
        read_image(tmp_path)
