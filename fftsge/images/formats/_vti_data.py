"""The bytes of a VTK XML array, raw or in base64, plain or in compressed blocks, decoded only where they are read."""

import base64
import functools
import io
import lzma
import os
import zlib
from collections.abc import Callable
from typing import IO, Any, cast

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images.formats._voxels import COPY_AGAIN, SAVE_SMALLER

Fetch = Callable[[int, int], bytes]  # from a position and a count


def _unpack_lz4(block: bytes, size: int) -> bytes:
    import imagecodecs

    return bytes(imagecodecs.lz4_decode(block, out=size))


_UNPACKERS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size + 1),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor().decompress(block, size + 1),
    "vtkLZ4DataCompressor": _unpack_lz4,
}


class _View(io.RawIOBase):
    """A file of `size` bytes, which `fetch` gives at least one at a time."""

    def __init__(self, fetch: Fetch, size: int) -> None:
        self._fetch, self._size, self._position = fetch, size, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._fetch(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class _Source:
    def __init__(self, file: IO[bytes], start: int, encoded: bool) -> None:
        self._file, self._start, self._encoded, self._end = file, start, encoded, file.seek(0, os.SEEK_END)

    def fetch(self, position: int, count: int) -> bytes:
        if self._encoded:
            first, skipped = divmod(position, 3)
            data = base64.b64decode(self._read(4 * first, 4 * -(-(skipped + count) // 3)))[skipped : skipped + count]
        else:
            data = self._read(position, count)
        if len(data) < count:
            raise InputError(f"it is truncated: its data end {count - len(data):,} bytes early. {COPY_AGAIN}")
        return data

    def after(self, header: int) -> Fetch:
        """What follows a header of so many bytes. Writers may end its base64 with padding, and start anew."""
        letters = 4 * -(-header // 3)
        if self._encoded and self._read(letters - 1, 1) == b"=":
            return _Source(self._file, self._start + letters, True).fetch
        return lambda position, count: self.fetch(header + position, count)

    def _read(self, position: int, count: int) -> bytes:
        self._file.seek(start := min(self._start + position, self._end))
        return self._file.read(min(count, self._end - start))


def array_bytes(file: IO[bytes], start: int, encoded: bool, counter: np.dtype, compressor: str | None) -> IO[bytes]:
    """The array that starts at `start`, as a file. `counter` is the type of the numbers in its header."""
    source, width = _Source(file, start, encoded), counter.itemsize
    if not compressor:
        return cast(IO[bytes], _View(source.after(width), np.frombuffer(source.fetch(0, width), counter).item()))
    if compressor not in _UNPACKERS:
        raise InputError(f"its compressor {compressor} is unknown. Save it with zlib, or with no compression.")
    blocks, size, last = np.frombuffer(source.fetch(0, 3 * width), counter).tolist()
    ends = np.cumsum(np.frombuffer(source.fetch(3 * width, blocks * width), counter), dtype=np.int64)
    packed, total = source.after((3 + blocks) * width), max((blocks - 1) * size + (last or size), 0)

    @functools.lru_cache(maxsize=1)
    def block(number: int) -> bytes:
        first, length = int(ends[number - 1]) if number else 0, min(size, total - number * size)
        check_memory(2 * length, "unpacking it", SAVE_SMALLER)
        data = _UNPACKERS[compressor](packed(first, max(int(ends[number]) - first, 0)), length)
        if len(data) != length:
            raise InputError(f"it is damaged: a block of {length:,} bytes unpacks to {len(data):,}. {COPY_AGAIN}")
        return data

    return cast(IO[bytes], _View(lambda at, count: block(at // size)[at % size : at % size + count], total))
