"""Scanco's AIM and ISQ, against their definition and against AimIO."""

import struct
import tracemalloc

import numpy as np
import pytest
from image_files import marked
from scanner_files import LOG, aim, aim_header, isq, isq_header

from fftsge import InputError, read_image
from fftsge.images.formats import _scanco_packing

SIZES = (0.0607, 0.082, 0.0104)
CALIBRATION = "value / 4096 per cm; the density is 0.1 * value - 200 mg HA/ccm; Hounsfield units are 0.488281 * value"


def sample(kind):
    """Values for a type, or for a packing: then with runs of every length about the longest."""
    if kind in ("int8", "int16", "float32"):
        return (marked(dtype=float) % 120 - 60.25).astype(kind)
    lengths = [1, 253, 254, 255, 256, 508, 509, 510, 3, *np.random.default_rng(0).integers(1, 9, 900)]
    values = np.resize([127, 0, -3] if kind in ("byte runs", "length first") else [127, 0], len(lengths))
    return np.repeat(values, lengths)[: 17 * 15 * 21].astype(np.int8).reshape(21, 15, 17).T


KINDS = ["int8", "int16", "float32", "bits", "binary runs", "byte runs"]


def write(path, kind, **options):
    aim(path, volume := sample(kind), SIZES, packing=None if kind in KINDS[:3] else kind, **options)
    return volume


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("kind", [*KINDS, "length first"])
def test_every_kind_of_aim_whole_and_in_part(tmp_path, monkeypatch, kind, version):
    monkeypatch.setattr(_scanco_packing, "_CHUNK", 6)
    volume = write(path := tmp_path / "C0001234.AIM;1", kind, version=version)
    image = read_image(tmp_path)
    np.testing.assert_array_equal(image.array, volume, strict=True)
    assert (image.spacing, image.unit) == (SIZES, "mm")
    assert [CALIBRATION in note for note in image.notes] == [True] * (volume.itemsize > 1)
    np.testing.assert_array_equal(read_image(path, crop="1:6,3:5,5:10").array, volume[1:6, 3:5, 5:10])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_aimio_reads_the_same(tmp_path, kind, version):
    aimio = pytest.importorskip("py_aimio")
    write(tmp_path / "a.aim", kind, version=version, margins=(1, 2, 3))
    array, header = aimio.read_aim(str(tmp_path / "a.aim"))
    image = read_image(tmp_path / "a.aim")
    np.testing.assert_array_equal(image.array, array.T, strict=True)
    assert image.spacing == pytest.approx(header["element_size"])
    assert f"crop the file to 1:{array.shape[2] - 1},2:{array.shape[1] - 2},3:{len(array) - 3}." in image.notes[-1]
    assert aimio.get_aim_density_equation(LOG) == pytest.approx((0.1, -200))


@pytest.mark.parametrize("kind", KINDS)
def test_what_aimio_writes(tmp_path, kind):
    aimio = pytest.importorskip("py_aimio")
    aimio.write_aim(str(tmp_path / "a.aim"), sample(kind).T, {"element_size": SIZES})
    image = read_image(tmp_path / "a.aim")
    np.testing.assert_array_equal(image.array, sample(kind), strict=True)
    assert image.spacing == pytest.approx(SIZES, abs=1.1e-6)  # it cuts off at whole nanometres


def test_an_isq_has_the_voxel_size_of_its_extent(tmp_path):
    isq(path := tmp_path / "C0001234.ISQ;2", volume := marked((10, 5, 20), "int16") - 99, SIZES)
    image = read_image(path)
    np.testing.assert_array_equal(image.array, volume, strict=True)
    assert (image.spacing, image.unit) == (SIZES, "mm")
    assert CALIBRATION in image.notes[0]
    array, header = pytest.importorskip("py_aimio").read_isq(str(path))
    np.testing.assert_array_equal(image.array, array.T)
    assert (header["mu_scaling"], header["rescale_slope"], header["mu_water"]) == (4096, 409.6, 0.5)


def test_a_calibration_is_not_claimed_for_another_quantity(tmp_path):
    write(tmp_path / "a.aim", "int16", log=LOG + "Parameter name                Thickness\n")
    assert read_image(tmp_path / "a.aim").notes == ()


@pytest.mark.parametrize(
    "header",
    [isq_header((2000,) * 3, SIZES), aim_header((2000,) * 3, SIZES, 3, 0x20002, 2 * 2000**3)],
    ids=["isq", "aim"],
)
def test_only_the_crop_of_a_scanners_volume_is_read(tmp_path, header):
    with (tmp_path / "scan").open("wb") as file:
        file.write(header)
        file.seek(len(header) + 2 * ((1500 * 2000 + 42) * 2000 + 901))
        file.write(struct.pack("<h", -77))
        file.truncate(len(header) + 2 * 2000**3)
    tracemalloc.start()
    array = read_image(tmp_path / "scan", crop="900:916,40:56,1497:1505").array
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (array[1, 2, 3], np.count_nonzero(array)) == (-77, 1)
    assert peak < 20e6


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("slices", [2, 30, 2**40])
def test_a_header_that_promises_another_size(tmp_path, kind, slices):
    shape = write(path := tmp_path / "a.aim", kind).shape
    path.write_bytes(path.read_bytes().replace(struct.pack("<3q", *shape), struct.pack("<3q", *shape[:2], slices)))
    with pytest.raises(InputError, match=f"{shape[0]} x {shape[1]} x {slices} voxels"):
        read_image(path)


def test_projections_are_not_taken_for_a_volume(tmp_path):
    isq(tmp_path / "C0001234.RSQ;1", marked(), SIZES)
    with pytest.raises(InputError, match="projections"):
        read_image(tmp_path / "C0001234.RSQ;1")
