"""Bare voxels, plain or gzipped, with x running fastest."""

import contextlib
import gzip
import math
import os
from collections.abc import Iterator
from numbers import Integral
from pathlib import Path
from typing import IO

import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import format_shape, join_words
from fftsge.images.formats._flat import CHECKED_REST, flat_voxels
from fftsge.images.formats._raw_layout import layout_notes
from fftsge.images.formats._request import Request
from fftsge.images.formats._stored import Stored

_SAMPLED_BYTES = 1 << 24


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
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
    with path.open("rb") as file:
        notes = (_packed_notes if packed else _plain_notes)(file, shape, dtype, offset)
        file.seek(0)
        with flat_voxels(file, shape[::-1], dtype, "gzip" if packed else None, offset) as voxels:
            yield Stored(shape[::-1], "zyx"[-len(shape) :], dtype, voxels, notes=notes)


def _plain_notes(file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype, offset: int) -> list[str]:
    with flat_voxels(file, [math.prod(shape)], dtype, skip=offset) as line:
        return layout_notes(line, math.prod(shape), shape)


def _packed_notes(file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype, offset: int) -> list[str]:
    """From the file's start, and from the size at its end, because a crop does not unpack the rest."""
    needed = math.prod(shape) * dtype.itemsize
    with gzip.open(file) as stream:
        stream.seek(offset)
        start = stream.read(min(needed, _SAMPLED_BYTES))
    values = np.frombuffer(start, dtype, len(start) // dtype.itemsize)
    notes = layout_notes(values.__getitem__, len(values), shape)
    file.seek(-4, os.SEEK_END)
    if needed > CHECKED_REST and int.from_bytes(file.read(), "little") != (needed + offset) % 2**32:
        notes.append("The size that this gzip file records is not that of the shape and dtype. Check both.")
    return notes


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
