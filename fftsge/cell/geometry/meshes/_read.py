"""From a file to its triangles."""

import codecs
import re
from pathlib import Path

from fftsge._runtime import check_memory, format_bytes
from fftsge.cell.geometry.meshes import _stl
from fftsge.cell.geometry.meshes._obj import read_obj
from fftsge.cell.geometry.meshes._ply import read_ply
from fftsge.cell.geometry.meshes._polygons import AGAIN, COARSER, Mesh
from fftsge.errors import InputError

_MOST_BYTES = 1_000_000_000
_MEMORY_A_BYTE = 10
_LARGEST_COORDINATE = 1e30
_HEAD = 1000


def read_mesh(path: Path) -> Mesh:
    """Its errors are worded to follow the file's name."""
    vertices, triangles = _parsed(_contents(path), path.suffix.lower())
    if not len(triangles):
        raise InputError("it is empty: it has no triangles. Export the solid's surface.")
    if not (is_number := abs(vertices).max(axis=1)[triangles] < _LARGEST_COORDINATE).all():
        vertex = vertices[triangles.flat[is_number.argmin()]]
        raise InputError(f"its vertex {vertex.tolist()} is NaN, infinite or over {_LARGEST_COORDINATE:g}. {AGAIN}")
    return Mesh(vertices, triangles)


def _contents(path: Path) -> bytes:
    try:
        if not path.exists():
            raise InputError("there is no such file. Check the path.")
        if not path.is_file():
            raise InputError("it is a folder, a device or a pipe. Give an STL, OBJ or PLY file.")
        if (size := path.stat().st_size) > _MOST_BYTES:
            raise InputError(
                f"it is too large, with {format_bytes(size)}; the limit is {format_bytes(_MOST_BYTES)}. {COARSER}"
            )
        check_memory(_MEMORY_A_BYTE * size, "reading it", COARSER)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from error


def _parsed(data: bytes, suffix: str) -> Mesh:
    """By the contents first, and then by the name."""
    if not data:
        raise InputError(f"the file is empty. {AGAIN}")
    if _stl.has_binary_length(data):
        return _stl.read_binary(data)
    if data.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the mesh. Fetch the mesh with git lfs pull.")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    head = data[:_HEAD].lower()
    if re.match(rb"\s*ply\s", head):
        return read_ply(data)
    if re.search(rb"\bouter\s+loop\s+vertex\s", head) or (re.match(rb"\s*solid", head) and b"\0" not in head):
        return _stl.read_text(data)
    if b"\0" not in head and (suffix == ".obj" or re.search(rb"^v[ \t]", head, re.MULTILINE)):
        return read_obj(data)
    if suffix == ".stl" and not head.replace(b"\0", b"\xff").isascii():
        return _stl.read_binary(data)
    raise InputError("it is not an STL, OBJ or PLY file. Export the surface as one of these, with no compression.")
