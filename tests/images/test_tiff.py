import struct

import numpy as np
import PIL.Image
import pytest
import tifffile
from image_files import appended_tiff, imagej, marked, tiff

from fftsge import InputError, read_image


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.tif"


@pytest.mark.parametrize("dtype", ["bool", "int8", "int16", "uint32", "int32", "float16", "float32", "float64"])
@pytest.mark.parametrize("order", "<>")
def test_every_type_in_either_byte_order(path, dtype, order):
    volume = marked() > 50 if dtype == "bool" else (marked(dtype=int) - 50 * (dtype[0] != "u")).astype(dtype)
    tiff(path, volume, byteorder=order)
    np.testing.assert_array_equal(read_image(path).array, volume, strict=True)


@pytest.mark.parametrize("bits", [2, 4, 12])
def test_packed_bits(path, bits):
    row = [1, 0, 3, 2, 2, 1, 0, 3]
    tifffile.imwrite(path, np.zeros((1, bits), dtype=np.uint8), metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        page = file.pages.first
        page.tags["ImageWidth"].overwrite(len(row))
        page.tags["BitsPerSample"].overwrite(bits)
        file.filehandle.seek(page.dataoffsets[0])
        file.filehandle.write(int("".join(f"{value:0{bits}b}" for value in row), 2).to_bytes(bits))
    assert read_image(path).array[:, 0].tolist() == row


def test_a_palette_gives_its_indices(path):
    tiff(path, marked(), colormap=np.random.default_rng(0).integers(0, 65535, (3, 256), dtype=np.uint16))
    np.testing.assert_array_equal(read_image(path).array, marked())


@pytest.mark.parametrize("shape", [(7, 5), (7, 5, 3), (7, 5, 11)])
@pytest.mark.parametrize("planes", [False, True])
def test_grey_stored_as_rgb(path, shape, planes):
    pixels = np.stack([marked(shape).T] * 3, axis=-3 if planes else -1)
    tifffile.imwrite(path, pixels, photometric="rgb", planarconfig="separate" if planes else "contig")
    np.testing.assert_array_equal(read_image(path).array, marked(shape), strict=True)


@pytest.mark.parametrize("shape", [(3, 5, 6), (4, 3, 2), (7, 5, 1)])
def test_narrow_grey_stacks(path, shape):
    tiff(path, marked(shape), photometric="minisblack")
    np.testing.assert_array_equal(read_image(path).array, marked(shape), strict=True)


def test_a_thumbnail_is_not_a_slice(path):
    appended_tiff(path, marked())
    tifffile.imwrite(path, np.zeros((2, 2), dtype=np.uint8), append=True, subfiletype=1)
    np.testing.assert_array_equal(read_image(path).array, marked())


@pytest.mark.parametrize(("resolution", "unit"), [(72, "inch"), (96, "inch"), (300, "inch"), (28.3465, "centimeter")])
def test_a_printers_resolution_is_no_voxel_size(path, resolution, unit):
    tiff(path, marked((7, 5)), resolution=(resolution, resolution), resolutionunit=unit)
    image = read_image(path)
    assert image.spacing is None
    assert "printer" in image.notes[0]


def test_a_microscopes_resolution_is_a_pixel_size_but_no_distance_between_slices(path):
    tiff(path, marked((7, 5)), resolution=(5000, 2500), resolutionunit="centimeter")
    assert (read_image(path).spacing, read_image(path).unit) == ((2e-4, 4e-4), "cm")
    tiff(path, marked(), resolution=(5000, 2500), resolutionunit="centimeter")
    assert read_image(path).spacing is None
    assert "0.0002 x 0.0004 cm, but the distance between slices is missing" in read_image(path).notes[0]


@pytest.mark.parametrize(("unit", "name"), [("micron", "um"), (r"\u00B5m", "um"), ("mm", "mm"), ("pixel", None)])
def test_imagej_units(path, unit, name):
    tiff(path, marked(), imagej=True, resolution=(2, 4), metadata={"spacing": 3, "unit": unit})
    assert (read_image(path).spacing, read_image(path).unit) == (name and (0.5, 0.25, 3), name)


def test_ome_units_may_differ_between_axes(path):
    sizes = {"PhysicalSizeX": 2, "PhysicalSizeY": 3, "PhysicalSizeZ": 500, "PhysicalSizeZUnit": "nm"}
    tiff(path, marked(), ome=True, metadata={"axes": "ZYX", **sizes})
    assert (read_image(path).spacing, read_image(path).unit) == ((2, 3, 0.5), "um")


def test_pages_of_different_sizes_are_refused(path):
    appended_tiff(path, marked())
    appended_tiff(path, marked((8, 5, 1)))
    with pytest.raises(InputError, match="page 1 is 7 x 5 uint8 and page 12 is 8 x 5"):
        read_image(path)


def test_channels_of_a_stack_are_refused(path):
    tifffile.imwrite(path, np.zeros((4, 2, 5, 7), dtype=np.uint8), imagej=True)
    with pytest.raises(InputError, match="one channel"):
        read_image(path)


def test_a_description_that_promises_more_slices_is_refused(path):
    imagej(path, marked())
    path.write_bytes(path.read_bytes().replace(b"=11\n", b"=99\n"))
    with pytest.raises(InputError, match="promises 99 slices, and it holds 11"):
        read_image(path)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_header_that_promises_more_pixels_is_refused(path, compression):
    tiff(path, marked((7, 5)), metadata=None, compression=compression)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags["ImageLength"].overwrite(900)
    with pytest.raises(InputError, match="header is wrong"):
        read_image(path)


def test_a_list_of_pages_that_loops_is_refused(path):
    PIL.Image.fromarray(marked((7, 5))).save(path)
    content = bytearray(path.read_bytes())
    (first,) = struct.unpack_from("<I", content, 4)
    struct.pack_into("<I", content, first + 2 + 12 * content[first], first)
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_image(path)
