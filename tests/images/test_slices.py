"""Folders and zips of slices, and single pictures."""

import shutil
import zipfile

import imagecodecs
import numpy as np
import PIL.Image
import pytest
from image_files import marked, slices, tiff, write

from fftsge import InputError, read_image


@pytest.fixture
def folder(tmp_path):
    slices(tmp_path / "scan", marked())
    return tmp_path / "scan"


@pytest.fixture(params=["folder", "zip"])
def read(request):
    return lambda folder: read_image(shutil.make_archive(folder, "zip", folder) if request.param == "zip" else folder)


@pytest.mark.parametrize("name", ["{}.tif", "2024-05-01 bone_{:04}_8bit.TIFF", "{}_of_11.png", "z.{}.Bmp"])
def test_the_slice_number_is_found_among_other_numbers(tmp_path, read, name):
    slices(tmp_path / "scan", marked(), name)
    np.testing.assert_array_equal(read(tmp_path / "scan").array, marked())


def test_letter_case_may_change_from_slice_to_slice(folder, read):
    (folder / "slice_4.tif").rename(folder / "SLICE_4.TIFF")
    np.testing.assert_array_equal(read(folder).array, marked())


def test_stray_files_are_ignored_and_a_preview_is_named(folder, read):
    (folder / "__MACOSX").mkdir()
    for stray in ("Thumbs.db", "._slice_3.tif", "__MACOSX/._slice_1.tif", "notes_12.txt"):
        (folder / stray).write_bytes(b"stray")
    PIL.Image.new("L", (3, 3)).save(folder / "preview.png")
    image = read(folder)
    np.testing.assert_array_equal(image.array, marked())
    assert "preview.png" in image.notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: (f / "slice_4.tif").unlink(), "slice number 4 is missing, between slice_3.tif and slice_5.tif"),
        (lambda f: [(f / f"slice_{n}.tif").unlink() for n in (9, 10)], "slice numbers 9 to 10 are missing"),
        (lambda f: shutil.copy(f / "slice_4.tif", f / "slice_04.tif"), "slice number 4 is repeated"),
        (lambda f: shutil.copy(f / "slice_4.tif", f / "slice_4 - Copy.tif"), "slice number 4 is repeated"),
        (lambda f: shutil.copy(f / "slice_4.tif", f / "slice_4 (1).tif"), "slice number 4 is repeated"),
        (lambda f: tiff(f / "slice_4.tif", marked((5, 7))), "slice_1.tif is 7 x 5 uint8 and slice_4.tif is 5 x 7"),
        (lambda f: tiff(f / "slice_4.tif", marked((7, 5), "uint16")), "slice_4.tif is 7 x 5 uint16"),
        (lambda f: tiff(f / "slice_4.tif", marked()), "slice_4.tif: expected one slice in each file"),
        (lambda f: (f / "slice_11.tif").write_bytes(b""), "slice_11.tif: the file is empty"),
        (lambda f: (f / "slice_4.tif").write_text("<html>"), "slice_4.tif: it is not a TIFF"),
        (lambda f: [shutil.copy(f / "slice_1.tif", f / f"mask_{n}.tif") for n in (1, 2)], "2 series of slices"),
        (lambda f: [path.rename(path.with_suffix(".txt")) for path in list(f.iterdir())], "no image or slices"),
    ],
)
def test_a_bad_stack_is_refused_with_its_cause(folder, read, spoil, message):
    spoil(folder)
    with pytest.raises(InputError, match=message):
        read(folder)


@pytest.mark.parametrize("name", ["raw.nrrd", "pages.tif", "voxels.raw"])
def test_settings_meshes_and_animations_beside_a_volume_are_passed_over(tmp_path, name):
    _, options = write(tmp_path, name, marked())
    for side in ("settings.mat", "mesh.vtk", "turn.gif"):
        (tmp_path / side).write_bytes(bytes(5000))
    image = read_image(tmp_path, **options)
    np.testing.assert_array_equal(image.array, marked())
    assert "mesh.vtk, settings.mat and turn.gif" in image.notes[0]


def test_slices_numbered_in_even_steps_read_with_a_note(tmp_path):
    slices(tmp_path / "scan", marked(), "{}0.png")
    assert "steps of 10" in read_image(tmp_path / "scan").notes[0]


def test_one_slice_of_a_stack_says_so(folder):
    assert "stack with slice_2.tif, give their folder" in read_image(folder / "slice_1.tif").notes[0]


def test_a_zip_is_never_extracted(folder, tmp_path):
    with zipfile.ZipFile(folder / "scan.zip", "w") as archive:
        for path in folder.glob("*.tif"):
            archive.writestr(f"scan\\{path.name}", path.read_bytes())
    before = sorted(tmp_path.rglob("*"))
    np.testing.assert_array_equal(read_image(folder / "scan.zip").array, marked())
    assert sorted(tmp_path.rglob("*")) == before


def palette_picture(labels, colours):
    picture = PIL.Image.fromarray(labels.T.copy())
    picture.putpalette(colours)
    return picture


def test_palette_slices_give_labels_only_if_their_palettes_agree(tmp_path):
    labels = marked() % 2
    for z in range(2):
        palette_picture(labels[..., z], [200, 0, 0, 0, 0, 200]).save(tmp_path / f"{z}.png")
    np.testing.assert_array_equal(read_image(tmp_path).array, labels[..., :2])
    palette_picture(labels[..., 2], [0, 0, 200, 200, 0, 0]).save(tmp_path / "2.png")
    with pytest.raises(InputError, match="different palettes"):
        read_image(tmp_path)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_a_picture_is_two_dimensional(tmp_path, mode):
    PIL.Image.fromarray(marked((7, 5)).T.copy()).convert(mode).save(tmp_path / "a.png", dpi=(72, 72))
    image = read_image(tmp_path / "a.png")
    np.testing.assert_array_equal(image.array, marked((7, 5)), strict=True)
    assert image.spacing is None


def test_a_jpeg_keeps_its_orientation(tmp_path):
    grey = np.zeros((32, 24), dtype=np.uint8)
    grey[8:16, 16:24] = 200
    PIL.Image.fromarray(grey.T.copy()).save(tmp_path / "a.JPG", quality=95)
    np.testing.assert_array_equal(read_image(tmp_path / "a.JPG").array > 100, grey > 100)


def test_sixteen_bit_colour_keeps_its_low_bits(tmp_path):
    grey = marked((7, 5), "uint16") * 301
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(np.ascontiguousarray(np.dstack([grey.T] * 3))))
    np.testing.assert_array_equal(read_image(tmp_path / "a.png").array, grey)


def test_colours_become_brightness_unless_that_merges_phases(tmp_path):
    PIL.Image.fromarray(np.uint8([[[255, 0, 0], [0, 0, 255]]])).save(tmp_path / "a.png")
    image = read_image(tmp_path / "a.png")
    assert image.array.tolist() == [[76], [29]]
    assert "(255, 0, 0) is 76" in image.notes[0]
    PIL.Image.fromarray(np.uint8([[[255, 0, 0], [76, 76, 76]]])).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="equally bright"):
        read_image(tmp_path / "a.png")
