"""What the generators share: checks of options, default materials, and the rules of a staircase."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Integral, Real

import numpy as np

from fftsge._runtime import check_memory
from fftsge.cell._materials import VOID, Isotropic, Material
from fftsge.errors import InputError

Phases = Mapping[int, Material]

_UNIT = Isotropic(young=1.0, poisson=0.3, density=1.0)
COMPOSITE: Phases = {0: _UNIT, 1: Isotropic(young=10.0, poisson=0.2, density=3.0)}
POROUS: Phases = {0: VOID, 1: _UNIT}

_BYTES_A_VOXEL = 48
# "fcc" does not name the octet: a lattice of that name has struts on the faces only.
_OTHER_NAMES = {
    "simple": ("sc", "simple-cubic"),
    "cubic": ("sc", "simple-cubic"),
    "body-centred": ("bcc", "body-centred-cubic"),
    "face-centred": ("fcc", "face-centred-cubic"),
    "octet": ("octet-truss",),
    "kelvin": ("tetrakaidecahedron", "truncated-octahedron"),
}


class Default(float):
    """A default value that can be told from the same value given."""


def check_integer(name: str, value: object, lowest: int, highest: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        span = f"of at least {lowest}" if highest == math.inf else f"from {lowest} to {highest}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def check_between(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        span = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:.4g}, both excluded"
        raise InputError(f"{name} must be a number {span}, not {value!r}.")


def chosen(name: str, value: object, choices: Collection[str]) -> str:
    """The choice that `value` names, in any of its spellings."""
    if isinstance(value, str):
        word = re.sub(r"[-_\s]+", "-", value.strip().lower()).replace("centered", "centred")
        for choice in choices:
            if word == choice or word in _OTHER_NAMES.get(choice, ()):
                return choice
    raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_grid(resolution: int, dim: int, bytes_a_voxel: int = _BYTES_A_VOXEL) -> None:
    check_integer("resolution", resolution, 2)
    check_integer("dim", dim, 2, 3)
    check_memory(bytes_a_voxel * int(resolution) ** int(dim), f"A cell of {resolution}^{dim}", "Lower the resolution.")


def centres(resolution: int, dim: int) -> tuple[np.ndarray, ...]:
    """Open grids of the voxel centres, in half voxels from the middle of the cell. Integers keep every symmetry."""
    return np.ix_(*[2 * np.arange(resolution, dtype=np.int64) + 1 - resolution] * dim)


def snapped(bound: float) -> float:
    """A bound on integers, rid of the round-off that would decide on which side of it a tie falls."""
    return float(f"{bound:.12g}")


def lowest_fraction(level: np.ndarray, fraction: float) -> np.ndarray:
    """The mask of the lowest values whose share is nearest to `fraction`. Equal values stay together."""
    rank = min(int(fraction * level.size), level.size - 1)
    cut = np.partition(level, rank, axis=None)[rank]
    return min(level < cut, level <= cut, key=lambda mask: abs(mask.mean() - fraction))
