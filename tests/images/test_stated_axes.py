"""Times, channels and directions, as each format states them, against ITK, nibabel and VTK."""

import ast
import re

import nibabel
import nrrd
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import SimpleITK
import tifffile
from image_files import FORMS, marked, write
from scipy.spatial.transform import Rotation

from fftsge import InputError, read_image

MOVIE = np.random.default_rng(0).integers(0, 200, (6, 2, 5, 8, 7), dtype=np.uint8)  # t, c, z, y, x
ITK_NAMES = ["a.nrrd", "a.nhdr", "a.mha", "a.mhd", "a.nii", "a.nii.gz", "a.hdr", "a.hdr.gz"]
SHEAR = np.array([[1, np.sin(np.radians(20)), 0], [0, np.cos(np.radians(20)), 0], [0, 0, 1]])


def part(axes):
    """The movie with these axes, in this order, at index 0 of the others."""
    kept = [name for name in "TCZYX" if name in axes]
    return MOVIE[*(slice(None) if name in axes else 0 for name in "TCZYX")].transpose(
        [kept.index(name) for name in axes]
    )


def write_nrrd(path, axes):
    kinds = [{"T": "time", "C": "list"}.get(name, "space") for name in axes[::-1]]
    nrrd.write(str(path), part(axes).T, {"kinds": kinds})


def write_nifti(path, axes):
    lengths = dict(zip(axes, part(axes).shape, strict=True))
    array = part("".join(name for name in "XYZTC" if name in axes))
    nibabel.save(nibabel.Nifti1Image(array.reshape([lengths.get(name, 1) for name in "XYZTC"]), np.eye(4)), path)


def write_tiff(**options):
    return lambda path, axes: tifffile.imwrite(path, part(axes), metadata={"axes": axes}, **options)


WRITERS = {
    "imagej.tif": write_tiff(imagej=True),
    "one page.tif": write_tiff(imagej=True, truncate=True),
    "a.ome.tif": write_tiff(ome=True),
    "plain.tif": write_tiff(photometric="minisblack"),
    "a.nrrd": write_nrrd,
    "a.nii.gz": write_nifti,
}
CASES = [(name, axes) for name in WRITERS for axes in ("TYX", "CYX", "TZYX", "ZCYX", "TZCYX")]
CASES += [(name, axes) for name in ("a.ome.tif", "plain.tif", "a.nrrd") for axes in ("CZTYX", "ZTYX")]
CASES += [("a.nrrd", "ZYXC"), ("a.nrrd", "YXT")]


@pytest.mark.parametrize(("name", "axes"), CASES)
def test_times_and_channels_are_refused_by_name_until_one_is_chosen(tmp_path, name, axes):
    WRITERS[name](tmp_path / name, axes)
    with pytest.raises(InputError) as refusal:
        read_image(tmp_path / name)
    for letter, words in [("T", ["6 time points", "time=0", "--time 0"]), ("C", ["2 channels", "--channel 0"])]:
        assert all((word in str(refusal.value)) == (letter in axes) for word in words)
    time, channel = 4 * ("T" in axes), 1 * ("C" in axes)
    image = read_image(tmp_path / name, time=time, channel=channel)
    np.testing.assert_array_equal(image.array.squeeze(), MOVIE[time, channel, slice(None) if "Z" in axes else 0].T)
    assert ("time 4" in image.history[0]) == ("T" in axes)
    if len(axes) == 3:
        slices = np.moveaxis(part(axes), axes.index(axes.strip("YX")), 0)
        np.testing.assert_array_equal(read_image(tmp_path / name, axes="zyx").array, slices.T)


@pytest.mark.parametrize("name", ["a.nrrd", "a.mha", "a.nii"])
def test_itks_series_and_vectors(tmp_path, name):
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(part("TZYX"), isVector=False), tmp_path / name)
    with pytest.raises(InputError, match="6 time points"):
        read_image(tmp_path / name)
    np.testing.assert_array_equal(read_image(tmp_path / name, time=5).array, MOVIE[5, 0].T)
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(part("ZYXC"), isVector=True), tmp_path / name)
    with pytest.raises(InputError, match="2 channels"):
        read_image(tmp_path / name)
    np.testing.assert_array_equal(read_image(tmp_path / name, channel=1).array, MOVIE[0, 1].T)


def test_colours_on_a_slow_axis_of_a_nrrd_are_not_slices(tmp_path):
    nrrd.write(str(tmp_path / "a.nrrd"), marked((7, 5, 3)), {"kinds": ["domain", "domain", "RGB-color"]})
    with pytest.raises(InputError, match="3 channels"):
        read_image(tmp_path / "a.nrrd")
    np.testing.assert_array_equal(read_image(tmp_path / "a.nrrd", channel=2).array, marked((7, 5, 3))[..., 2])


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.tif"])
def test_a_channel_of_a_picture_is_a_colour(tmp_path, name):
    PIL.Image.fromarray(rgb := marked((9, 8, 3))).save(tmp_path / name)
    np.testing.assert_array_equal(read_image(tmp_path / name, channel=2).array, rgb[..., 2].T)
    assert "channel=0" in read_image(tmp_path / name).notes[0]


def test_an_array_gets_its_time_axis_by_name(tmp_path):
    np.save(tmp_path / "a.npy", part("TZYX"))
    with pytest.raises(InputError, match="t for time"):
        read_image(tmp_path / "a.npy", time=0)
    np.testing.assert_array_equal(read_image(tmp_path / "a.npy", axes="tzyx", time=3).array, MOVIE[3, 0].T)


