"""Bare voxels, plain or gzipped, with x running fastest."""

import gzip
import math
from numbers import Integral
from pathlib import Path

import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import format_shape, join_words
from fftsge.images._image import Image
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, make_image
from fftsge.images.formats._voxels import read_voxels


def read(path: Path, request: Request) -> Image:
    size, offset = path.stat().st_size, request.offset
    if not isinstance(offset, Integral) or offset < 0:
        raise InputError(f"the offset must be a whole number of header bytes, 0 or more, got {offset!r}.")
    with path.open("rb") as file:
        packed = file.read(3) == b"\x1f\x8b\x08"
    hint = "" if packed else _fitting_shapes(size - offset)
    if request.shape is None or request.dtype is None:
        raise InputError(
            "a raw file does not say its shape and type. Give both, x first, like shape=(100, 100, 100), "
            f'dtype="uint8" or --shape 100,100,100 --dtype uint8.{hint}'
        )
    shape, dtype = _shape(request.shape), _dtype(request.dtype)
    needed = math.prod(shape) * dtype.itemsize
    if size - offset == needed and path.suffix.lower() != ".gz":
        packed = False  # voxels that happen to start like gzip
    elif not packed and size - offset != needed:
        remedy = "the file may be truncated" if size - offset < needed else "skip any header with offset= or --offset"
        raise InputError(
            f"{format_shape(shape)} voxels of {dtype.name} take {needed:,} bytes, but its size is {size:,} bytes"
            f"{f' with a header of {offset:,}' if offset else ''}. Check the shape and dtype; {remedy}.{hint}"
        )
    with gzip.open(path) if packed else path.open("rb") as stream:
        stream.seek(offset)
        return make_image(read_voxels(stream, shape, dtype), Spacing())


def _shape(shape: object) -> tuple[int, ...]:
    sizes = tuple(shape) if isinstance(shape, list | tuple | np.ndarray) else ()
    if len(sizes) not in (2, 3) or not all(isinstance(size, Integral) and int(size) > 0 for size in sizes):
        raise InputError(f"the shape must be 2 or 3 positive whole numbers, like (100, 100, 100), got {shape!r}.")
    return tuple(int(size) for size in sizes)


def _dtype(name: object) -> np.dtype:
    try:
        dtype = np.dtype(name.strip().lower() if isinstance(name, str) and len(name) > 2 else name)  # type: ignore[call-overload]
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "biuf":
        raise InputError(
            f'the dtype must be a type of number such as uint8, uint16 or float32 (">u2" for big-endian uint16), '
            f"got {name!r}."
        )
    return dtype.newbyteorder("<") if dtype.byteorder == "=" else dtype


def _fitting_shapes(size: int) -> str:
    fits = [
        f"{format_shape([side] * dim)} of {name}"
        for dim in (3, 2)
        for name in ("uint8", "uint16", "float32")
        if size > 0
        and (side := round((size / np.dtype(name).itemsize) ** (1 / dim))) ** dim * np.dtype(name).itemsize == size
    ]
    return f" Its size would fit {join_words(fits, 'or')}." if fits else ""
