"""Closing a mesh where only one way is possible, and refusing it where not."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fftsge.cell.geometry.meshes._edges import Edges, components, edges_of, format_point
from fftsge.cell.geometry.meshes._polygons import Integers, Mesh
from fftsge.errors import InputError

CLOSE_IT = "Export it as a solid, or fill its holes in a mesh editor."


def used_part(mesh: Mesh) -> Mesh:
    """Without the triangles that have a corner twice, and the vertices that no triangle has."""
    triangles = mesh.triangles[(mesh.triangles != np.roll(mesh.triangles, 1, axis=1)).all(axis=1)]
    is_used = np.bincount(triangles.ravel(), minlength=len(mesh.vertices)) > 0
    return Mesh(mesh.vertices[is_used], (np.cumsum(is_used) - 1)[triangles])


def joined(mesh: Mesh, tolerance: float) -> tuple[Mesh, Edges]:
    """The same shape with as few border edges as may be. A mesh that is closed keeps its own bodies apart."""
    edges = edges_of(mesh)
    if len(edges.border):
        mesh = _merged(mesh, _first_alike(mesh.vertices))
        edges = edges_of(mesh)
    if len(edges.border):
        mesh = _welded(mesh, np.unique(edges.border), tolerance)
        edges = edges_of(mesh)
    if len(edges.border):
        single = _without_repeats(mesh)
        if len((fewer := edges_of(single)).border) < len(edges.border):
            return single, fewer
    return mesh, edges


def _first_alike(rows: NDArray[np.number]) -> Integers:
    """For each row, the first that equals it. This is several times as fast as np.unique."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    first = np.empty_like(order)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    return first


def _merged(mesh: Mesh, into: Integers) -> Mesh:
    return used_part(Mesh(mesh.vertices, into[mesh.triangles]))


def _welded(mesh: Mesh, loose: Integers, tolerance: float) -> Mesh:
    """With those of the `loose` vertices made one that differ by round-off."""
    points = mesh.vertices[loose] - mesh.vertices[0]
    # One point of each small box goes in the tree, or a dense heap would give pairs without end.
    chosen, box = np.unique(_first_alike(np.round(points / tolerance)), return_inverse=True)
    pairs = KDTree(points[chosen]).query_pairs(tolerance, p=np.inf, output_type="ndarray")
    group = components(len(chosen), pairs[:, 0], pairs[:, 1])[box]
    into = np.arange(len(mesh.vertices))
    into[loose] = loose[np.unique(group, return_index=True)[1]][group]
    return _merged(mesh, into)


def _without_repeats(mesh: Mesh) -> Mesh:
    first = _first_alike(np.sort(mesh.triangles, axis=1))
    return Mesh(mesh.vertices, mesh.triangles[first == np.arange(len(first))])


def capped(mesh: Mesh, border: Integers, tolerance: float) -> Mesh:
    """With a fan after its triangles over each opening, if every opening lies within one face of its bounding box."""
    loops = np.unique(components(len(mesh.vertices), border[:, 0], border[:, 1])[border[:, 0]], return_inverse=True)[1]
    ends = mesh.vertices[border]
    box = np.stack([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])
    is_off = (abs(ends[:, :, None] - box) > tolerance).any(axis=1).reshape(-1, 6)  # [edge, face]
    is_stray = np.all([np.bincount(loops, off) > 0 for off in is_off.T], axis=0)[loops]
    if is_stray.any():
        is_inner = is_off.all(axis=1)
        place = ends[(is_inner if is_inner.any() else is_stray).argmax()].mean(axis=0)
        cause = "" if is_inner.any() else " They run round the faces of its box, so either side could be the solid."
        raise InputError(
            f"the surface is open, not closed (watertight): it has {len(border):,} border edges, one of them at "
            f"{format_point(place)}.{cause} {CLOSE_IT}"
        )
    middles = np.column_stack([np.bincount(loops, axis) / np.bincount(loops) for axis in ends.mean(axis=1).T])
    fans = np.column_stack([border, len(mesh.vertices) + loops])
    return Mesh(np.concatenate([mesh.vertices, middles]), np.concatenate([mesh.triangles, fans]))
