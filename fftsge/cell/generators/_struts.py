"""Lattices of round struts."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fftsge.cell._cell import Cell
from fftsge.cell._materials import Floats, check_room
from fftsge.cell.generators._common import POROUS, Phases, check_grid
from fftsge.cell.generators._sketch import Level, Sketch
from fftsge.cell.generators._strut_graphs import listed_struts, named_struts
from fftsge.errors import InputError
from fftsge.units import Measured

_TIE = 1e-12  # a voxel's centre on a strut's surface is inside, whatever the round-off
_EXACT_VOXELS = 1.5  # how far from a strut the level set is its true distance
_MOST_BINS = 32


def strut_lattice(
    resolution: int = 32,
    *,
    topology: str = "octet",
    nodes: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    radius: Measured = 0.08,
    smooth: bool = False,
    length: Measured = 1.0,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """Round struts (label 1) in a void (label 0).

    The topology is "cubic" (or "sc"), "body-centred" (or "bcc"), "octet", "kelvin" or "diamond", all of cubic symmetry.

    In its place, give `nodes` [node, 2 or 3] in fractions of the cell, and `edges` [edge, 2], which pair their numbers
    from 0. `radius` may then have a value for each edge. A strut runs straight between its nodes, has round ends, and
    is repeated in every cell: nodes may lie outside this one, and a strut on a face need be listed only once.
    """
    is_listed = nodes is not None or edges is not None
    if is_listed and topology != "octet":
        raise InputError("Expected a topology, or nodes and edges; got both. Leave one out.")
    struts = listed_struts(nodes, edges) if is_listed else named_struts(topology)
    dim = struts.shape[2]
    check_grid(resolution, dim)
    sketch = Sketch(resolution, dim, POROUS, phases, length, smooth, plane)
    radii = _radii(sketch, radius, len(struts), is_listed)
    if smooth:
        return sketch.cut(_distance(struts, radii, resolution), finest=radii.min())
    solid = np.zeros(sketch.shape, dtype=bool)
    for strut, each in zip(struts, radii, strict=True):
        solid[tuple(_voxels_near(strut, each + _TIE, resolution).T % resolution)] = True
    return sketch.staircase(solid)


def _radii(sketch: Sketch, radius: Measured, count: int, is_listed: bool) -> Floats:
    if not (is_listed and np.iterable(radius)) or isinstance(radius, str):
        return np.full(count, sketch.size("radius", radius, 0, 0.5))
    radii = np.array([sketch.size("radius", each, 0, 0.5) for each in radius])
    if len(radii) not in (1, count):
        raise InputError(f"Expected one radius, or one for each of the {count} edges; got {len(radii)}.")
    return np.broadcast_to(radii, count)


def _voxels_near(strut: Floats, reach: float, count: int) -> NDArray[np.int64]:
    """The voxels [voxel, d] of an endless grid, with `count` to the cell, whose centres are within `reach` of it."""
    first = np.floor((strut.min(axis=0) - reach) * count).astype(int)
    last = np.ceil((strut.max(axis=0) + reach) * count).astype(int)
    check_room(tuple((last - first).tolist()), 56, "The box round a strut", "Lower the resolution.")
    start, step = strut[0], strut[1] - strut[0]
    offsets = np.ix_(
        *[(np.arange(low, high) + 0.5) / count - x for low, high, x in zip(first, last, start, strict=True)]
    )
    along = np.clip(sum(x * part for x, part in zip(offsets, step / (step @ step), strict=True)), 0, 1)
    squared_distance = sum((x - along * part) ** 2 for x, part in zip(offsets, step, strict=True))
    return np.argwhere(squared_distance <= reach**2) + first


def _distance(struts: Floats, radii: Floats, resolution: int) -> Level:
    """The signed distance from the struts. Each box of a coarse grid lists the periodic images that come near it."""
    from fftsge.cell.generators._kernels import strut_distances

    dim, bins, cap = struts.shape[2], min(resolution, _MOST_BINS), _EXACT_VOXELS / resolution
    boxes, images, total = [], [], 0
    for strut, radius in zip(struts, radii, strict=True):
        cells, near = np.divmod(_voxels_near(strut, radius + cap + math.sqrt(dim) / (2 * bins), bins), bins)
        check_room((total := total + len(near),), 200, "The struts near each voxel", "Take fewer or thinner struts.")
        image = np.zeros((len(near), 7))
        image[:, :dim], image[:, 3 : 3 + dim], image[:, 6] = strut[0] - cells, strut[1] - strut[0], radius
        boxes.append(np.ravel_multi_index(tuple(near.T), (bins,) * dim))
        images.append(image)
    box = np.concatenate(boxes)
    order = box.argsort(kind="stable")
    listed, firsts = np.concatenate(images)[order], np.searchsorted(box[order], np.arange(bins**dim + 1))
    return lambda points: strut_distances(listed, firsts, bins, cap, points)
