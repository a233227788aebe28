"""NRRD. pynrrd parses the header only, because it unpacks data without a bound."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from fftsge.errors import InputError
from fftsge.images._image import Image
from fftsge.images.formats._colour import merge_channels
from fftsge.images.formats._payload import Payload, header_lines, is_list, missing_field
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import make_image, skew_notes, stated
from fftsge.images.formats._voxels import image_axes

_TYPE_NAMES = {
    "i1": ("signed char", "int8", "int8_t"),
    "u1": ("uchar", "unsigned char", "uint8", "uint8_t"),
    "i2": ("short", "short int", "signed short", "signed short int", "int16", "int16_t"),
    "u2": ("ushort", "unsigned short", "unsigned short int", "uint16", "uint16_t"),
    "i4": ("int", "signed int", "int32", "int32_t"),
    "u4": ("uint", "unsigned int", "uint32", "uint32_t"),
    "i8": ("longlong", "long long", "long long int", "signed long long", "signed long long int", "int64", "int64_t"),
    "u8": ("ulonglong", "unsigned long long", "unsigned long long int", "uint64", "uint64_t"),
    "f4": ("float",),
    "f8": ("double",),
}
_TYPES = {name: code for code, names in _TYPE_NAMES.items() for name in names}
_ENCODINGS = {"raw": "raw", "gzip": "gzip", "gz": "gzip", "bzip2": "bzip2", "bz2": "bzip2"}
_ENCODINGS |= dict.fromkeys(["ascii", "text", "txt"], "text")
_GRID_KINDS = ("domain", "space", "time", "none", "???")


def read(path: Path, request: Request) -> Image:
    with path.open("rb") as file:
        lines = header_lines(file)
        # Given bytes, pynrrd would drop what is not ASCII, and so turn micrometres into metres.
        header = {key.replace(" ", ""): value for key, value in nrrd.read_header(_fields(lines)).items()}
        payload = _payload(header)
        channels = header.get("kinds", ["domain"])[0].lower() not in _GRID_KINDS
        axes = [axis + channels for axis in image_axes(payload.shape[channels:])]
        array = payload.read_detached(path, header["datafile"], lines) if "datafile" in header else payload.read(file)
    array, notes = merge_channels(array.reshape(-1, *(payload.shape[axis] for axis in axes), order="F"))
    if "spacedirections" in header:
        steps = np.array([header["spacedirections"][axis] for axis in axes], dtype=float)
        spacing = stated(np.linalg.norm(np.atleast_2d(steps), axis=1), header.get("spaceunits", []))
        notes += skew_notes(steps) if len(spacing.sizes) == len(axes) else []
    else:
        sizes, units = (header.get(field, []) for field in ("spacings", "units"))
        units = [units[axis] for axis in axes if axis < len(units)] or header.get("spaceunits", [])
        spacing = stated([sizes[axis] for axis in axes if axis < len(sizes)], units)
    return make_image(array, spacing, notes)


def _fields(lines: Iterator[str]) -> Iterator[str]:
    """The header up to its blank line, or up to a list of data files."""
    for line in lines:
        yield line
        key, _, value = line.partition(":")
        if key.replace(" ", "") == "datafile" and is_list(value):
            return


def _payload(header: dict[str, Any]) -> Payload:
    for field in ("type", "sizes", "encoding"):
        if field not in header:
            raise missing_field(field)
    code, encoding = _TYPES.get(header["type"].lower()), _ENCODINGS.get(header["encoding"].lower())
    if code is None or encoding is None:
        raise InputError(
            f"expected numbers stored raw, as gzip, as bzip2 or as text, got {header['type']!r} as "
            f"{header['encoding']!r}. Save it with gzip."
        )
    order = {"little": "<", "big": ">"}.get(header.get("endian", "").lower(), "")
    if not order and np.dtype(code).itemsize > 1 and encoding != "text":
        raise missing_field("endian")
    shape = tuple(header["sizes"].tolist())
    return Payload(shape, np.dtype(order + code), encoding, header.get("byteskip", 0), header.get("lineskip", 0))
