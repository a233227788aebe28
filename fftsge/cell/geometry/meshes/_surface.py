"""From a file to closed shells of triangles."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fftsge._runtime import PathLike, check_memory
from fftsge.cell._materials import Floats
from fftsge.cell.geometry.meshes._closing import capped, joined, used_part
from fftsge.cell.geometry.meshes._edges import edges_of
from fftsge.cell.geometry.meshes._orienting import oriented
from fftsge.cell.geometry.meshes._polygons import COARSER, Integers, Mesh
from fftsge.cell.geometry.meshes._read import read_mesh
from fftsge.errors import InputError

_ROUND_OFF = 1e-6  # of the largest coordinate: single precision, or seven digits of text
_MOST_ROUND_OFF = 1e-4  # of the mesh's size
_SEAM = 10  # in round-offs
_SMALLEST = 1e-30
_BYTES_A_TRIANGLE = 800


class Surface(NamedTuple):
    """The triangles of a shell agree with each other. Whether they face the right way is not yet known."""

    name: str
    corners: Floats  # [triangle, 3, 3]
    shells: Integers  # [triangle]
    box: Floats  # [2, 3], the least and the greatest coordinates
    round_off: float
    stored: int  # the triangles in the file
    flipped: int  # those that were turned to agree with their neighbours
    capped: int  # the border edges that were closed


def read_surface(path: PathLike) -> Surface:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"Expected the path of an STL, OBJ or PLY file; got {path!r:.80}.")
    try:
        with np.errstate(all="ignore"):  # a file may hold any number
            file = Path(os.path.expanduser(path))
            return _closed(read_mesh(file), file.name)
    except InputError as error:
        raise InputError(f"Cannot use the mesh {path}: {error}") from error.__cause__


def area_vectors(corners: Floats) -> Floats:
    return np.asarray(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2)


def _closed(given: Mesh, name: str) -> Surface:
    stored = len(given.triangles)
    check_memory(_BYTES_A_TRIANGLE * stored, f"joining its {stored:,} triangles", COARSER)
    mesh = used_part(given)
    mesh, edges = joined(mesh, _SEAM * _measured(mesh)[1])
    (box, round_off), own, border = _measured(mesh), len(mesh.triangles), edges.border
    if len(border):
        mesh = capped(mesh, border, _SEAM * round_off)
        edges = edges_of(mesh)
    corners = mesh.vertices[mesh.triangles]
    votes = np.linalg.norm(area_vectors(corners), axis=1)
    votes[own:] = 0
    is_turned, shells = oriented(mesh, edges, votes)
    corners[is_turned] = corners[is_turned, ::-1]
    return Surface(name, corners, shells, box, round_off, stored, int(is_turned[:own].sum()), len(border))


def _measured(mesh: Mesh) -> tuple[Floats, float]:
    """The bounding box, and the round-off of a coordinate."""
    box = np.stack([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)]) if len(mesh.vertices) else np.zeros((2, 3))
    extent = box[1] - box[0]
    round_off = min(_ROUND_OFF * max(abs(box).max(), extent.max()), _MOST_ROUND_OFF * extent.max())
    if extent.min() <= max(round_off, _SMALLEST):
        raise InputError(
            f"it is flat, measuring {' x '.join(f'{length:.6g}' for length in extent)}, so it encloses no volume. "
            "Give it a thickness."
        )
    return box, float(round_off)
