"""The voxels that follow a text header, or lie in files that it names, as in NRRD and MetaImage."""

import bz2
import gzip
import io
import itertools
import math
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._failure import blaming
from fftsge.images.formats._voxels import COPY_AGAIN, NEED_LESS, check_size, read_text_voxels, read_voxels

_MAX_HEADER_BYTES = 10**7
_NUMBERED = re.compile(r"(.*%\d{0,2}[di].*?)\s+(-?\d+)\s+(-?\d+)\s+(-?\d+)(?:\s+\d)?")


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


_UNPACKERS: dict[str, Callable[[IO[bytes]], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "zlib": _ZlibStream}


class Payload(NamedTuple):
    """How a header says that its voxels are stored. `skip_bytes` of -1 puts them at the end of the file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    encoding: str  # "raw", "text" or a key of _UNPACKERS
    skip_bytes: int = 0
    skip_lines: int = 0

    def read(self, file: IO[bytes]) -> np.ndarray:
        """From the present position of `file`."""
        for _ in itertools.islice(file, self.skip_lines):
            pass
        if self.encoding in _UNPACKERS:
            with _UNPACKERS[self.encoding](file) as stream:
                stream.read(min(max(self.skip_bytes, 0), _MAX_HEADER_BYTES))
                return read_voxels(stream, self.shape, self.dtype)
        held, needed = os.fstat(file.fileno()).st_size - file.tell(), math.prod(self.shape) * self.dtype.itemsize
        skipped = self.skip_bytes if self.skip_bytes >= 0 else max(held - needed, 0)
        file.seek(skipped, os.SEEK_CUR)
        if self.encoding == "text":
            check_memory(6 * held, "reading its text", NEED_LESS)
            return read_text_voxels(file.read(), self.shape, self.dtype)
        if held - skipped > needed + len("\r\n"):
            raise InputError(
                f"its header promises {format_shape(self.shape)} voxels of {self.dtype.name}, which take {needed:,} "
                f"bytes, but it holds {held - skipped:,}. Correct the header's sizes or type."
            )
        return read_voxels(file, self.shape, self.dtype)

    def read_detached(self, header: Path, source: str, rest: Iterator[str]) -> np.ndarray:
        """From `source`: a file's name, a numbered pattern, or LIST for the names in the `rest` of the header."""
        if numbered := _NUMBERED.fullmatch(source):
            first, last, step = map(int, numbered.groups()[1:])
            numbers = range(first, last + (1 if step > 0 else -1), step)
            self._check_count(len(numbers))
            names: Sequence[str] = [numbered[1].strip('"') % number for number in numbers]
        else:
            names = [line for line in rest if line] if is_list(source) else [source]
        if len(names) == 1:
            return self._read_file(header, names[0])
        self._check_count(len(names))
        layer = self._replace(shape=self.shape[:-1])
        array = np.empty(self.shape, dtype=self.dtype, order="F")
        for index, name in enumerate(names):
            array[..., index] = layer._read_file(header, name)
        return array

    def _check_count(self, files: int) -> None:
        check_size(self.shape, self.dtype.itemsize)
        if files not in (1, self.shape[-1]):
            raise InputError(f"its header promises {self.shape[-1]} slices and names {files} files. {COPY_AGAIN}")

    def _read_file(self, header: Path, name: str) -> np.ndarray:
        path = data_file(header, name)
        with blaming(path.name), path.open("rb") as file:
            return self.read(file)


def is_list(source: str) -> bool:
    return source.upper().split()[:1] == ["LIST"]


def header_lines(file: IO[bytes]) -> Iterator[str]:
    """Stripped lines of text. The file's position stays at the end of the last one taken."""
    while line := file.readline(_MAX_HEADER_BYTES):
        if file.tell() >= _MAX_HEADER_BYTES:
            raise InputError(f"it is damaged: its header does not end. {COPY_AGAIN}")
        try:
            text = line.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = line.decode("latin-1")
        yield text.strip()


def missing_field(name: str) -> InputError:
    return InputError(f'it is truncated or damaged: its header has no "{name}". {COPY_AGAIN}')


def data_file(header: Path, name: str) -> Path:
    """The file that a detached header names. Failing that, one so named beside the header, in any letter case."""
    if (path := header.parent / name).is_file():
        return path
    wanted = PureWindowsPath(name).name.casefold()
    for sibling in header.parent.iterdir():
        if sibling.name.casefold() == wanted and sibling.is_file():
            return sibling
    raise InputError(f"it is a header, and its data file {name!r} is missing. Put that file beside it.")
