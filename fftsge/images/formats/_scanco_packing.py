"""The three ways in which an AIM compresses bytes. Each unpacks one slice `[y, x]` at a time."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._scanco_header import Header
from fftsge.images.formats._voxels import COPY_AGAIN, cut_short

Slices = Callable[[int], np.ndarray]

_CHUNK = 1 << 16  # bytes, an even number
_GOES_ON = 255  # a run of 254 after which the value stays


def packed_bits(file: IO[bytes], header: Header) -> Slices:
    """Each byte is a cube of 2 x 2 x 2 voxels, x in the lowest bits. The last byte is the value of a set bit."""
    columns, rows, layers = ((count + 1) // 2 for count in header.shape)
    if header.length < (needed := columns * rows * layers + 1):
        raise cut_short(header.shape, needed, header.length)
    if header.length > needed + 8:
        raise _disagreement(header, 8 * (header.length - 1))
    value = _bytes(file, header.start + needed - 1, 1).view(np.int8)[0] or np.int8(127)

    def unpack(z: int) -> np.ndarray:
        cubes = _bytes(file, header.start + z // 2 * rows * columns, rows * columns).reshape(rows, 1, columns, 1)
        bits = cubes >> np.arange(4 * (z % 2), 4 * (z % 2) + 4, dtype=np.uint8).reshape(2, 1, 2) & 1
        return bits.reshape(2 * rows, 2 * columns)[: header.shape[1], : header.shape[0]].view(np.int8) * value

    return unpack


def binary_runs(file: IO[bytes], header: Header) -> Slices:
    """After a count of bytes come two values, and then the lengths of runs that alternate between them."""
    values = _bytes(file, header.start + header.count_bytes, 2).view(np.int8)
    chunks = _Chunks(file, header, 2)
    turns = [0, *itertools.accumulate(np.count_nonzero(chunk != _GOES_ON) for chunk in chunks)]

    def lengths(chunk: np.ndarray) -> np.ndarray:
        return np.minimum(chunk, _GOES_ON - 1)

    def unpack(index: int) -> tuple[np.ndarray, np.ndarray]:
        turning = (chunk := chunks[index]) != _GOES_ON
        return values[(turns[index] + np.cumsum(turning) - turning) % 2], lengths(chunk)

    return _from_runs(header, [int(lengths(chunk).sum()) for chunk in chunks], unpack)


def byte_runs(file: IO[bytes], header: Header) -> Slices:
    """After a count of bytes come pairs of a value and a length."""
    chunks = _Chunks(file, header, 0)
    sums = [[int(chunk[place::2].sum()) for chunk in chunks] for place in (0, 1)]
    # Readers disagree on which of the two comes first, but the lengths must add up to the image.
    place = 0 if _margins(header, sum(sums[1])) is None and _margins(header, sum(sums[0])) else 1

    def unpack(index: int) -> tuple[np.ndarray, np.ndarray]:
        pairs = chunks[index].reshape(-1, 2)
        return pairs[:, 1 - place].view(np.int8), pairs[:, place]

    return _from_runs(header, sums[place], unpack)


class _Chunks:
    def __init__(self, file: IO[bytes], header: Header, skipped: int) -> None:
        self._file = file
        self._starts = range(header.start + header.count_bytes + skipped, header.start + header.length, _CHUNK)

    def __getitem__(self, index: int) -> np.ndarray:
        return _bytes(self._file, self._starts[index], min(_CHUNK, self._starts.stop - self._starts[index]))

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[index] for index in range(len(self._starts)))


def _margins(header: Header, voxels: int) -> tuple[int, ...] | None:
    """The layers that runs of so many voxels leave out. Scanco's leave out the margins, and others' may not."""
    for margins in (header.margins, (0, 0, 0)):
        inner = [count - 2 * margin for count, margin in zip(header.shape, margins, strict=True)]
        if min(inner) > 0 and min(margins) >= 0 and math.prod(inner) == voxels:
            return margins
    return None


def _from_runs(header: Header, sums: list[int], unpack: Callable[[int], tuple[np.ndarray, np.ndarray]]) -> Slices:
    """From the voxels in each chunk, and a function that gives a chunk's values and lengths."""
    if (margins := _margins(header, sum(sums))) is None:
        raise _disagreement(header, sum(sums))
    columns, rows, layers = (count - 2 * margin for count, margin in zip(header.shape, margins, strict=True))
    edges = [0, *itertools.accumulate(sums)]

    def one_slice(z: int) -> np.ndarray:
        if not 0 <= (z := z - margins[2]) < layers:
            return np.zeros(header.shape[1::-1], dtype=np.int8)
        first, stop, parts = z * rows * columns, (z + 1) * rows * columns, []
        for index in range(bisect.bisect_right(edges, first) - 1, bisect.bisect_left(edges, stop)):
            values, lengths = unpack(index)
            ends = np.clip(edges[index] + np.cumsum(lengths, dtype=np.int64), first, stop)
            parts.append(np.repeat(values, np.diff(ends, prepend=max(edges[index], first))))
        return np.pad(np.concatenate(parts).reshape(rows, columns), [(margin, margin) for margin in margins[1::-1]])

    return one_slice


def _bytes(file: IO[bytes], start: int, count: int) -> np.ndarray:
    file.seek(start)
    return np.frombuffer(file.read(count), np.uint8)


def _disagreement(header: Header, voxels: int) -> InputError:
    return InputError(
        f"it is damaged: its header promises {format_shape(header.shape)} voxels, and its compressed data hold "
        f"{voxels:,}. {COPY_AGAIN}"
    )
