"""The edges of a mesh, and what they connect."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fftsge.cell._materials import Floats
from fftsge.cell.geometry.meshes._polygons import Integers, Mesh


class Edges(NamedTuple):
    """A side is an edge as one triangle has it. The sides come in the order of their edges."""

    ends: Integers  # [edge, 2], rising
    counts: Integers  # [edge], of its sides
    edge: Integers  # [side]
    triangle: Integers  # [side]
    direction: Integers  # [side]: 1 if the triangle runs from the first end to the second, and otherwise -1

    @property
    def border(self) -> Integers:
        """The ends [edge, 2] of those where a side lacks a partner."""
        return self.ends[self.counts % 2 == 1]


def edges_of(mesh: Mesh) -> Edges:
    start, stop, count = mesh.triangles.ravel(), np.roll(mesh.triangles, -1, axis=1).ravel(), len(mesh.vertices)
    keys = np.minimum(start, stop) * count + np.maximum(start, stop)
    order = np.argsort(keys)
    is_first = np.diff(keys[order], prepend=-1) > 0
    edge, ends = np.cumsum(is_first) - 1, np.column_stack(np.divmod(keys[order[is_first]], max(count, 1)))
    return Edges(ends, np.bincount(edge), edge, order // 3, np.sign(stop - start)[order])


def components(count: int, first: Integers, second: Integers) -> Integers:
    """A label from 0 for each of `count` items, shared by those that the pairs join."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def format_point(point: Floats) -> str:
    return f"({', '.join(f'{value + 0:.6g}' for value in point)})"
