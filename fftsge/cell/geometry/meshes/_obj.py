"""Wavefront OBJ: its vertices and faces. Materials, and whatever else names another file, are passed over."""

import array
import re

import numpy as np

from fftsge.cell.geometry.meshes._polygons import AGAIN, Mesh, check_count, numbers_of, of_polygons
from fftsge.errors import InputError

_STATEMENT = re.compile(rb"^[ \t]*+(v|f|surf)[ \t]([^#\n]*)", re.MULTILINE | re.IGNORECASE)


def read_obj(text: bytes) -> Mesh:
    text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\\\n", b" ")
    check_count(text.count(b"\nf "))
    coordinates: list[bytes] = []
    corners, counts = array.array("q"), array.array("q")
    for statement in _STATEMENT.finditer(text):
        kind, words = statement[1].lower(), statement[2].split()
        if kind == b"surf":
            raise InputError("it holds free-form surfaces (NURBS). Export it as polygons.")
        if len(words) < 3:
            raise _damaged(statement)
        if kind == b"v":
            coordinates += words[:3]
            continue
        try:
            numbers = [int(word.partition(b"/")[0]) for word in words]
            corners.extend(number + len(coordinates) // 3 if number < 0 else number - 1 for number in numbers)
        except (ValueError, OverflowError):
            raise _damaged(statement) from None
        counts.append(len(numbers))
    return of_polygons(numbers_of(coordinates).reshape(-1, 3), np.asarray(corners), np.asarray(counts))


def _damaged(statement: re.Match[bytes]) -> InputError:
    line = statement[0][:60].decode("latin-1").strip()
    return InputError(f"its line {line!r} is no vertex of three numbers, nor a face of three or more vertices. {AGAIN}")
