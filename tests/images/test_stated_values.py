"""Scales, palettes and units as headers state them, and raw files that state nothing."""

import itertools

import nibabel
import nrrd
import numpy as np
import PIL.Image
import pytest
import SimpleITK
from image_files import marked, metaimage, slices, tiff
from scipy import ndimage

from fftsge import InputError, generators, read_image

SIGNED = {"cf": 0, "c0": -32768, "c1": 1, "vunit": "Gray Value"}


def imagej(path, volume, resolution=None, resolutionunit=None, **metadata):
    tags = {"resolution": resolution, "resolutionunit": resolutionunit}
    tiff(path, volume, imagej=True, metadata={"axes": "ZYX"[-volume.ndim :], **metadata}, **tags)
    return read_image(path)


def test_imagejs_signed_values(tmp_path):
    values = marked(dtype="int16") * 20 - 1000
    stored = (values.astype(int) + 32768).astype(np.uint16)
    np.testing.assert_array_equal(imagej(tmp_path / "a.tif", stored, **SIGNED).array, values, strict=True)
    np.testing.assert_array_equal(imagej(tmp_path / "a.tif", values, **SIGNED).array, values, strict=True)
    np.testing.assert_array_equal(imagej(tmp_path / "a.tif", stored, cf=0, c0=-32768, c1=1).array, stored)
    (tmp_path / "scan").mkdir()
    for z in range(11):
        imagej(tmp_path / "scan" / f"{z}.tif", stored[..., z], **SIGNED)
    np.testing.assert_array_equal(read_image(tmp_path / "scan").array, values, strict=True)
    imagej(tmp_path / "scan" / "4.tif", stored[..., 4])
    with pytest.raises(InputError, match=r"0\.tif and 4\.tif differ in the scale"):
        read_image(tmp_path / "scan")


def test_imagejs_other_calibrations(tmp_path):
    line = {"c0": 0.5, "c1": 0.25, "vunit": "mg/cc"}
    np.testing.assert_array_equal(imagej(tmp_path / "a.tif", marked(), cf=0, **line).array, marked() / 4 + 0.5)
    image = imagej(tmp_path / "a.tif", marked(), cf=4, **line)
    np.testing.assert_array_equal(image.array, marked())
    assert "calibration (function 4, in 'mg/cc') was not applied" in image.notes[0]


@pytest.mark.parametrize(
    ("tagged", "unit", "spacing", "noted"),
    [("centimeter", "um", 2, False), ("centimeter", "micron", 2, True), ("centimeter", "mm", 0.002, True)],
)
def test_tags_in_one_unit_and_a_description_in_another(tmp_path, tagged, unit, spacing, noted):
    image = imagej(tmp_path / "a.tif", marked(), (5000, 5000), tagged, unit=unit, spacing=spacing)
    assert (image.spacing, bool(image.notes)) == ((spacing,) * 3, noted)
    image = imagej(tmp_path / "a.tif", marked(), (0.5, 0.5), "inch", unit="um", spacing=2)
    assert (image.spacing, "per inch" in image.notes[0]) == ((2, 2, 2), True)


def test_sizes_with_no_unit_are_named(tmp_path):
    assert (
        "spacing=3, unit='furlong'" in imagej(tmp_path / "a.tif", marked(), (2, 2), unit="furlong", spacing=3).notes[0]
    )
    tiff(tmp_path / "a.tif", marked(), resolution=(50, 25), resolutionunit="none")
    assert "50 x 25 pixels has no unit" in read_image(tmp_path / "a.tif").notes[0]


def test_scales_that_other_readers_leave_are_named(tmp_path):
    nrrd.write(str(tmp_path / "a.nrrd"), marked(), {"old min": -1.5, "old max": 7})
    assert "-1.5 to 7" in read_image(tmp_path / "a.nrrd").notes[0]
    metaimage(path := tmp_path / "a.mha", marked())
    path.write_bytes(b"ElementToIntensityFunctionSlope = 2\n" + path.read_bytes())
    assert "2 * value +0" in read_image(path).notes[0]


def test_a_scaled_file_is_downsampled_in_its_values(tmp_path):
    image = nibabel.Nifti1Image(marked((8, 6, 4), "int16"), np.eye(4))
    image.header.set_slope_inter(0.5, -3)
    nibabel.save(image, tmp_path / "a.nii")
    expected = nibabel.load(tmp_path / "a.nii").get_fdata().reshape(4, 2, 3, 2, 2, 2).mean(axis=(1, 3, 5))
    np.testing.assert_allclose(read_image(tmp_path / "a.nii", downsample=2).array, expected)


def quantized(grey):
    return PIL.Image.fromarray(grey.T.copy()).convert("RGB").quantize()


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.gif", "a.tif"])
def test_a_grey_palette_gives_labels_and_is_thresholded_by_its_greys(tmp_path, name):
    quantized(grey := np.uint8([[10, 10, 10, 200]] * 4)).save(tmp_path / name)
    image = read_image(tmp_path / name)
    with PIL.Image.open(tmp_path / name) as picture:
        np.testing.assert_array_equal(image.array, np.asarray(picture).T)
    np.testing.assert_array_equal(image.threshold("otsu").array, grey > 100)
    assert "palette" in image.threshold("otsu").notes[-1]
    coarse = read_image(tmp_path / name, downsample=2, downsample_method="mean")
    assert coarse.array.tolist() == [[10, 105]] * 2


