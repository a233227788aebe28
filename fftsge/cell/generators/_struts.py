"""Cubic lattices of round struts."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import check_room
from fftsge.cell.generators._common import POROUS, Phases, build, check_between, check_grid, chosen, snapped
from fftsge.units import Measured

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


def strut_lattice(
    resolution: int = 32,
    *,
    topology: str = "octet",
    radius: float = 0.08,
    length: Measured = 1.0,
    phases: Phases | None = None,
) -> Cell:
    """Round struts (label 1) in a void (label 0), with cubic symmetry.

    The topology is "cubic" (or "sc"), "body-centred" (or "bcc"), "octet", "kelvin" or "diamond".
    """
    check_grid(resolution, 3)
    topology = chosen("topology", topology, _TOPOLOGIES)
    check_between("radius", radius, 0, 0.5)
    solid = np.zeros((resolution,) * 3, dtype=bool)
    for start, step in _struts(topology):
        _draw(solid, resolution * start, step, 4 * resolution * radius)
    return build(solid, POROUS, phases, length)


def _struts(topology: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The start and the vector of each strut, once for each period."""
    is_joint, squared_length = _TOPOLOGIES[topology]
    steps = [step for step in itertools.product(range(-4, 5), repeat=3) if step > (0, 0, 0)]
    steps = [step for step in steps if np.dot(step, step) == squared_length]
    for start, step in itertools.product(filter(is_joint, itertools.product(range(4), repeat=3)), steps):
        if is_joint(tuple(np.add(start, step))):
            yield np.array(start), np.array(step)


def _draw(solid: np.ndarray, start: np.ndarray, step: np.ndarray, radius: float) -> None:
    """Add the strut from `start` to `start + resolution * step`. Lengths are in quarter voxels, so integers."""
    resolution = len(solid)
    ends = np.array([start, start + resolution * step])
    first = np.floor((ends.min(axis=0) - radius) / 4).astype(int)
    last = np.ceil((ends.max(axis=0) + radius) / 4).astype(int)
    check_room(tuple((last - first).tolist()), 56, "The box round a strut", "Lower the resolution.")
    offsets = np.ix_(*[4 * np.arange(low, high) + 2 - x for low, high, x in zip(first, last, start, strict=True)])
    scale = step @ step
    along = sum(x * component for x, component in zip(offsets, step, strict=True))
    nearest = np.clip(along, 0, resolution * scale)
    squared_distance = scale * sum(x**2 for x in offsets) - nearest * (2 * along - nearest)
    voxels = np.argwhere(squared_distance <= snapped(scale * radius**2)) + first
    solid[tuple(voxels.T % resolution)] = True
