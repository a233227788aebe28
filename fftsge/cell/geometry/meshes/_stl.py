"""STL, binary and text. The stored normals are ignored: the order of the corners says which side is out."""

import re

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.cell.geometry.meshes._polygons import AGAIN, Mesh, check_count, numbers_of
from fftsge.errors import InputError

_HEADER = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_LOOP = re.compile(rb"loop" + 3 * rb"\s++vertex\s++(\S++)\s++(\S++)\s++(\S++)" + rb"\s++end\s?loop")


def _stated_count(data: bytes) -> int:
    return int.from_bytes(data[_HEADER - 4 : _HEADER], "little")


def has_binary_length(data: bytes) -> bool:
    """A binary file's header may start with "solid" too, so only its length tells."""
    return len(data) == _HEADER + _RECORD.itemsize * _stated_count(data)


def read_binary(data: bytes) -> Mesh:
    if len(data) < _HEADER:
        raise InputError(f"it is truncated: it has {len(data)} bytes, and an STL header has {_HEADER}. {AGAIN}")
    stated, held = _stated_count(data), (len(data) - _HEADER) // _RECORD.itemsize
    if held < stated or (held > stated and data[_HEADER + _RECORD.itemsize * stated :].strip(b"\0")):
        raise InputError(
            f"its header states {stated:,} triangles, and the file holds {held:,}. It is truncated, damaged or not "
            f"an STL file. {AGAIN}"
        )
    check_count(stated)
    return _of_corners(np.frombuffer(data, _RECORD, stated, _HEADER)["corners"].astype(float))


def read_text(text: bytes) -> Mesh:
    text = text.lower()
    check_count(text.count(b"endloop"))
    words = [word for loop in _LOOP.finditer(text) for word in loop.groups()]
    if (facets := len(re.findall(rb"\bouter\s++loop\b", text))) > len(words) // 9:
        raise InputError(
            f"{facets - len(words) // 9:,} of its {facets:,} facets lack three vertices of three numbers each. "
            f"It is truncated or damaged. {AGAIN}"
        )
    return _of_corners(numbers_of(words))


def _of_corners(corners: Floats) -> Mesh:
    return Mesh(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))
