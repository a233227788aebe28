"""A mesh file laid on a cell's grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fftsge._runtime import PathLike
from fftsge.cell._materials import Floats
from fftsge.cell.geometry._level_sets import LevelSet
from fftsge.cell.geometry.meshes import _doubts
from fftsge.cell.geometry.meshes._closing import CLOSE_IT
from fftsge.cell.geometry.meshes._distance import Distance
from fftsge.cell.geometry.meshes._frame import frame_of
from fftsge.cell.geometry.meshes._nesting import nesting_of
from fftsge.cell.geometry.meshes._rays import Crossings, cast, exposed, starts_apart
from fftsge.cell.geometry.meshes._surface import Surface, area_vectors, read_surface
from fftsge.errors import InputError
from fftsge.units import Measured

_MOST_ROUND_OFF = 0.005  # steps
_TOUCHING = 4  # in round-offs
_MOST_TANGLED = 0.01  # of the volume
_NO_OVERLAP = 1e-4


class Laid(NamedTuple):
    level_set: LevelSet
    shape: tuple[int, ...]
    lattice: Floats
    doubts: tuple[str, ...]
    share: float | None  # of the cell that the mesh takes; not known if bodies overlap or are cropped

    def warnings(self, drawn_share: float) -> tuple[str, ...]:
        return (*self.doubts, *_doubts.of_volume(self.share, drawn_share))


def lay_mesh(
    path: PathLike, resolution: int | Sequence[int], size: Measured | None, origin: Measured | None, unit: str | None
) -> Laid:
    surface = read_surface(path)
    frame = frame_of(surface.box, resolution, size, origin, unit)
    corners, ticks = (surface.corners - frame.corner) / frame.steps, frame.ticks()
    normals = area_vectors(corners)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    round_off = min(surface.round_off / frame.steps.min(), _MOST_ROUND_OFF)

    rays = [cast(corners, ticks, axis) for axis in range(3)]
    are_apart = [starts_apart(rays[axis], normals[:, axis], _TOUCHING * round_off) for axis in range(3)]
    nesting = nesting_of(surface, rays, are_apart)
    if surface.capped and (nesting.inverted or nesting.hollowed):
        raise InputError(
            f"The mesh {surface.name} is open, not closed (watertight): it has {surface.capped:,} border edges in the "
            f"faces of its box, and its normals point inwards, so either side could be the solid. {CLOSE_IT}"
        )
    turns = nesting.turns[surface.shells]
    normals *= turns[:, None]
    rays = [each._replace(entry=each.entry * turns[each.triangle]) for each in rays]
    outer = [exposed(*each) for each in zip(rays, are_apart, strict=True)]
    _refuse_tangles(surface, rays)
    if not np.searchsorted(ticks[2], outer[2].depth) @ outer[2].entry:  # the samples inside
        raise InputError(
            f"The mesh {surface.name} encloses no volume on this grid: it is flat, or far thinner than a voxel. Check "
            "the size, and raise the resolution."
        )

    doubts = (
        *_doubts.of_mending(surface, nesting),
        *_doubts.of_cropping(outer, ticks, surface, frame),
        *_doubts.of_thin_walls(outer, normals, ticks, frame),
    )
    is_plain = abs(_length(rays) - _length(outer)) < _NO_OVERLAP * _length(outer)
    share = nesting.volume / frame.edges.prod() if is_plain and not _doubts.cropped_axes(surface, frame) else None
    level_set = Distance(outer, normals, ticks, frame.steps * frame.scale, round_off)
    return Laid(level_set, frame.shape, np.diag(frame.edges * frame.scale), doubts, share)


def _length(rays: Sequence[Crossings]) -> float:
    """Of the rays inside, once for each body."""
    return -sum(float(each.depth @ each.entry) for each in rays)


def _refuse_tangles(surface: Surface, rays: Sequence[Crossings]) -> None:
    """Only a cavity may count below zero, where it overlaps another. A shell that does so alone is half inside out."""
    lengths = np.zeros((2, surface.shells.max() + 1))
    for each in rays:
        each = each.taking(np.argsort(surface.shells[each.triangle], kind="stable"))
        shell, count, spans = surface.shells[each.triangle][:-1], np.cumsum(each.entry)[:-1], np.diff(each.depth)
        lengths += [np.bincount(shell, spans * is_in, lengths.shape[1]) for is_in in (count > 0, count < 0)]
    if lengths.min(axis=0).sum() > _MOST_TANGLED * lengths.sum():
        raise InputError(
            f"The mesh {surface.name} passes through itself, so that a part of it is inside out. Unite its bodies "
            "and recompute the normals in a mesh editor."
        )
