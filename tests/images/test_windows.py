"""Cropping and downsampling while reading give what they give afterwards, and read only what is needed."""

import gzip
import struct
import subprocess
import sys
import tracemalloc
import zipfile

import nibabel
import numpy as np
import PIL.Image
import pytest
import tifffile
from image_files import FORMS, marked, slices, tiff, write

from fftsge import InputError, read_image
from fftsge.images.formats import _flat, _gather, _voxels

pytestmark = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(_gather, "_SLAB_VOXELS", 700)
    monkeypatch.setattr(_flat, "_SHORT_ROW", 100)
    monkeypatch.setattr(_flat, "_PIECE", 200)


def assert_same(image, expected):
    np.testing.assert_array_equal(image.array, expected.array, strict=True)
    assert (image.spacing, image.unit, image.history) == (expected.spacing, expected.unit, expected.history)
    assert sorted(image.notes) == sorted(expected.notes)


@pytest.mark.parametrize("name", FORMS)
def test_every_form_crops_and_downsamples_as_an_image_does(tmp_path, name):
    path, options = write(tmp_path, name, volume := marked((21, 18, 11)))
    whole = read_image(path, **options)
    np.testing.assert_array_equal(whole.array, volume)
    for crop in ("3:19,1:-1,2:9", [None, None, (10, 11)], ":,17:,:", ":,:,4", "5,2:9,:"):
        assert_same(read_image(path, crop=crop, **options), whole.crop(crop))
    for factor, method in [(2, "auto"), ((3, 1, 2), "majority")]:
        image = read_image(path, crop="1:,:,1:", downsample=factor, downsample_method=method, **options)
        assert_same(image, whole.crop("1:,:,1:").downsample(factor, method=method))


@pytest.mark.parametrize("name", FORMS)
def test_the_limit_is_on_what_is_kept(tmp_path, monkeypatch, name):
    path, options = write(tmp_path, name, marked((21, 18, 11)))
    monkeypatch.setattr(_voxels, "MAX_VOXELS", 21 * 18 * 11 - 1)
    with pytest.raises(InputError, match="--crop and --downsample"):
        read_image(path, downsample=1, **options)
    try:
        assert read_image(path, crop=":,:,:4", **options).array.shape == (21, 18, 4)
    except InputError as error:
        assert "only be decoded whole" in str(error)
        assert name.startswith(("text", "ascii")) or not name.endswith((".tif", ".nrrd", ".mha", ".nii", ".vti", "zip"))


