"""The voxels that follow a text header, or lie in files that it names, as in NRRD and MetaImage."""

import contextlib
import functools
import itertools
import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._failure import blaming
from fftsge.images.formats._flat import UNPACKERS, flat_voxels, unpacked_size
from fftsge.images.formats._stored import Voxels, Window
from fftsge.images.formats._voxels import COPY_AGAIN, SAVE_SMALLER, cut_short, read_text_voxels

_MAX_HEADER_BYTES = 10**7
_NUMBERED = re.compile(
    r"([^%]{0,500}%\d{0,2}(?:\.\d)?[diu][^%]{0,500}?)\s+(-?\d{1,12})\s+(-?\d{1,12})(?:\s+(-?\d{1,12}))?(?:\s+\d)?"
)


class Payload(NamedTuple):
    """How a header says that its voxels are stored, the slowest axis first. `skip_bytes` of -1 puts them at the end."""

    shape: tuple[int, ...]
    dtype: np.dtype
    encoding: str  # "raw", "text", "hex" or a key of UNPACKERS
    skip_bytes: int = 0
    skip_lines: int = 0

    @contextlib.contextmanager
    def attached(self, file: IO[bytes]) -> Iterator[Voxels]:
        """From the present position of `file`."""
        for _ in itertools.islice(file, self.skip_lines):
            pass
        packing = self.encoding if self.encoding in UNPACKERS else None
        held, needed = os.fstat(file.fileno()).st_size - file.tell(), math.prod(self.shape) * self.dtype.itemsize
        if self.encoding in ("text", "hex"):
            file.seek(max(self.skip_bytes, 0), os.SEEK_CUR)
            whole = functools.cache(lambda: self._from_text(file, held))
            yield lambda window: whole()[window]
            return
        if (skipped := self.skip_bytes) < 0:
            skipped = max((unpacked_size(file, packing) if packing else held) - needed, 0)
        if not packing and held - skipped > needed + len("\r\n"):
            raise self._too_long(needed, held - skipped)
        with flat_voxels(file, self.shape, self.dtype, packing, skipped) as voxels:
            yield voxels

    def _too_long(self, needed: int, held: int) -> InputError:
        return InputError(
            f"its header promises {format_shape(self.shape[::-1])} voxels of {self.dtype.name}, which take {needed:,} "
            f"bytes, but it holds {held:,}. Correct the header's sizes or type."
        )

    def _from_text(self, file: IO[bytes], size: int) -> np.ndarray:
        check_memory(6 * size, "reading its text", SAVE_SMALLER)
        if self.encoding == "text":
            return read_text_voxels(file.read().replace(b",", b" "), self.shape[::-1], self.dtype).T
        data = bytes.fromhex(file.read().translate(None, b" \t\r\n").decode())
        if len(data) != (needed := math.prod(self.shape) * self.dtype.itemsize):
            short = len(data) < needed
            raise cut_short(self.shape[::-1], needed, len(data)) if short else self._too_long(needed, len(data))
        return np.frombuffer(data, self.dtype).reshape(self.shape)

    @contextlib.contextmanager
    def detached(self, header: Path, source: str, rest: Iterator[str]) -> Iterator[Voxels]:
        """From `source`: a file's name, a numbered pattern, or LIST for the names in the `rest` of the header."""
        count, name_of = _data_files(source, rest)
        if count == 1:
            with self._opened(header, name_of(0)) as voxels:
                yield voxels
            return
        # The files share the slowest axes equally among them.
        outers = (axes for axes in range(1, len(self.shape)) if count and math.prod(self.shape[:axes]) % count == 0)
        if (outer := next(outers, 0)) == 0 or (outer > 1 and count != math.prod(self.shape[:outer])):
            raise InputError(f"its header promises {self.shape[0]} slices and names {count} files. {COPY_AGAIN}")
        data_file(header, name_of(count - 1))
        each = self._replace(shape=(math.prod(self.shape[:outer]) // count, *self.shape[outer:]))

        def from_files(window: Window) -> np.ndarray:
            part = np.empty([axis.stop - axis.start for axis in window], self.dtype)
            layers, filled = part.reshape(-1, *part.shape[outer:]), 0
            places = np.ravel_multi_index(tuple(np.mgrid[window[:outer]]), self.shape[:outer]).ravel()
            for number, group in itertools.groupby(places.tolist(), lambda place: place // each.shape[0]):
                within = [place % each.shape[0] for place in group]
                wanted = (slice(within[0], within[-1] + 1), *window[outer:])
                with each._opened(header, name_of(number)) as voxels:
                    layers[filled : (filled := filled + len(within))] = voxels(wanted)
            return part

        yield from_files

    @contextlib.contextmanager
    def _opened(self, header: Path, name: str) -> Iterator[Voxels]:
        path = data_file(header, name)
        gzipped_since = self.encoding == "raw" and path.suffix.lower() == ".gz" != Path(name).suffix.lower()
        payload = self._replace(encoding="gzip") if gzipped_since else self
        with blaming(path.name), path.open("rb") as file, payload.attached(file) as voxels:
            yield voxels


def _data_files(source: str, rest: Iterator[str]) -> tuple[int, Callable[[int], str]]:
    """How many there are, and the name of each. A pattern may count to billions, so its names are never listed."""
    if len(source) < 2000 and (numbered := _NUMBERED.fullmatch(source)):
        first, last, step = (int(number or 1) for number in numbered.groups()[1:])
        numbers = range(first, last + (1 if step > 0 else -1), step)
        return len(numbers), lambda index: numbered[1].strip('"') % numbers[index]
    names = [line for line in rest if line] if is_list(source) else [source]
    return len(names), names.__getitem__


def is_list(source: str) -> bool:
    return source.upper().split()[:1] == ["LIST"]


def header_lines(file: IO[bytes]) -> Iterator[str]:
    """Stripped lines of text. The file's position stays at the end of the last one taken."""
    while line := file.readline(_MAX_HEADER_BYTES):
        if file.tell() >= _MAX_HEADER_BYTES:
            raise InputError(f"it is damaged: its header does not end. {COPY_AGAIN}")
        try:
            text = line.decode().removeprefix("\N{BYTE ORDER MARK}")
        except UnicodeDecodeError:
            text = line.decode("latin-1")
        yield text.strip()


def missing_field(name: str) -> InputError:
    return InputError(f'it is truncated or damaged: its header has no "{name}". {COPY_AGAIN}')


def data_file(header: Path, name: str) -> Path:
    """The file that a detached header names. Failing that, one so named beside the header, in any case or gzipped."""
    for path in (header.parent / name, header.parent / f"{name}.gz"):
        if os.path.isfile(path):
            return path
    wanted = PureWindowsPath(name).name.casefold()
    for sibling in sorted(header.parent.iterdir()):
        if sibling.name.casefold() in (wanted, f"{wanted}.gz") and sibling.is_file():
            return sibling
    raise InputError(f"it is a header, and its data file {name[:200]!r} is missing. Put that file beside it.")
