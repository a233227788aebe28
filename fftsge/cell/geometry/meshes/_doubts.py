"""The warnings about a mesh: what was mended, and what the grid does not hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.cell.geometry._clipping import SPLIT
from fftsge.cell.geometry.meshes._frame import Frame, format_box
from fftsge.cell.geometry.meshes._nesting import Nesting
from fftsge.cell.geometry.meshes._rays import Crossings
from fftsge.cell.geometry.meshes._surface import Surface

_THIN = 1.5  # steps; from 2 on a wall is exact
_PARALLEL = -0.9  # the cosine between the normals of a wall's two sides
_MOST_THIN = 0.01  # of the surface
_MOST_UNMATCHED = 0.1  # of the solid on two faces
_CROPPED = 1e-3  # of the cell's edge
_MOST_VOLUME_ERROR = 0.01


def of_mending(surface: Surface, nesting: Nesting) -> Iterator[str]:
    mesh = f"The mesh {surface.name}"
    if surface.capped:
        yield (
            f"{mesh} is open, not closed (watertight), in the faces of its bounding box: {surface.capped:,} border "
            "edges. Flat caps were added. Check the solid fraction."
        )
    if surface.flipped:
        yield (
            f"{mesh} is partly inside out: {surface.flipped:,} of its {surface.stored:,} triangles were flipped "
            "against their neighbours. They were turned."
        )
    if nesting.inverted:
        part = f" in {nesting.inverted:,} of its {len(nesting.turns):,} shells" if nesting.turns.max() > 0 else ""
        yield (
            f"{mesh} is inside out{part}: its normals point inwards. The faces were flipped, so the solid is what "
            "they enclose. For the space around it, swap the two materials."
        )
    if nesting.hollowed:
        yield (
            f"{mesh} has shells that lie wholly within another and face outwards: {nesting.hollowed:,}. Each was "
            "taken as a cavity that is inside out, and flipped. If it is solid, delete it or unite the bodies."
        )
    if nesting.idle:
        yield (
            f"{mesh} has cavities that lie within another cavity, or within two bodies: {nesting.idle:,}. They have "
            "no effect. If one is a body that is inside out, flip its faces."
        )


def of_thin_walls(rays: Sequence[Crossings], normals: Floats, ticks: Sequence[Floats], frame: Frame) -> Iterator[str]:
    """`rays` hold the exposed crossings. Each stands for an area of 1 / slope, shared among the axes by slope^2."""
    area, widths, areas = 0.0, [], []
    for axis, crossings in enumerate(rays):
        inner = crossings.taking((crossings.depth > ticks[axis][0]) & (crossings.depth < ticks[axis][-1]))
        normal = normals[inner.triangle]
        slope = abs(normal[:, axis])
        width = np.diff(inner.depth) * np.maximum(slope[1:], slope[:-1])
        is_thin = (np.diff(inner.ray) == 0) & (width < _THIN)
        is_thin &= np.einsum("ci,ci->c", normal[1:], normal[:-1]) < _PARALLEL
        area += slope.sum()
        widths.append(width[is_thin])
        areas.append(2 * slope[1:][is_thin].sum())
    if sum(areas) > _MOST_THIN * area:
        voxels = np.median(np.concatenate(widths)) / SPLIT
        yield (
            f"{min(sum(areas) / area, 1):.0%} of the mesh's surface lies on walls or gaps of about {voxels:.2g} "
            "voxels. Under half a voxel they come out too thin, or vanish. Raise the resolution to "
            f"{np.ceil(frame.shape[0] / voxels):.0f}, which makes them one voxel."
        )


def cropped_axes(surface: Surface, frame: Frame) -> list[int]:
    overhang = np.maximum(frame.corner - surface.box[0], surface.box[1] - frame.corner - frame.edges)
    return np.flatnonzero(overhang > _CROPPED * frame.edges).tolist()


def of_cropping(rays: Sequence[Crossings], ticks: Sequence[Floats], surface: Surface, frame: Frame) -> Iterator[str]:
    """A whole period has the same solid on opposite faces."""
    unmatched = []
    for axis in cropped_axes(surface, frame):
        ray, depth = rays[axis][:2]
        near, far = (np.flatnonzero(np.bincount(ray[depth < face]) % 2) for face in ticks[axis][[0, -1]])
        if len(np.setxor1d(near, far)) > _MOST_UNMATCHED * (len(near) + len(far)):
            unmatched.append("xyz"[axis])
    if unmatched:
        yield (
            f"The mesh measures {format_box(surface.box[1] - surface.box[0])} and was cropped to a cell of "
            f"{format_box(frame.edges)}, whose opposite faces then differ along {' and '.join(unmatched)}. Check the "
            "size and the origin, and that the mesh has every part that reaches into the cell."
        )


def of_volume(true_share: float | None, share: float) -> Iterator[str]:
    if true_share and abs(share - true_share) > _MOST_VOLUME_ERROR * true_share:
        yield (
            f"The mesh takes {100 * true_share:.4g} % of the cell, and {100 * share:.4g} % on this grid, which is too "
            "coarse for its details. Raise the resolution."
        )
