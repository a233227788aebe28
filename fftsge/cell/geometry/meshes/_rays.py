"""Where a grid of rays along one axis crosses the triangles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftsge._runtime import check_memory
from fftsge.cell._materials import Floats
from fftsge.cell.geometry.meshes._polygons import Integers, runs

_ROWS_AT_ONCE = 1 << 18
_BYTES_A_CROSSING = 400  # with those of the other two axes, and the work on them


class Crossings(NamedTuple):
    """In the order of their rays, and along each. A ray's number counts the next axis slowly, and the last fast."""

    ray: Integers
    depth: Floats  # the coordinate along the ray
    triangle: Integers
    entry: Integers  # 1 where the ray comes from the triangle's front, and otherwise -1

    def taking(self, chosen: NDArray[np.bool_ | np.integer]) -> "Crossings":
        return Crossings(self.ray[chosen], self.depth[chosen], self.triangle[chosen], self.entry[chosen])


def cast(corners: Floats, ticks: Sequence[Floats], axis: int) -> Crossings:
    """The rays run through the `ticks` of the other two axes.

    A ray through an edge or a vertex counts once: every range is half open, and the two triangles of an edge compute
    the same points on it, to the last bit.
    """
    axes = [(axis + 1) % 3, (axis + 2) % 3, axis]
    rows, columns = ticks[axes[0]], ticks[axes[1]]
    first = np.searchsorted(rows, corners[:, :, axes[0]].min(axis=1))
    counts = np.searchsorted(rows, corners[:, :, axes[0]].max(axis=1)) - first
    found, total = [], 0
    for batch in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(np.cumsum(counts) // _ROWS_AT_ONCE)) + 1):
        owner, place = runs(counts[batch])
        triangle = batch[owner]
        row = first[triangle] + place
        up, down = _chords(corners[triangle][:, :, axes], rows[row])
        start, stop = np.searchsorted(columns, up[:, 1]), np.searchsorted(columns, down[:, 1])
        total += int(abs(stop - start).sum())
        check_memory(_BYTES_A_CROSSING * total, "Laying the mesh on the grid", "Lower the resolution.")
        chord, place = runs(abs(stop - start))
        column, up, down = np.minimum(start, stop)[chord] + place, up[chord], down[chord]
        depth = up[:, 2] + (columns[column] - up[:, 1]) / (down[:, 1] - up[:, 1]) * (down[:, 2] - up[:, 2])
        found.append((row[chord] * len(columns) + column, depth, triangle[chord], np.sign(start - stop)[chord]))
    crossings = Crossings(*map(np.concatenate, zip(*found, strict=True)))
    return crossings.taking(np.lexsort((crossings.depth, crossings.ray)))


def _chords(corners: Floats, level: Floats) -> tuple[Floats, Floats]:
    """The points [chord, 3] where each triangle's outline rises through its level on the first axis, and falls."""
    each, is_above = np.arange(len(level)), corners[:, :, 0] > level[:, None]
    change = np.roll(is_above, -1, axis=1).astype(np.int8) - is_above

    def between(below: Integers, above: Integers) -> Floats:
        low, high = corners[each, below % 3], corners[each, above % 3]
        return np.asarray(low + ((level - low[:, 0]) / (high[:, 0] - low[:, 0]))[:, None] * (high - low))

    rising, falling = change.argmax(axis=1), change.argmin(axis=1)
    return between(rising, rising + 1), between(falling + 1, falling)


def starts_apart(crossings: Crossings, slopes: Floats, tolerance: float) -> NDArray[np.bool_]:
    """Marks the crossings that do not touch the one before. `slopes` are the triangles' unit normals along the rays."""
    slope = abs(slopes[crossings.triangle])
    is_apart = np.diff(crossings.ray, prepend=-1) != 0
    is_apart[1:] |= np.diff(crossings.depth) * np.maximum(slope[1:], slope[:-1]) > tolerance
    return is_apart


def exposed(crossings: Crossings, is_apart: NDArray[np.bool_]) -> Crossings:
    """Those between the solid and the outside, which alternate along a ray. Faces inside other bodies drop out."""
    if not len(is_apart):
        return crossings
    group, starts = np.cumsum(is_apart) - 1, np.flatnonzero(is_apart)
    is_solid = np.cumsum(np.add.reduceat(crossings.entry, starts)) > 0  # each ray's entries sum to zero
    change = np.diff(is_solid.astype(int), prepend=0)
    chosen = np.maximum.reduceat(np.arange(len(group)) * (crossings.entry == change[group]), starts)
    return crossings.taking(chosen[change != 0])
