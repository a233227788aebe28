"""Turning triangles to agree with their neighbours, and grouping them into closed shells."""

import numpy as np
from numpy.typing import NDArray

from fftsge.cell._materials import Floats
from fftsge.cell.geometry.meshes._edges import Edges, components, format_point
from fftsge.cell.geometry.meshes._polygons import Integers, Mesh
from fftsge.errors import InputError


def oriented(mesh: Mesh, edges: Edges, votes: Floats) -> tuple[NDArray[np.bool_], Integers]:
    """Which triangles of a closed mesh to turn, and the shell of each. The side with the most `votes` stays."""
    count = len(mesh.triangles)
    pairs = np.flatnonzero(edges.counts[edges.edge] == 2).reshape(-1, 2).T
    (first, second), clash = edges.triangle[pairs], count * np.equal(*edges.direction[pairs])
    # Each triangle is there twice, as given and turned. A patch that has two sides then falls into two components.
    links = np.append(first, first + count), np.append(second + clash, second + count - clash)
    given, turned = components(2 * count, *links).reshape(2, count)
    support = np.bincount(given, votes, 2 * count)
    is_turned = (support[turned] > support[given]) | ((support[turned] == support[given]) & (turned < given))
    direction = np.where(is_turned[edges.triangle], -edges.direction, edges.direction)
    if (is_clash := np.bincount(edges.edge, direction) != 0).any():
        place = format_point(mesh.vertices[edges.ends[is_clash.argmax()]].mean(axis=0))
        raise InputError(
            f"its faces are flipped against each other at {place}, and turning them leaves no clear inside. Unite "
            "its bodies and recompute the normals in a mesh editor."
        )
    return is_turned, _shells(np.minimum(given, turned), edges, direction)


def _shells(patches: Integers, edges: Edges, direction: Integers) -> Integers:
    """Where more than two triangles meet, the patches that are not closed on their own join into one shell."""
    count = int(patches.max()) + 1
    crowded = edges.counts[edges.edge] > 2
    keys, key = np.unique(edges.edge[crowded] * count + patches[edges.triangle[crowded]], return_inverse=True)
    edge, patch = np.divmod(keys[np.bincount(key, direction[crowded]) != 0], count)
    meet = np.flatnonzero(edge[1:] == edge[:-1])
    return np.unique(components(count, patch[meet], patch[meet + 1])[patches], return_inverse=True)[1]
