"""Scanco's AIM and ISQ. Values stay the stored ones, in which laboratories give thresholds."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import format_crop, format_shape
from fftsge.images.formats._flat import flat_voxels
from fftsge.images.formats._request import Request
from fftsge.images.formats._scanco_header import SHORT, Calibration, Header, read_header, vax_floats
from fftsge.images.formats._scanco_packing import binary_runs, byte_runs, packed_bits
from fftsge.images.formats._spacing import stated
from fftsge.images.formats._stored import Stored, Voxels, Window
from fftsge.images.formats._voxels import COPY_AGAIN, check_size, cut_short

_VAX_FLOAT = 0x00040004
_PLAIN = {
    **{0x00010001: "i1", 0x000D0001: "u1", 0x00160001: "u1", SHORT: "<i2", 0x00170002: "<u2", 0x00030004: "<i4"},
    **{_VAX_FLOAT: "<f4", 0x001A0004: "<f4"},
}
_PACKED = {0x00060001: packed_bits, 0x00150001: binary_runs, 0x00080002: byte_runs}
_PADDING = 512  # an ISQ ends at a whole block


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
    with path.open("rb") as file, contextlib.ExitStack() as stack:
        header = read_header(file)
        if min(header.shape) < 1:
            raise InputError(f"its size of {format_shape(header.shape)} leaves no voxels. {COPY_AGAIN}")
        if header.kind in _PACKED:
            dtype, voxels = np.dtype(np.int8), _unpacked(file, header)
        elif header.kind in _PLAIN:
            dtype = np.dtype(_PLAIN[header.kind])
            voxels = stack.enter_context(_plain(file, header, dtype))
        else:
            raise InputError(f"its values are of the unknown type {header.kind:#010x}. Save it as char or short.")
        # A segmented image keeps the log of the scan that it was made from.
        notes = _calibration_notes(header.calibration) if dtype.itemsize > 1 else []
        spacing = stated(header.sizes, ["mm"])
        yield Stored(header.shape[::-1], "zyx", dtype, voxels, spacing=spacing, notes=notes + _margin_notes(header))


@contextlib.contextmanager
def _plain(file: IO[bytes], header: Header, dtype: np.dtype) -> Iterator[Voxels]:
    needed = math.prod(header.shape) * dtype.itemsize
    if header.length < needed:
        raise cut_short(header.shape, needed, header.length)
    padded = header.length % _PADDING == 0 and header.length < needed + _PADDING
    if header.length >= needed + needed // header.shape[2] and not padded:
        raise InputError(
            f"its header promises {format_shape(header.shape)} voxels of {dtype.name}, which take {needed:,} bytes, "
            f"but it holds {header.length:,}. {COPY_AGAIN}"
        )
    file.seek(header.start)
    with flat_voxels(file, header.shape[::-1], dtype) as voxels:
        yield (lambda window: _from_vax(voxels(window))) if header.kind == _VAX_FLOAT else voxels


def _from_vax(part: np.ndarray) -> np.ndarray:
    return vax_floats(part).reshape(part.shape)


def _unpacked(file: IO[bytes], header: Header) -> Voxels:
    if (held := os.fstat(file.fileno()).st_size - header.start) < header.length:
        raise cut_short(header.shape, header.length, held)
    one_slice = _PACKED[header.kind](file, header)

    def voxels(window: Window) -> np.ndarray:
        check_size(header.shape[:2], 3, "Its slices are unpacked whole: save it with no compression.")
        part = np.empty([axis.stop - axis.start for axis in window], np.int8)
        for index, layer in enumerate(part):
            layer[:] = one_slice(window[0].start + index)[window[1:]]
        return part

    return voxels


def _calibration_notes(calibration: Calibration) -> list[str]:
    scaling, slope, intercept, unit, water = calibration
    if not scaling > 0:
        return []
    meanings = [f"the attenuation is value / {scaling:g} per cm"]
    if slope:
        density = f"{slope / scaling:.6g} * value {'-' if intercept < 0 else '+'} {abs(intercept):.6g}"
        meanings.append(f"the density is {density} {unit if unit.isprintable() else ''}".strip())
    if water > 0:
        meanings.append(f"Hounsfield units are {1000 / scaling / water:.6g} * value - 1000")
    return [f"The values are the stored ones, with no calibration applied. By the file's, {'; '.join(meanings)}."]


def _margin_notes(header: Header) -> list[str]:
    inner = [slice(margin, count - margin) for margin, count in zip(header.margins, header.shape, strict=True)]
    if not any(header.margins) or not all(0 <= part.start < part.stop for part in inner):
        return []
    return [
        f"The file marks a margin of {format_shape(header.margins)} voxels on each side as not valid. To leave it "
        f"out, crop the file to {format_crop(inner, header.shape)}."
    ]