def test_ome_planes_in_pages_of_their_own_choice(tmp_path):
    data = "".join(f'<TiffData IFD="{4 - z}" FirstZ="{z}" PlaneCount="1"/>' for z in range(5))
    sizes = 'SizeX="7" SizeY="8" SizeZ="5" SizeC="1" SizeT="1" Type="uint8" DimensionOrder="XYZCT"'
    text = f'<?xml version="1.0"?><OME><Image><Pixels {sizes}>{data}</Pixels></Image></OME>'
    tifffile.imwrite(tmp_path / "a.tif", part("ZYX"), description=text, metadata=None)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").array, part("ZYX")[::-1].T)


@pytest.mark.parametrize("name", FORMS)
def test_an_ordinary_file_has_one_channel_one_time_and_at_most_one_note(tmp_path, name):
    path, options = write(tmp_path, name, marked())
    image = read_image(path, channel=0, time=0, **options)
    np.testing.assert_array_equal(image.array, marked())
    assert len(image.notes) <= 1
    for wrong in ({"channel": 1}, {"time": -1}, {"time": 0.0}):
        with pytest.raises(InputError, match="must be 0"):
            read_image(path, **wrong, **options)


def placed(path, directions):
    """Written by ITK or VTK, whose `directions` are columns. Returns the note on them."""
    if path.suffix == ".vti":
        from vtkmodules.vtkCommonDataModel import vtkImageData
        from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

        grid, writer = vtkImageData(), vtkXMLImageDataWriter()
        grid.SetDimensions(7, 5, 11)
        grid.AllocateScalars(3, 1)
        grid.SetSpacing(2, 3, 4)
        grid.SetDirectionMatrix(np.ravel(directions).tolist())
        writer.SetFileName(str(path))
        writer.SetInputData(grid)
        assert writer.Write()
    elif ".nii" in path.name or ".hdr" in path.name:
        affine = np.eye(4)
        affine[:3, :3] = directions * np.array([2, 3, 4])
        nibabel.save(nibabel.Nifti1Image(marked(), affine), path)
    else:
        image = SimpleITK.GetImageFromArray(marked().T)
        image.SetSpacing((2, 3, 4))
        image.SetDirection(np.ravel(directions).astype(float).tolist())
        SimpleITK.WriteImage(image, path)
    image = read_image(path)
    assert image.spacing == pytest.approx((2, 3, 4))
    return " ".join(note for note in image.notes if "voxel size" not in note)


@pytest.mark.parametrize("name", [*ITK_NAMES, "a.vti"])
def test_flips_turns_and_shears_are_named(tmp_path, name):
    assert placed(tmp_path / name, np.eye(3)) == ""
    flipped = placed(tmp_path / name, np.diag([-1, 1, 1]))
    assert all(words in flipped for words in ("left-handed", "-x, +y and +z", "M change sign"))
    assert "left-handed" in placed(tmp_path / name, np.eye(3)[[2, 1, 0]])
    turned = placed(tmp_path / name, Rotation.from_euler("z", 90, degrees=True).as_matrix())
    assert "+y, -x and +z" in turned
    assert "handed" not in turned
    sheared = placed(tmp_path / name, SHEAR)
    assert "20 degrees" in sheared
    lattice = ast.literal_eval(re.search(r"lattice=(\[\[.*\]\])", sheared)[1])
    np.testing.assert_allclose(lattice, (SHEAR * [2 * 7, 3 * 5, 4 * 11]).T, rtol=1e-5)


def test_the_lattice_is_that_of_the_crop(tmp_path):
    placed(tmp_path / "a.nrrd", SHEAR)
    assert "lattice=[[8, 0, 0], " in read_image(tmp_path / "a.nrrd", crop=":4,:,:").notes[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_quaternion_alone_gives_nibabels_handedness(tmp_path, seed):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(random_state=seed).as_matrix() * [2, 3, 4 * (-1) ** seed]
    image = nibabel.Nifti1Image(marked(), None)
    image.set_qform(affine, code=1)
    nibabel.save(image, tmp_path / "a.nii")
    note = read_image(tmp_path / "a.nii").notes[0]
    assert ("left-handed" in note) == (np.linalg.det(nibabel.load(tmp_path / "a.nii").affine) < 0)
    np.testing.assert_allclose(ast.literal_eval(re.search(r"\(.*?\)", note)[0]), affine[:3, 0] / 2, atol=1e-3)


@pytest.mark.parametrize(
    "fields",
    [
        {"spacings": [1, -1, 1]},
        {"space": "left-anterior-superior", "space directions": np.eye(3)},
        {"labels": ["z", "y", "x"]},
    ],
    ids=str,
)
def test_other_ways_for_a_nrrd_to_be_left_handed(tmp_path, fields):
    nrrd.write(str(tmp_path / "a.nrrd"), marked(), fields)
    assert "left-handed" in read_image(tmp_path / "a.nrrd").notes[0]


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
@pytest.mark.parametrize("code", range(2, 9))
def test_a_pictures_orientation_is_named_as_pillow_applies_it(tmp_path, name, code):
    picture = PIL.Image.fromarray(np.uint8([[0, 1], [2, 3]]))
    (exif := picture.getexif())[274] = code
    shown = np.asarray(PIL.ImageOps.exif_transpose(picture)).T
    picture.save(tmp_path / name, exif=exif)
    origin, along_x, along_y = (np.argwhere(shown == value)[0] for value in range(3))
    x, y = (f"{'-+'[int(step.sum() > 0)]}{'xy'[abs(step[1])]}" for step in (along_x - origin, along_y - origin))
    assert f"point along {x} and {y}" in read_image(tmp_path / name).notes[0]
