"""NIfTI-1 and NIfTI-2, and Analyze pairs of .hdr and .img. The array stays as stored, whatever the orientation."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from fftsge._runtime import optional_import
from fftsge.errors import InputError
from fftsge.images._image import Image
from fftsge.images.formats._colour import merge_channels
from fftsge.images.formats._payload import data_file
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, make_image, stated
from fftsge.images.formats._voxels import COPY_AGAIN, image_axes, read_voxels, rescale

_UNITS = {1: ["m"], 2: ["mm"], 3: ["um"]}


def read(path: Path, request: Request) -> Image:
    with _open(path) as file:
        header = _header(file.read(540))
    stored, dtype = header.get_data_shape(), header.get_data_dtype()
    axes = image_axes(stored)
    shape = [stored[axis] for axis in axes]
    if dtype.names:  # a colour is a record of bytes
        shape, dtype = [len(dtype.names), *shape], np.dtype(np.uint8)
    offset, source = header.get_data_offset(), path
    if header["magic"].item().startswith(b"n+"):
        offset = offset or header.single_vox_offset
    else:
        source = data_file(path, path.with_suffix(".img").name)
    with _open(source) as file:
        file.seek(offset)
        array = read_voxels(file, shape, dtype)
    array, notes = merge_channels(array if array.ndim > len(axes) else array[None])
    slope, intercept = header.get_slope_inter()
    if slope is not None:
        array = rescale(array, slope, intercept)
    sizes, units = header["pixdim"][1:][axes], _UNITS.get(int(header["xyzt_units"]) % 8, [])
    # A header must hold a size, so writers that know none put ones.
    return make_image(array, stated(sizes, units) if units or (sizes != 1).any() else Spacing(), notes)


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        packed = path.suffix.lower() != ".img" and file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")


def _header(head: bytes) -> Any:
    nibabel = optional_import("nibabel", "reading NIfTI", "formats")
    for kind in (nibabel.Nifti1Header, nibabel.Nifti2Header):
        size = kind.sizeof_hdr
        if len(head) >= size and size in (int.from_bytes(head[:4], "little"), int.from_bytes(head[:4], "big")):
            return kind(head[:size], check=False)
    raise InputError(f"it is truncated or damaged, or not a NIfTI or Analyze header. {COPY_AGAIN}")
