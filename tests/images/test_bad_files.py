"""Bad files and options are refused with their cause, before memory is taken."""

import gzip
import os
import struct
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import PIL.Image
import pytest
import tifffile
from image_files import FORMS, marked, write

from fftsge import InputError, read_image
from fftsge._runtime import _memory
from fftsge.images.formats import _slices, _voxels


def refusal(path, **options):
    """The message, once it is clear that the refusal took little memory."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            read_image(path, **options)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    return str(caught.value)


@pytest.mark.parametrize("name", FORMS)
def test_every_form_is_held_to_the_limit(tmp_path, monkeypatch, name):
    path, options = write(tmp_path, name, marked())
    monkeypatch.setattr(_voxels, "MAX_VOXELS", marked().size - 1)
    with pytest.raises(InputError, match=r"voxels would need .*B of memory, and the limit is 384 voxels.*Crop"):
        read_image(path, **options)


@pytest.mark.parametrize("name", FORMS)
def test_every_form_asks_for_its_memory(tmp_path, monkeypatch, name):
    path, options = write(tmp_path, name, marked())
    asked = []
    monkeypatch.setattr(_voxels, "check_memory", lambda needed, *words: asked.append(needed))
    assert read_image(path, **options).array.nbytes <= max(asked)


def test_a_small_zip_of_a_large_stack_is_refused_before_it_is_decoded(tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "slice.tif", np.zeros((2000, 2000), dtype=np.uint8), compression="zlib")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for z in range(100):
            archive.write(tmp_path / "slice.tif", f"{z}.tif")
    monkeypatch.setattr(_memory, "available_memory", lambda: 300e6)
    assert "needs 400 MB of memory, and 300 MB is free. Crop it" in refusal(tmp_path / "a.zip")
    monkeypatch.setattr(_slices, "_MAX_MEMBER_BYTES", 1000)
    assert "limit for one file of a zip is 1 kB" in refusal(tmp_path / "a.zip")


def test_data_that_unpack_to_more_than_promised_are_not_unpacked(tmp_path):
    packed = gzip.compress(bytes(50_000_000), 1)
    headers = {
        "a.raw.gz": "",
        "a.nrrd": "NRRD0004\ntype: uint8\ndimension: 2\nsizes: 4 4\nencoding: gzip\n\n",
        "a.mha": "DimSize = 4 4\nElementType = MET_UCHAR\nCompressedData = True\nElementDataFile = LOCAL\n",
    }
    for name, header in headers.items():
        (tmp_path / name).write_bytes(header.encode() + packed)
        assert "unpacks to more than the 16 bytes" in refusal(tmp_path / name, shape=(4, 4), dtype="uint8")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        *[(f"{name}.nrrd", b"7 5 11", b"7 5 %d") for name in ("raw", "gzip", "bzip2", "text")],
        *[(name, b"7 5 11", b"7 5 %d") for name in ("attached.mha", "compressed.mha", "detached.mhd")],
        *[(f"{name}.vti", b"0 4 0 10", b"0 4 0 %d") for name in ("default", "ascii", "raw", "inline plain")],
    ],
)
@pytest.mark.parametrize("slices", [9, 12, 10**12])
def test_a_header_that_promises_another_size(tmp_path, name, old, new, slices):
    path, _ = write(tmp_path, name, marked())
    path.write_bytes(path.read_bytes().replace(old, new % slices))
    assert f"7 x 5 x {slices + name.endswith('vti')} " in refusal(path)


def test_binary_headers_that_promise_terabytes(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "u1", "fortran_order": False, "shape": (30000,) * 3})
    path, _ = write(tmp_path, "one.nii", marked())
    path.write_bytes(path.read_bytes().replace(struct.pack("<3h", 7, 5, 11), struct.pack("<3h", *[30000] * 3)))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("grey", (30000,) * 3, "u1", chunks=(8, 8, 8))[0, 0, 0] = 1
    for name in ("a.npy", "one.nii", "a.h5"):
        assert "30000 x 30000 x 30000 voxels" in refusal(tmp_path / name)


@pytest.mark.parametrize("name", ["gzip.nrrd", "compressed.mha", "one.nii.gz", "voxels.raw.gz", "spaced.npz", "a.png"])
def test_a_changed_byte_in_compressed_data_is_noticed(tmp_path, name):
    path, options = write(tmp_path, name, marked((17, 15, 11))) if name in FORMS else (tmp_path / name, {})
    if name not in FORMS:
        PIL.Image.fromarray(marked((17, 15))).save(path)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"damaged|truncated|unpacks to more"):
        read_image(path, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--shape 100,100,100 --dtype uint8. Its size would fit 6 x 6 x 6 of uint8"),
        ({"shape": (6, 6, 7), "dtype": "uint8"}, "take 252 bytes, but its size is 216 bytes"),
        ({"shape": (6, 6, 5), "dtype": "uint8"}, "--offset"),
        ({"shape": (6, 6, 6), "dtype": "byte8"}, "got 'byte8'"),
        ({"shape": (6, -6, -6), "dtype": "uint8"}, "positive whole numbers"),
        ({"shape": (6, 6, 6), "dtype": "uint8", "offset": -1}, "offset must be"),
    ],
)
def test_a_raw_file_must_fit_its_description(tmp_path, options, message):
    (tmp_path / "a.raw").write_bytes(bytes(216))
    assert message in refusal(tmp_path / "a.raw", **options)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[{}, {}]]), "pickled"),
        (np.zeros((2, 2), dtype=complex), "real numbers"),
        (np.zeros(5), "2D or 3D"),
        (np.zeros((2, 3, 4, 5)), "2D or 3D"),
        (np.zeros((0, 3)), "no voxels"),
    ],
)
def test_arrays_that_are_not_images(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    assert message in refusal(tmp_path / "a.npy")


def test_paths_that_are_not_images(tmp_path):
    assert "it is empty" in refusal(tmp_path)
    assert "no such file" in refusal(tmp_path / "a.tif")
    assert "backslashes" in refusal(tmp_path / "scans\\a.tif")
    assert "Image(array)" in refusal(marked())
    (tmp_path / "a.txt").write_text("text")
    assert "it is not a TIFF" in refusal(tmp_path / "a.txt")
    (tmp_path / "b.tif").write_text("version https://git-lfs.github.com/spec/v1\n")
    assert "Git LFS" in refusal(tmp_path / "b.tif")
    path, _ = write(tmp_path, "c order.npy", marked())
    assert "several images" in refusal(tmp_path)
    assert "its own shape is 7 x 5 x 11" in refusal(path, shape=(11, 5, 7))
    assert "each of the 3 axes once" in refusal(path, axes="xxy")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_and_never_waited_for(tmp_path):
    os.mkfifo(tmp_path / "a.tif")
    assert "pipe" in refusal(tmp_path / "a.tif")


@pytest.mark.parametrize(("name", "module"), [("one.nii", "nibabel"), ("dicom", "pydicom")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module):
    path, _ = write(tmp_path, name, marked())
    monkeypatch.setitem(sys.modules, module, None)
    assert "fftsge[all]" in refusal(path)


@pytest.mark.parametrize(("name", "library", "reader"), [("raw.nrrd", "nrrd", "nrrd"), ("lzw.tif", "tifffile", "tiff")])
def test_a_reader_that_fails_to_import_does_not_blame_the_file(tmp_path, monkeypatch, name, library, reader):
    path, _ = write(tmp_path, name, marked())
    monkeypatch.delitem(sys.modules, f"fftsge.images.formats._{reader}", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    assert "failed to import" in (message := refusal(path))
    assert library in message
    assert "damaged" not in message
    monkeypatch.delitem(sys.modules, library)
    (tmp_path / f"{library}.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    assert "failed to import (ValueError: numpy.dtype size changed)" in refusal(path)
