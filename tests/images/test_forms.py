"""One volume gives the same array and spacing in every form, and no form reads wrongly once it is cut short."""

import numpy as np
import pytest
from image_files import FORMS, SPACING, marked, write

from fftsge import InputError, read_image


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_every_form_gives_the_same_volume(tmp_path, name, dtype):
    form = FORMS[name]
    volume = marked(dtype="uint8" if form.eight_bits_only else dtype)
    volume *= 500 if volume.itemsize == 2 else 1
    path, options = write(tmp_path, name, volume)
    image = read_image(path, **options)
    np.testing.assert_array_equal(image.array, volume, strict=True)
    assert image.array.flags.writeable
    assert (image.spacing, image.unit) == (SPACING if form.spaced else None, form.unit)
    assert any("no voxel size" in note for note in image.notes) != form.spaced


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("shape", [(7, 5, 3), (6, 3, 4)])
@pytest.mark.filterwarnings("ignore:.*separate component planes")
def test_three_or_four_slices_are_not_colours(tmp_path, name, shape):
    path, options = write(tmp_path, name, marked(shape))
    np.testing.assert_array_equal(read_image(path, **options).array, marked(shape), strict=True)


@pytest.mark.parametrize(
    "name", ["pages.tif", "gzip.nrrd", "attached.mha", "one.nii", "plain.h5", "default.vti", "cells.vti", "spaced.npz"]
)
@pytest.mark.parametrize("shape", [(7, 5), (7, 1, 5), (1, 7, 5)])
def test_flat_images_of_floats_keep_their_axes(tmp_path, name, shape):
    volume = marked(shape, "float32") / 7
    image = read_image(write(tmp_path, name, volume)[0])
    np.testing.assert_array_equal(image.array, volume, strict=True)
    assert image.spacing == (SPACING[: len(shape)] if FORMS[name].spaced else None)


@pytest.mark.parametrize("name", FORMS)
def test_a_folder_with_one_image_among_stray_files_reads_as_that_image(tmp_path, name):
    _, options = write(tmp_path, name, marked())
    for folder in (tmp_path, tmp_path / name):
        for stray in ("LICENSE", "Thumbs.db", "._slice_1.tif", ".DS_Store", "scan 2.log") if folder.is_dir() else ():
            (folder / stray).write_bytes(b"\0\5\x16\7 not an image")
    np.testing.assert_array_equal(read_image(tmp_path, **options).array, marked())


@pytest.mark.parametrize("name", FORMS)
def test_a_file_cut_short_anywhere_is_refused_or_loses_nothing(tmp_path, name):
    path, options = write(tmp_path, name, volume := marked((17, 5, 6)))
    files = sorted(file for file in tmp_path.rglob("*") if file.is_file())
    for file in {files[0], files[-1]}:
        whole, refused = file.read_bytes(), 0
        for length in np.linspace(0, len(whole) - 1, 14, dtype=int):
            file.write_bytes(whole[:length])
            try:
                image = read_image(path, **options)
            except InputError as error:
                assert name in str(error)
                assert length or "empty" in str(error) or "only 0" in str(error) or "truncated" in str(error)
                refused += 1
            else:
                np.testing.assert_array_equal(image.array, volume, err_msg=f"{length} of {len(whole)} bytes")
        file.write_bytes(whole)
        assert refused >= 7
