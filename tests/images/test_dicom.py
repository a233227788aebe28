import itertools
import shutil

import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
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


def test_a_tilted_gantry_gives_the_lattice_of_its_positions(tmp_path):
    for z, page in enumerate(marked().T):
        dataset = dicom_dataset(page, ImagePositionPatient=[0, 3 * z, 4 * z], PixelSpacing=[2, 1])
        dataset.save_as(tmp_path / f"{z}.dcm", enforce_file_format=True)
    (note,) = read_image(tmp_path).notes
    assert "36.9 degrees off a right angle" in note
    assert "lattice=[[7, 0, 0], [0, 10, 0], [0, 33, 44]]" in note


@pytest.mark.parametrize(
    ("elements", "note"),
    [
        ({"GantryDetectorTilt": 15}, "gantry tilt of 15 degrees"),
        ({"SpacingBetweenSlices": -2}, "left-handed"),
        ({"ImageOrientationPatient": [1, 0, 0, 0, 0, -1]}, "point along +x, -z and +y"),
        ({"PixelSpacing": None, "ImagerPixelSpacing": [2, 2]}, "mm at the detector"),
    ],
)
def test_what_frames_state_about_their_place_is_named(tmp_path, elements, note):
    dicom_dataset(marked().T, **elements).save_as(tmp_path / "a.dcm", enforce_file_format=True)
    image = read_image(tmp_path / "a.dcm")
    np.testing.assert_array_equal(image.array, marked())
    assert note in " ".join(image.notes)


def test_a_slice_that_is_out_of_line_is_named(tmp_path):
    dicom_series(tmp_path, marked())
    edit(tmp_path / "IM1", ImagePositionPatient=[4, *pydicom.dcmread(tmp_path / "IM1").ImagePositionPatient[1:]])
    assert "IM1 is 1 mm from its place" in read_image(tmp_path).notes[0]


@pytest.mark.parametrize("clock", ["TemporalPositionIdentifier", "AcquisitionNumber", "TriggerTime"])
def test_time_points_and_echoes_are_chosen(tmp_path, clock):
    for time, echo in itertools.product(range(3), range(2)):
        stated = {clock: 8 + time, "EchoNumbers": 1 + echo, "RescaleSlope": 1, "RescaleIntercept": 10 * time}
        dicom_series(tmp_path, marked(dtype="uint16") + echo, f"{9 - time}{echo}_{{}}.dcm", **stated)
    with pytest.raises(InputError, match="3 time points and 2 channels"):
        read_image(tmp_path)
    image = read_image(tmp_path, time=2, channel=1)
    np.testing.assert_array_equal(image.array, marked(dtype=int) + 21)
    assert image.spacing == SPACING
    (tmp_path / "81_4.dcm").unlink()
    with pytest.raises(InputError, match="a slice is missing or repeated"):
        read_image(tmp_path, time=2, channel=1)


def test_a_film_is_a_volume_only_if_the_caller_says_so(tmp_path):
    dataset = dicom_dataset(marked().T, FrameIncrementPointer=0x00181063, FrameTime=40)
    dataset.save_as(path := tmp_path / "a.dcm", enforce_file_format=True)
    with pytest.raises(InputError, match="11 time points"):
        read_image(path)
    np.testing.assert_array_equal(read_image(path, time=4).array, marked()[..., 4])
    np.testing.assert_array_equal(read_image(path, axes="zyx").array, marked())


def test_frames_that_itk_writes(tmp_path):
    written = sitk.GetImageFromArray(marked(dtype="uint16").T)
    written.SetSpacing(SPACING)
    sitk.WriteImage(written, tmp_path / "a.dcm")
    image = read_image(tmp_path / "a.dcm")
    np.testing.assert_array_equal(image.array, marked())
    assert (image.spacing, image.notes) == (SPACING, ())
