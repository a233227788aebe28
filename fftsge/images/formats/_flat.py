"""Windows of voxels that lie one after another in a file, plain or compressed."""

import bz2
import contextlib
import gzip
import io
import math
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._stored import Voxels, Window
from fftsge.images.formats._voxels import cut_short

_PIECE = 1 << 22
_SHORT_ROW = 1 << 16  # reading past the unwanted part of such a row is quicker than seeking
CHECKED_REST = 1 << 26  # so many bytes after a window are still unpacked, to reach the checksum


class _ZlibStream(io.RawIOBase):
    """A zlib or gzip stream, unpacked only as far as it is read."""

    def __init__(self, source: IO[bytes]) -> None:
        self._source = source
        self._inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)

    def readinto(self, buffer: Any) -> int:
        while len(buffer) and not self._inflater.eof:  # to zlib, a length of 0 means no limit
            packed = self._inflater.unconsumed_tail or self._source.read(1 << 16)
            if data := self._inflater.decompress(packed, len(buffer)):
                buffer[: len(data)] = data
                return len(data)
            if not packed:
                raise EOFError("the compressed data end early")
        return 0


UNPACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "zlib": _ZlibStream,
    "zip": lambda member: member,  # which unpacks itself
}


@contextlib.contextmanager
def flat_voxels(
    file: IO[bytes], shape: Sequence[int], dtype: np.dtype, packing: str | None = None, skip: int = 0
) -> Iterator[Voxels]:
    """The voxels that start `skip` unpacked bytes after the present position of `file`.

    `shape` has the slowest axis first. `packing` is a key of `UNPACKERS`. A plain file may hold more after the voxels,
    and a packed one may not. Nothing is mapped, because a limit on the address space would count the whole file.
    """
    flat = _Flat(file, tuple(int(count) for count in shape), dtype, packing, skip)
    yield flat.read
    flat.check_end()


def unpacked_size(file: IO[bytes], packing: str) -> int:
    """The bytes from the present position of `file`, which is kept."""
    start, stream = file.tell(), UNPACKERS[packing](file)
    size = sum(map(len, iter(lambda: stream.read(_PIECE), b"")))
    file.seek(start)
    return size


class _Flat:
    def __init__(
        self, file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype, packing: str | None, skip: int
    ) -> None:
        self._file, self._shape, self._dtype, self._packing, self._skip = file, shape, dtype, packing, skip
        self._start, self._needed = file.tell(), math.prod(shape) * dtype.itemsize
        self._stream: Any = None
        self._position = 0  # in the unpacked stream, from the first voxel
        if not packing and (held := file.seek(0, os.SEEK_END) - self._start - skip) < self._needed:
            raise cut_short(shape[::-1], self._needed, held)

    def read(self, window: Window) -> np.ndarray:
        part = np.empty([axis.stop - axis.start for axis in window], self._dtype)
        self._fill(part, window, self._shape, 0)
        return part

    def check_end(self) -> None:
        if self._stream is None or self._needed - self._position > CHECKED_REST:
            return
        self._advance(self._needed)
        if self._stream.read(1):
            raise InputError(
                f"it unpacks to more than the {self._needed:,} bytes that {format_shape(self._shape[::-1])} voxels of "
                f"{self._dtype.name} take. Correct the shape or the type, or export it again."
            )

    def _fill(self, part: np.ndarray, window: Window, shape: tuple[int, ...], offset: int) -> None:
        row = math.prod(shape[1:]) * self._dtype.itemsize
        offset += window[0].start * row
        if part.shape[1:] == shape[1:]:
            self._read_into(part, offset)
        elif row > _SHORT_ROW:
            for index, layer in enumerate(part):
                self._fill(layer, window[1:], shape[1:], offset + index * row)
        else:
            for first in range(0, len(part), count := _PIECE // row):
                rows = np.empty((min(count, len(part) - first), *shape[1:]), self._dtype)
                self._read_into(rows, offset + first * row)
                part[first : first + count] = rows[:, *window[1:]]

    def _read_into(self, array: np.ndarray, offset: int) -> None:
        if self._packing:
            self._advance(offset)
        else:
            self._file.seek(self._start + self._skip + offset)
        source: Any = self._stream if self._packing else self._file
        buffer, filled = array.reshape(-1).view(np.uint8), 0
        while filled < len(buffer):
            if not (count := source.readinto(buffer[filled : filled + _PIECE].data)):
                raise cut_short(self._shape[::-1], self._needed, offset + filled)
            filled += count
        self._position = offset + filled

    def _advance(self, offset: int) -> None:
        if self._stream is None or offset < self._position:
            self._file.seek(self._start)
            self._stream, self._position = UNPACKERS[str(self._packing)](self._file), -self._skip
        while self._position < offset:
            if not (count := len(self._stream.read(min(offset - self._position, _PIECE)))):
                raise cut_short(self._shape[::-1], self._needed, self._position)
            self._position += count
