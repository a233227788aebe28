"""Where a lattice's struts lie: each a start and an end, [strut, 2, d], in fractions of the cell."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fftsge.cell._materials import Floats
from fftsge.cell.generators._common import chosen
from fftsge.errors import InputError

_SHORTEST = 1e-9

_Point = tuple[int, ...]


def _is_face_centred(point: _Point) -> bool:
    return all(x % 2 == 0 for x in point) and sum(point) % 4 == 0


# Which points are joints, and the squared length of the struts between them, both in quarters of the cell.
_TOPOLOGIES: dict[str, tuple[Callable[[_Point], bool], int]] = {
    "cubic": (lambda point: all(x % 4 == 2 for x in point), 16),
    "body-centred": (lambda point: {x % 4 for x in point} in ({0}, {2}), 12),
    "octet": (_is_face_centred, 8),
    "kelvin": (lambda point: sorted(abs(x % 4 - 2) for x in point) == [0, 1, 2], 2),
    "diamond": (lambda point: _is_face_centred(point) or _is_face_centred(tuple(x - 1 for x in point)), 3),
}


def named_struts(topology: str) -> Floats:
    """Each once for each period."""
    is_joint, squared_length = _TOPOLOGIES[chosen("topology", topology, _TOPOLOGIES)]
    steps = [step for step in itertools.product(range(-4, 5), repeat=3) if step > (0, 0, 0)]
    steps = [step for step in steps if np.dot(step, step) == squared_length]
    starts = filter(is_joint, itertools.product(range(4), repeat=3))
    pairs = [(start, tuple(np.add(start, step))) for start, step in itertools.product(starts, steps)]
    return np.array([pair for pair in pairs if is_joint(pair[1])]) / 4


def listed_struts(nodes: ArrayLike | None, edges: ArrayLike | None) -> Floats:
    if nodes is None or edges is None:
        raise InputError(
            f"nodes and edges go together, and {'nodes' if nodes is None else 'edges'} is missing. Add it."
        )
    points = _rows("nodes", nodes, (2, 3), "2 or 3 coordinates, as in [[0, 0, 0], [1, 0, 0]]")
    pairs = _rows("edges", edges, (2,), "two node numbers, as in [[0, 1], [1, 2]]")
    if (far := (abs(points - 0.5) > 1.5).any(axis=1)).any():
        raise InputError(
            f"nodes must be fractions of the cell, from -1 to 2, and node {far.argmax()} is "
            f"{points[far.argmax()].tolist()}. Divide by the cell length."
        )
    if (wrong := (pairs % 1 != 0) | (pairs < 0) | (pairs >= len(points))).any():
        raise InputError(
            f"edges must hold node numbers from 0 to {len(points) - 1}, and edge {wrong.any(axis=1).argmax()} has "
            f"{pairs[wrong][0]:g}. Count the nodes from 0."
        )
    struts = points[pairs.astype(int)]
    if (short := abs(struts[:, 1] - struts[:, 0]).max(axis=1) < _SHORTEST).any():
        raise InputError(
            f"Edge {short.argmax()} has no length: both its ends are at {struts[short.argmax(), 0].tolist()}. To join "
            "a node to its periodic image, list the image as a node of its own, one cell further on."
        )
    return struts


def _rows(name: str, given: ArrayLike, widths: tuple[int, ...], meaning: str) -> Floats:
    try:
        rows = np.asarray(given)
    except ValueError:  # the rows differ in length
        rows = np.empty(0)
    is_table = rows.dtype.kind in "iuf" and rows.ndim == 2 and len(rows) and rows.shape[1] in widths
    if hasattr(given, "m_as") or not (is_table and np.isfinite(rows).all()):
        raise InputError(f"{name} must be rows of {meaning}, all bare finite numbers, not {given!r:.80}.")
    return rows.astype(float)