@pytest.mark.parametrize(
    "options",
    [
        {"tile": (16, 16)},
        {"tile": (16, 32), "compression": "zlib", "predictor": True, "byteorder": ">"},
        {"rowsperstrip": 7, "compression": "lzw"},
        {"tile": (2, 16, 16), "volumetric": True, "compression": "zlib"},
        {"volumetric": True},
        {"compression": "jpeg2000", "tile": (16, 16)},
    ],
    ids=str,
)
@pytest.mark.parametrize("planes", [None, "contig", "separate"])
def test_windows_of_strips_and_tiles(tmp_path, options, planes):
    pages = marked((50, 37, 5), "uint16").T * 300
    rgb = np.stack(
        [pages // 2, pages, pages // 3], axis=-1 if planes == "contig" else 0 if "volumetric" in options else 1
    )
    kind = {"photometric": "rgb", "planarconfig": planes} if planes else {"photometric": "minisblack"}
    tifffile.imwrite(tmp_path / "a.tif", rgb if planes else pages, **kind, **options)
    image = read_image(tmp_path / "a.tif", crop="15:49,8:,1:4", channel=1 if planes else 0)
    np.testing.assert_array_equal(image.array, pages.T[15:49, 8:, 1:4], strict=True)


def test_a_jpeg_tiff_agrees_with_pillow(tmp_path):
    PIL.Image.fromarray(marked((50, 37))).save(tmp_path / "a.tif", compression="jpeg", strip_size=600)
    with PIL.Image.open(tmp_path / "a.tif") as picture:
        expected = np.asarray(picture, dtype=int).T
    np.testing.assert_allclose(read_image(tmp_path / "a.tif", crop="3:,20:").array, expected[3:, 20:], atol=1)


@pytest.mark.parametrize("zipped", [False, True])
def test_only_the_slices_that_are_kept_are_opened(tmp_path, zipped):
    slices(tmp_path / "scan", marked())
    for number in (1, 2, 11):
        (tmp_path / "scan" / f"slice_{number}.tif").write_text("spoilt")
    with zipfile.ZipFile(tmp_path / "scan.zip", "w") as archive:
        for path in (tmp_path / "scan").iterdir():
            archive.write(path, path.name)
    image = read_image(tmp_path / ("scan.zip" if zipped else "scan"), crop=":,:,2:10")
    np.testing.assert_array_equal(image.array, marked()[..., 2:10])


def test_a_compressed_stream_is_left_after_the_window(tmp_path):
    header = b"NRRD0004\ntype: uint8\ndimension: 3\nsizes: 7 5 100000000\nencoding: gzip\n\n"
    (tmp_path / "a.nrrd").write_bytes(header + gzip.compress(marked().T.tobytes()))
    np.testing.assert_array_equal(read_image(tmp_path / "a.nrrd", crop="1:,:,3:9").array, marked()[1:, :, 3:9])


def test_a_wrong_shape_for_gzipped_voxels_does_not_hide_behind_a_crop(tmp_path):
    path, _ = write(tmp_path, "voxels.raw.gz", marked())
    with pytest.raises(InputError, match="unpacks to more"):
        read_image(path, shape=(7, 4, 11), dtype="uint8", crop=":,:,:2")
    assert "Check both" in read_image(path, shape=(7, 4, 10**8), dtype="uint8", crop=":,:,:2").notes[0]


def test_downsampling_never_holds_the_fine_image(tmp_path, monkeypatch):
    monkeypatch.undo()
    with (tmp_path / "a.raw").open("wb") as file:
        file.truncate(600**3)
    tracemalloc.start()
    try:
        image = read_image(tmp_path / "a.raw", shape=(600,) * 3, dtype="u1", downsample=10, downsample_method="sample")
        assert tracemalloc.get_traced_memory()[1] < 600**3 / 2
    finally:
        tracemalloc.stop()
    assert image.array.shape == (60, 60, 60)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crop": "0:8,:,:"}, "within 0:7"),
        ({"crop": ":,:"}, "each axis"),
        ({"downsample": 0}, "factor must be"),
        ({"downsample": "half"}, "factor must be"),
        ({"downsample": 2, "downsample_method": "best"}, "method must be"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    tiff(tmp_path / "a.tif", marked())
    with pytest.raises(InputError, match=message):
        read_image(tmp_path / "a.tif", **options)


def _huge_files(folder, side):
    """Headers for side^3 bytes, each with the place of its voxels and the text after them. The files are sparse."""
    nifti = nibabel.Nifti1Header()
    nifti.set_data_shape((side,) * 3)
    nifti.set_data_dtype("u1")
    extent = f"0 {side - 1} " * 3
    headers = {
        "a.raw": b"",
        "a.nrrd": f"NRRD0004\ntype: uint8\ndimension: 3\nsizes: {f'{side} ' * 3}\nencoding: raw\n\n".encode(),
        "a.mha": f"DimSize = {f'{side} ' * 3}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n".encode(),
        "a.nii": nifti.binaryblock + bytes(4),
        "a.vti": (
            f'<VTKFile header_type="UInt64"><ImageData><Piece Extent="{extent}"><PointData><DataArray type="UInt8" '
            'format="appended" offset="0"/></PointData></Piece></ImageData><AppendedData encoding="raw">_'
        ).encode()
        + struct.pack("<Q", side**3),
    }
    for name, header in headers.items():
        with (folder / name).open("wb") as file:
            file.write(header)
            file.truncate(file.seek(side**3, 1))
            file.write(b"</AppendedData></VTKFile>" * name.endswith("vti"))
        yield name, len(header)
    array = np.lib.format.open_memmap(folder / "a.npy", "w+", "u1", (side,) * 3, fortran_order=True)
    yield "a.npy", array.offset
    imagej = {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}}
    for name, kind in [("big.tif", {"bigtiff": True}), ("imagej.tif", imagej)]:
        yield name, tifffile.imwrite(folder / name, shape=(side,) * 3, dtype="u1", returnoffset=True, **kind)[0]


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and a limit on the address space")
@pytest.mark.filterwarnings("ignore:.*truncat")
def test_a_crop_of_eight_gigabytes_under_a_cap_of_four(tmp_path):
    side = 2000
    for name, offset in _huge_files(tmp_path, side):
        with (tmp_path / name).open("r+b") as file:
            file.seek(offset + 901 + 42 * side + 1903 * side**2)
            file.write(b"\7")
    script = f"""
import pathlib, resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import numpy, fftsge
for path in pathlib.Path().iterdir():
    image = fftsge.read_image(path, shape=({side},) * 3, dtype="u1", crop="900:964,40:104,1900:1964")
    print(image.array.shape, numpy.argwhere(image.array == 7).tolist())
    path.unlink()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.splitlines() == ["(64, 64, 64) [[1, 2, 3]]"] * 8, done.stderr