def test_slices_that_each_know_part_of_the_palette(tmp_path):
    for z, colours in enumerate([[200] * 3, [200] * 3 + [10] * 3]):
        (picture := PIL.Image.new("P", (2, 2), z)).putpalette(colours)
        picture.save(tmp_path / f"{z}.png")
    assert read_image(tmp_path).threshold(100).array[0, 0].tolist() == [1, 0]


@pytest.mark.parametrize("name", ["a.png", "a.tif", "white.tif"])
def test_white_as_zero_keeps_the_stored_values_with_a_note(tmp_path, name):
    (picture := PIL.Image.fromarray(marked((7, 5)).T.copy())).putpalette(np.arange(256)[::-1].repeat(3).tolist())
    picture.save(tmp_path / name)
    if name == "white.tif":
        tiff(tmp_path / name, marked((7, 5)), photometric="miniswhite")
    image = read_image(tmp_path / name)
    np.testing.assert_array_equal(image.threshold(50).array, marked((7, 5)) >= 50)
    assert "0 as white" in image.notes[0]


def test_a_palette_of_colours_is_named_and_one_of_plain_greys_is_not(tmp_path):
    colours = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))
    colours[0, 255] = 0  # unused
    tiff(tmp_path / "a.tif", marked(), colormap=colours)
    assert read_image(tmp_path / "a.tif").threshold(50).notes == ("The file gives no voxel size.",)
    colours[0, 120] = 0
    tiff(tmp_path / "a.tif", marked(), colormap=colours)
    assert "palette of colours" in read_image(tmp_path / "a.tif").notes[0]


@pytest.mark.parametrize("modes", [("L", "RGB", "LA"), ("RGBA", "L", "RGB")])
def test_slices_may_store_their_greys_in_different_ways(tmp_path, modes):
    for z, mode in enumerate(modes):
        PIL.Image.fromarray(marked().T[z].copy()).convert(mode).save(tmp_path / f"{z}.png")
    image = read_image(tmp_path)
    np.testing.assert_array_equal(image.array, marked()[..., :3])
    assert len(image.notes) == 1


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr", "a.mha", "a.mhd", "a.nii.gz", "a.hdr", "a.img.gz", "a.tif"])
@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize("compressed", [False, True])
def test_what_itk_writes(tmp_path, name, dtype, compressed):
    (written := SimpleITK.GetImageFromArray(marked(dtype=dtype).T - 50)).SetSpacing((0.02, 0.03, 0.05))
    SimpleITK.WriteImage(written, tmp_path / name, compressed)
    for path in (tmp_path / name, tmp_path):
        image = read_image(path)
        np.testing.assert_array_equal(image.array, marked(dtype=dtype) - 50, strict=True)
        assert image.spacing == (None if name == "a.tif" else (0.02, 0.03, 0.05))


@pytest.mark.parametrize("volume", ["scan.nrrd", "scan.tif", "scan.raw"])
@pytest.mark.parametrize("previews", ["preview_{}.png", "view{}.tif"])
def test_previews_beside_a_volume_are_not_its_slices(tmp_path, volume, previews):
    slices(folder := tmp_path / "scan", marked((7, 5, 2)), previews)
    array = marked((17, 15, 11))
    if volume == "scan.raw":
        array.T.tofile(folder / volume)
    else:
        SimpleITK.WriteImage(SimpleITK.GetImageFromArray(array.T), folder / volume)
    image = read_image(folder, shape=array.shape, dtype="uint8")
    np.testing.assert_array_equal(image.array, array)
    assert previews.format(2) in image.notes[0]


def rock(shape, grey=False):
    field = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(shape), 3)
    return np.uint16(30000 + 4000 * field / field.std()) if grey else np.uint16(field > -0.8 * field.std())


def raw_notes(path, volume, **options):
    volume.T.tofile(path)
    return read_image(path, **{"shape": volume.shape, "dtype": volume.dtype.name, **options}).notes[:-1]


@pytest.mark.parametrize("shape", [(48, 40, 30), (120, 70)])
@pytest.mark.parametrize("grey", [False, True])
def test_a_raw_shape_in_the_wrong_order_is_named(tmp_path, shape, grey):
    for order in itertools.permutations(shape):
        notes = raw_notes(tmp_path / "a.raw", rock(shape, grey), shape=order, crop=[(2, 6)] * len(shape))
        assert [f"--shape {','.join(map(str, shape))}." in note for note in notes] == [True] * (order != shape)


def test_a_raw_file_in_the_other_byte_order_is_named(tmp_path):
    assert '--dtype ">u2"' in raw_notes(tmp_path / "a.raw", rock((20, 20, 20), grey=True).astype(">u2"))[0]


@pytest.mark.parametrize("shape", list(itertools.permutations((4, 32, 48))))
def test_layers_fibres_tilings_and_noise_are_not_called_scrambled(tmp_path, shape):
    places = np.indices(shape)
    gyroid = np.tile(generators.network_gyroid(16, fraction=0.4).labels, (3, 3, 3))[*map(slice, shape)]
    layers = [places[axis] // width % 2 for axis in range(3) for width in (1, 2, 8)]
    fibres = [rock(shape).take([0], axis).repeat(shape[axis], axis) for axis in range(3)]
    for volume in (gyroid, marked(shape), rock(shape), *layers, *fibres):
        assert not raw_notes(tmp_path / "a.raw", np.uint8(volume))
