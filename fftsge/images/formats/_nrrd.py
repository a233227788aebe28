"""NRRD. pynrrd parses the header's values only, because it unpacks data whole and without a bound."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import AXES
from fftsge.images.formats._colour import sample_axis
from fftsge.images.formats._payload import Payload, header_lines, is_list, missing_field
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, stated
from fftsge.images.formats._stored import Stored
from fftsge.images.formats._voxels import COPY_AGAIN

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
_ENCODINGS = {"raw": "raw", "hex": "hex", "gzip": "gzip", "gz": "gzip", "bzip2": "bzip2", "bz2": "bzip2"}
_ENCODINGS |= dict.fromkeys(["ascii", "text", "txt"], "text")
_STORAGE = ("type", "sizes", "encoding", "endian", "byte skip", "line skip", "data file", "old min", "old max")
_GEOMETRY = ("kinds", "labels", "spacings", "units", "space", "space directions", "space units")
_EXTENT = ("axis mins", "axis maxs", "centerings")
_FIELDS = {name.replace(" ", ""): name for name in (*_STORAGE, *_GEOMETRY, *_EXTENT)} | {"centers": "centerings"}
_GRID_KINDS = ("domain", "space", "none", "???", "")
_COLOUR_KINDS = ("rgb-color", "rgba-color", "3-color", "4-color", "vector")  # ITK writes a colour as a vector
_LEFT_HANDED = ("left-anterior-superior", "las", "3d-left-handed")


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
    with path.open("rb") as file:
        lines = header_lines(file)
        header = nrrd.read_header(_fields(lines))
        payload = _payload(header)
        axes = _axes(header, payload)
        spacing, directions = _geometry(header, [axes.index(name) for name in AXES if name in axes])
        notes = []
        if np.isfinite(old := [header.get(field, np.nan) for field in ("old min", "old max")]).all():
            notes.append(f"The values are the stored ones, which the file says stand for {old[0]:g} to {old[1]:g}.")
        source = header.get("data file")
        with payload.detached(path, source, lines) if source else payload.attached(file) as voxels:
            yield Stored(
                payload.shape, axes[::-1], payload.dtype, voxels, spacing=spacing, directions=directions, notes=notes
            )


def _fields(lines: Iterator[str]) -> Iterator[str]:
    """The fields that we use, as pynrrd wants them spelt, up to the blank line or a list of data files."""
    # Given bytes, pynrrd would drop what is not ASCII, and so turn micrometres into metres.
    yield next(lines, "")
    for line in iter(lambda: next(lines, ""), ""):
        key, colon, value = line.partition(":")
        if not colon and not line.startswith("#"):
            raise InputError(f"it is truncated or damaged: its header has the line {line[:60]!r}. {COPY_AGAIN}")
        if value.startswith("=") or (name := _FIELDS.get(key.replace(" ", "").lower())) is None:
            continue  # "key:=value" is the writer's own, whatever the key
        if name == "space directions":
            value = " ".join(re.findall(r"\([^()]*\)|none", "".join(value.lower().split())))
        yield f"{name}: {value.strip()}"
        if name == "data file" and is_list(value):
            return


def _payload(header: dict[str, Any]) -> Payload:
    for field in ("type", "sizes", "encoding"):
        if field not in header:
            raise missing_field(field)
    code, encoding = _TYPES.get(header["type"].lower()), _ENCODINGS.get(header["encoding"].lower())
    if code is None or encoding is None:
        raise InputError(
            f"expected numbers stored raw, as gzip, as bzip2, as text or as hex, got {header['type']!r} as "
            f"{header['encoding']!r}. Save it with gzip."
        )
    order = {"little": "<", "big": ">"}.get(header.get("endian", "").lower(), "")
    if not order and np.dtype(code).itemsize > 1 and encoding != "text":
        raise missing_field("endian")
    shape = tuple(header["sizes"].tolist()[::-1])
    return Payload(shape, np.dtype(order + code), encoding, header.get("byte skip", 0), header.get("line skip", 0))


def _per_axis(header: dict[str, Any], field: str, axis: int, default: Any) -> Any:
    values = header.get(field, [])
    return values[axis] if axis < len(values) and values[axis] is not None else default


def _axes(header: dict[str, Any], payload: Payload) -> str:
    """A letter for each axis, the fastest first."""
    sizes = payload.shape[::-1]
    steps = [np.asarray(_per_axis(header, "space directions", axis, np.nan)) for axis in range(len(sizes))]
    placed = sum(np.isfinite(step).all() for step in steps) > 1
    letters = []
    for axis, (size, step) in enumerate(zip(sizes, steps, strict=True)):
        kind, label, unit = (_per_axis(header, field, axis, "").lower() for field in ("kinds", "labels", "units"))
        if kind == "time" or label in ("t", "time") or unit in ("s", "ms") or (step.size == 4 and step[3] > 0):
            letters.append("t")
        elif kind in _COLOUR_KINDS and axis == 0:
            letters.append(sample_axis(size, payload.dtype))
        elif kind not in _GRID_KINDS or label in ("c", "channel") or (placed and np.isnan(step).all()):
            letters.append("c")
        else:
            letters.append("")
    grid = [axis for axis, letter in enumerate(letters) if not letter]
    for axis in [axis for axis in grid if sizes[axis] == 1][::-1][: max(len(grid) - 3, 0)]:
        letters[axis] = "-"
    if letters.count("") == 4 and not letters[0] and sizes[0] <= 4 and "kinds" not in header:
        letters[0] = "c"
    names = iter("xyzt")
    return "".join(letter or next(names, "-") for letter in letters)


def _geometry(header: dict[str, Any], axes: list[int]) -> tuple[Spacing, np.ndarray | None]:
    """Of the file's `axes` that are x, y and z."""
    if "space directions" in header:
        rows = [np.asarray(_per_axis(header, "space directions", axis, np.nan), dtype=float) for axis in axes]
        if not rows or not all(np.isfinite(row).all() for row in rows):
            return Spacing(), None
        steps = np.array(rows)[:, :3]
        if header.get("space", "").lower().startswith(_LEFT_HANDED):
            steps[:, 0] *= -1
        return stated(np.linalg.norm(steps, axis=1), header.get("space units", [])[:3]), steps
    units = [_per_axis(header, "units", axis, "") for axis in axes if "units" in header]
    spacing = stated([_step(header, axis) for axis in axes], units or header.get("space units", []))
    labels = [_per_axis(header, "labels", axis, "").lower() for axis in axes]
    named = sorted(labels) == list(AXES[: len(axes)])
    return spacing, np.eye(3)[[AXES.index(label) for label in labels]] if named else None


def _step(header: dict[str, Any], axis: int) -> float:
    """The stated spacing, or else what the axis's two ends imply. NaN if there is neither."""
    step, low, high = (_per_axis(header, field, axis, np.nan) for field in ("spacings", "axis mins", "axis maxs"))
    on_nodes = _per_axis(header, "centerings", axis, "").lower() == "node"
    return float((high - low) / (header["sizes"][axis] - on_nodes) if np.isnan(step) else step)
