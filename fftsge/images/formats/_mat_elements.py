"""Where the arrays of a version 5 MAT file lie. It is a run of tagged elements, each perhaps compressed.

SciPy's reader loads an array whole, and one wrong byte in a tag can crash the process.
"""

import contextlib
import io
import math
import os
import struct
from collections.abc import Iterator
from typing import IO, Any, Literal, NamedTuple

import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._flat import CHECKED_REST, UNPACKERS
from fftsge.images.formats._voxels import COPY_AGAIN

HEADER_BYTES = 128

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15  # types of element
_STRUCT, _NUMERIC = 2, range(6, 16)  # classes of matrix
_LOGICAL, _COMPLEX = 0x200, 0x800
_MOST_MATRICES, _DEEPEST, _LONGEST_FIELD = 10_000, 8, 1 << 20
_PIECE = 1 << 22


class Array(NamedTuple):
    shape: tuple[int, ...]  # the slowest axis first, which is MATLAB's last
    dtype: np.dtype  # as stored: MATLAB keeps whole doubles in a smaller type
    is_logical: bool
    start: int
    packed: range | None  # the bytes of the compressed element that `start` counts from

    @contextlib.contextmanager
    def open(self, file: IO[bytes]) -> Iterator[Any]:
        """A stream at the first value."""
        stream = file if self.packed is None else _Inflated(file, self.packed)
        stream.seek(self.start)
        yield stream
        if isinstance(stream, _Inflated):
            stream.check_end()


def find_arrays(file: IO[bytes], order: Literal["<", ">"]) -> dict[str, Array]:
    """The real arrays by name. A field of a struct is named like "scan/volume"."""
    walk, start, size = _Walk(order), HEADER_BYTES, os.fstat(file.fileno()).st_size
    while start < size:
        file.seek(start)
        kind, length = walk.tag(file)
        if (end := file.tell() + length) > size or end <= start + 4:
            raise _damaged()
        if kind == _COMPRESSED:
            stream = _Inflated(file, packed := range(start + 8, end))
            walk.matrix(stream, packed, ())
        else:
            file.seek(start)
            walk.matrix(file, None, ())
        start = end
    return walk.arrays


class _Walk:
    def __init__(self, order: Literal["<", ">"]) -> None:
        self._order, self._matrices = order, 0
        self.arrays: dict[str, Array] = {}

    def tag(self, stream: Any) -> tuple[int, int]:
        """An element's type and length. The two share one word if the length is 4 or less."""
        (word,) = struct.unpack(f"{self._order}I", _take(stream, 4))
        return (
            (word & 0xFFFF, word >> 16) if word >> 16 else (word, *struct.unpack(f"{self._order}I", _take(stream, 4)))
        )

    def matrix(self, stream: Any, packed: range | None, path: tuple[str, ...]) -> int:
        """Take note of the arrays in the matrix at the stream's position. Returns where it ends."""
        kind, length = self.tag(stream)
        end, self._matrices = stream.tell() + length, self._matrices + 1
        if kind != _MATRIX:
            raise _damaged()
        if self._matrices > _MOST_MATRICES:
            raise InputError(f"it holds more than {_MOST_MATRICES:,} variables and fields. Save the image alone.")
        flags = self._integers(stream)[0] if length else 0
        if flags & 0xFF not in (_STRUCT, *_NUMERIC) or flags & _COMPLEX:
            return end
        shape, name = tuple(self._integers(stream)[::-1]), self._field(stream).decode(errors="replace")
        if not 2 <= len(shape) <= 32:
            raise _damaged()
        path = path or (name,)
        if flags & 0xFF != _STRUCT:
            if path[0] and 0 not in shape:  # one with no name holds the insides of objects
                dtype = self._values(stream, shape, end)
                self.arrays["/".join(path)] = Array(shape, dtype, bool(flags & _LOGICAL), stream.tell(), packed)
        elif math.prod(shape) == 1 and len(path) < _DEEPEST:
            width, names = self._integers(stream)[0], self._field(stream)
            for at in range(0, len(names), max(width, 1)):
                field = names[at : at + width].partition(b"\0")[0].decode(errors="replace")
                stream.seek(self.matrix(stream, packed, (*path, field)))
        return end

    def _values(self, stream: Any, shape: tuple[int, ...], end: int) -> np.dtype:
        kind, length = self.tag(stream)
        if kind not in _TYPES or stream.tell() + length > end:
            raise _damaged()
        if (dtype := np.dtype(self._order + _TYPES[kind])).itemsize * math.prod(shape) != length:
            raise InputError(
                f"it is damaged: {format_shape(shape[::-1])} values of {dtype.name} are stated to take {length:,} "
                f"bytes. {COPY_AGAIN}"
            )
        return dtype

    def _field(self, stream: Any) -> bytes:
        """The bytes of a short element. Each is padded to a multiple of 8."""
        start, (_, length) = stream.tell(), self.tag(stream)
        if length > _LONGEST_FIELD:
            raise _damaged()
        return _take(stream, length + (start - stream.tell() - length) % 8)[:length]

    def _integers(self, stream: Any) -> list[int]:
        return np.frombuffer(self._field(stream), f"{self._order}u4").tolist()


class _Inflated(io.RawIOBase):
    """A compressed element as a file. It is unpacked when it is read, and from its start after a step back."""

    def __init__(self, file: IO[bytes], packed: range) -> None:
        self._file, self._packed, self._position, self._unpacked = file, packed, 0, 0
        self._restart()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # Only unpacking would tell the true end, so give the farthest that deflate can reach.
        self._position = offset + (0, self._position, 1040 * len(self._packed))[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position < self._unpacked:
            self._restart()
        while self._unpacked < self._position:
            if not (count := len(self._stream.read(min(self._position - self._unpacked, _PIECE)))):
                return 0
            self._unpacked += count
        count = self._stream.readinto(buffer)
        self._position = self._unpacked = self._unpacked + count
        return count

    def check_end(self) -> None:
        """Reach the checksum, unless it is far."""
        self.seek(CHECKED_REST, os.SEEK_CUR)
        self.read(1)

    def _restart(self) -> None:
        self._file.seek(self._packed.start)
        self._stream, self._unpacked = UNPACKERS["zlib"](self._file), 0


def _take(stream: Any, count: int) -> bytes:
    data = b""
    while len(data) < count:
        if not (more := stream.read(count - len(data))):
            raise _damaged()
        data += more
    return data


def _damaged() -> InputError:
    return InputError(f"it is truncated or damaged: its elements do not fit together. {COPY_AGAIN}")
