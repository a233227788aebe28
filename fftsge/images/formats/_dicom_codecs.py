"""One compressed DICOM frame, decoded by imagecodecs and held against the DICOM header."""

import itertools
import struct
from collections.abc import Callable
from typing import NamedTuple

import imagecodecs
import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._voxels import COPY_AGAIN

_JPEG_START, _END = b"\xff\xd8\xff", b"\xff\xd9"
_JPEG_2000_START, _JP2_BOX = b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "
FRAME_STARTS = (_JPEG_START, _JPEG_2000_START, _JP2_BOX)

_JPEG_LS = 0xF7
_FRAME_MARKERS = {*range(0xC0, 0xD0), _JPEG_LS} - {0xC4, 0xC8, 0xCC}
_DENSEST_JPEG = 8 * 64  # pixels a byte: a block of 64 takes at least one bit


class _Stream(NamedTuple):
    shape: tuple[int, int, int]  # rows, columns, samples
    bits: int
    decode: Callable[[bytes], np.ndarray]


def decode_jpeg(data: bytes, shape: tuple[int, int, int], dtype: np.dtype, bits_stored: int) -> np.ndarray:
    """The pixels `[row, column, sample]` of JPEG, JPEG-LS or JPEG 2000. The first two stay in their colour space."""
    if _END not in data:  # some decoders would make up whatever is missing
        raise _damaged()
    is_jpeg = data.startswith(_JPEG_START)
    stream = _jpeg(data) if is_jpeg else _jpeg_2000(data)
    if stream.shape != shape or stream.bits > 8 * dtype.itemsize:
        found, stated = (f"{columns} x {rows} x {samples}" for rows, columns, samples in (stream.shape, shape))
        raise InputError(
            f"it is damaged: its header promises {stated} samples of {8 * dtype.itemsize} bits, and its compressed "
            f"data hold {found} of {stream.bits}. {COPY_AGAIN}"
        )
    pixels = stream.decode(data).reshape(shape).astype(dtype)
    return _lowest_bits(pixels, min(stream.bits, bits_stored) if is_jpeg else stream.bits)


def decode_rle(data: bytes, shape: tuple[int, int, int], dtype: np.dtype, bits_stored: int) -> np.ndarray:
    """The pixels `[row, column, sample]` from one segment of PackBits for each byte of each sample, highest first."""
    (rows, columns, samples), (count, *starts) = shape, struct.unpack_from("<16I", data)
    if count != samples * dtype.itemsize or count > len(starts):
        raise _damaged()
    planes = []
    for start, stop in itertools.pairwise([*starts[:count], len(data)]):
        try:
            plane = imagecodecs.packbits_decode(data[start:stop])
        except imagecodecs.PackbitsError:  # a segment is padded to an even length
            plane = imagecodecs.packbits_decode(data[start : stop - 1])
        if not 0 <= len(plane) - rows * columns < max(columns, 2):
            raise InputError(
                f"it is damaged: its header promises {columns} x {rows} pixels, and its compressed data hold "
                f"{len(plane):,}. {COPY_AGAIN}"
            )
        planes.append(np.frombuffer(plane, np.uint8, rows * columns))
    return _lowest_bits(
        np.stack(planes, axis=1).view(dtype.newbyteorder(">")).astype(dtype).reshape(shape), bits_stored
    )


def _lowest_bits(pixels: np.ndarray, bits: int) -> np.ndarray:
    """The codecs know nothing of the sign, which is the highest of the bits in use."""
    spare = max(8 * pixels.itemsize - bits, 0)
    return pixels << spare >> spare


def _jpeg(data: bytes) -> _Stream:
    at = 2
    while at + 10 < len(data) and data[at] == 0xFF and data[at + 1] not in _FRAME_MARKERS:
        at += 1 if data[at + 1] == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4])
    if at + 10 >= len(data) or data[at] != 0xFF:
        raise _damaged()
    bits, rows, columns, samples = struct.unpack_from(">BHHB", data, at + 4)
    if data[at + 1] == _JPEG_LS:
        return _Stream((rows, columns, samples), bits, imagecodecs.jpegls_decode)
    if rows * columns > _DENSEST_JPEG * len(data):
        raise _damaged()
    space = "RGB" if samples == 3 else None  # the same on both sides, so that nothing is converted
    return _Stream(
        (rows, columns, samples),
        bits,
        lambda data: imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space),
    )


def _jpeg_2000(data: bytes) -> _Stream:
    """High-throughput JPEG 2000 has the same header and the same decoder."""
    if not data.startswith(FRAME_STARTS) or not 0 <= (at := data.find(_JPEG_2000_START)) < len(data) - 43:
        raise _damaged()
    right, bottom, left, top, *_, samples, depth = struct.unpack_from(">8IHB", data, at + 8)
    return _Stream((bottom - top, right - left, samples), (depth & 0x7F) + 1, imagecodecs.jpeg2k_decode)


def _damaged() -> InputError:
    return InputError(f"its compressed pixels are truncated or damaged. {COPY_AGAIN}")
