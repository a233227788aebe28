"""Which shells are bodies and which are cavities, from what the rays pass on their way to each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftsge.cell._materials import Floats
from fftsge.cell.geometry.meshes._polygons import Integers
from fftsge.cell.geometry.meshes._rays import Crossings
from fftsge.cell.geometry.meshes._surface import Surface, area_vectors


class Nesting(NamedTuple):
    turns: Integers  # [shell]: -1 for one that faces the wrong way, and otherwise 1
    inverted: int  # the bodies that were inside out
    hollowed: int  # the shells that faced outwards, and were taken as cavities
    idle: int  # the cavities that lie within two shells, where they change nothing
    volume: float  # of the bodies less the cavities, in the mesh's units; an overlap counts twice


def nesting_of(surface: Surface, rays: Sequence[Crossings], are_apart: Sequence[NDArray[np.bool_]]) -> Nesting:
    """A shell that the outside reaches is a body, and one that lies clear within a single other is a cavity.

    The rest cross each other, so only the file can tell. They turn if the mesh as a whole is inside out.
    """
    corners = surface.corners - surface.box.mean(axis=0)
    volumes = np.bincount(surface.shells, np.einsum("ti,ti->t", corners[:, 0], area_vectors(corners))) / 3
    facing = np.where(volumes < 0, -1, 1)
    crossings, is_apart = Crossings(*map(np.concatenate, zip(*rays, strict=True))), np.concatenate(are_apart)
    shell = surface.shells[crossings.triangle]
    entry = crossings.entry * facing[shell]
    is_clear = is_apart & np.roll(is_apart, -1)
    # Just outside each crossing: how many shells hold the ray, and the sum of their numbers.
    depth, holder = ((np.cumsum(entry * each) - (entry > 0) * each)[is_clear] for each in (1, shell))
    depths, holders = (_ranges(values, shell[is_clear], len(volumes)) for values in (depth, holder))
    is_body = depths[0] <= 0
    is_cavity = (depths == 1).all(axis=0) & (holders[0] == holders[1])
    is_cavity[is_cavity] = _lie_within(surface, np.flatnonzero(is_cavity), holders[0, is_cavity].astype(int))
    whole = -1 if volumes.sum() < 0 else 1
    turns = np.where(is_body, facing, np.where(is_cavity, -facing, whole))
    is_hollowed = is_cavity & (turns < 0)
    is_hollowed[is_hollowed] = turns[holders[0, is_hollowed].astype(int)] > 0
    kinds = (turns < 0) & ~is_cavity, is_hollowed, (depths == 2).all(axis=0) & (turns * facing < 0)
    inverted, hollowed, idle = (int(kind.sum()) for kind in kinds)
    return Nesting(turns, inverted, hollowed, idle, float(volumes @ turns))


def _ranges(values: Floats | Integers, shell: Integers, count: int) -> Floats:
    """[2, shell]: the least and the greatest of each shell's values."""
    ranges, values = np.repeat([[np.inf], [-np.inf]], count, axis=1), values.astype(float)
    np.minimum.at(ranges[0], shell, values)
    np.maximum.at(ranges[1], shell, values)
    return ranges


def _lie_within(surface: Surface, inner: Integers, outer: Integers) -> NDArray[np.bool_]:
    """By their boxes, since the rays may miss a part that sticks out."""
    count = int(surface.shells.max()) + 1
    is_within = (outer >= 0) & (outer < count)
    for axis in range(3 if len(inner) else 0):
        low, high = _ranges(surface.corners[:, :, axis].ravel(), surface.shells.repeat(3), count)
        overhang = np.maximum(low[outer % count] - low[inner], high[inner] - high[outer % count])
        is_within &= overhang <= surface.round_off
    return is_within
