"""The headers of Scanco's ISQ, which the scanner writes, and AIM, which its evaluation software writes."""

import os
import re
import struct
from typing import IO, NamedTuple

import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._detect import AIM_3, ISQ
from fftsge.images.formats._voxels import COPY_AGAIN

SHORT = 0x00020002
_BLOCK = 512
_LONGEST_LOG = 1 << 20
# The fields of an AIM's image block, by the block's size: the type, the counts, the margins and the voxel's size.
_AIM_FIELDS = {224: "<12xi24x3q3q96x3q", 140: "<20xi12x3i3i48x12s"}
_RADIOGRAPH = 9


class Calibration(NamedTuple):
    """A stored value is `scaling` times the attenuation mu in 1/cm, and the density is `slope * mu + intercept`."""

    scaling: float = 0
    slope: float = 0
    intercept: float = 0
    density_unit: str = ""
    water: float = 0  # its mu


class Header(NamedTuple):
    shape: tuple[int, ...]  # x first, with the margins
    margins: tuple[int, ...]  # layers on each side that hold no valid data
    sizes: tuple[float, ...]  # mm
    kind: int  # Scanco's code for the type of the values
    start: int
    length: int  # of the data, in bytes
    count_bytes: int
    calibration: Calibration


def read_header(file: IO[bytes]) -> Header:
    signature = file.read(len(ISQ))
    return _isq(file) if signature == ISQ else _aim(file, signature.startswith(AIM_3))


def vax_floats(data: bytes | np.ndarray, itemsize: int = 4) -> np.ndarray:
    """VAX F and G floats are IEEE floats times 4, in little-endian words of 16 bits with the highest word first."""
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, "<u2").astype(">u2").view(f">f{itemsize}") / 4


def _take(file: IO[bytes], start: int, count: int) -> bytes:
    if not 0 <= start <= os.fstat(file.fileno()).st_size - count:
        raise InputError(f"it is truncated or damaged: it ends within its header. {COPY_AGAIN}")
    file.seek(start)
    return file.read(count)


def _aim(file: IO[bytes], is_version_3: bool) -> Header:
    """A table gives the sizes of the blocks: itself, the image's fields, the log, the data."""
    first, table = (16, struct.Struct("<4Q")) if is_version_3 else (0, struct.Struct("<4I"))
    own, fields, log, length = table.unpack(_take(file, first, table.size))
    if fields not in _AIM_FIELDS or not table.size <= own <= 2 * table.size:
        raise InputError(f"it is damaged, or not a Scanco ISQ or an AIM of version 2 or 3. {COPY_AGAIN}")
    kind, *numbers = struct.unpack_from(_AIM_FIELDS[fields], _take(file, first + own, fields))
    sizes = vax_floats(numbers[6]) if len(numbers) == 7 else np.array(numbers[6:]) / 1e6  # from nm
    calibration = _logged_calibration(_take(file, first + own + fields, min(log, _LONGEST_LOG)).decode("latin-1"))
    shape, margins, start = tuple(numbers[:3]), tuple(numbers[3:6]), first + own + fields + log
    return Header(shape, margins, tuple(sizes), kind, start, length, table.size // 4, calibration)


def _logged_calibration(log: str) -> Calibration:
    def entry(key: str) -> str:
        return (re.findall(rf"^{key} +(.{{0,60}})", log, re.MULTILINE) or [""])[-1].strip()

    def number(key: str) -> float:
        try:
            return float(entry(key))
        except ValueError:
            return 0

    # Each step of processing adds to the log, and some turn the attenuation into another quantity.
    if (quantity := entry("Parameter name")) and "attenuation" not in quantity.lower():
        return Calibration()
    slope, intercept = number("Density: slope"), number("Density: intercept")
    return Calibration(number("Mu_Scaling"), slope, intercept, entry("Density: unit"), number("HU: mu water"))


def _isq(file: IO[bytes]) -> Header:
    kind, *numbers, scaling, more_blocks = struct.unpack("<16xi24x6i20xi416xI", _take(file, 0, _BLOCK))
    shape, extent = tuple(numbers[:3]), numbers[3:]
    if kind == _RADIOGRAPH or re.search(r"\.(rsq|rad)(;[0-9]+)?$", file.name.lower()):
        raise InputError("it holds a scan's projections, not a volume. Give the reconstructed ISQ or an AIM.")
    # The stated thickness of a slice is rounded to whole micrometres, and the extent of all is not.
    sizes = tuple(micrometres / 1e3 / max(count, 1) for micrometres, count in zip(extent, shape, strict=True))
    start = _BLOCK * (1 + more_blocks)
    calibration = _isq_calibration(_take(file, 0, min(start, _LONGEST_LOG)))._replace(scaling=scaling)
    return Header(shape, (0, 0, 0), sizes, SHORT, start, os.fstat(file.fileno()).st_size - start, 4, calibration)


def _isq_calibration(head: bytes) -> Calibration:
    """After the first block come a list of four named parts with their sizes in blocks, and those parts."""
    listing = 2 * _BLOCK if head[_BLOCK + 8 :].startswith(b"MultiHeader") else _BLOCK
    start = listing + _BLOCK
    for name, blocks in struct.iter_unpack("<8x16sI100x", head[listing:start]):
        if name.startswith(b"Calibration") and len(part := head[start : start + blocks * _BLOCK]) >= 2 * _BLOCK:
            slope, intercept, _, water = vax_floats(part[664:696], 8).tolist()
            return Calibration(0, slope, intercept, part[648:664].partition(b"\0")[0].decode("latin-1").strip(), water)
        start += blocks * _BLOCK
    return Calibration()
