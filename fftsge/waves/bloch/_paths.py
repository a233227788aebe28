"""The first Brillouin zone, and the paths through it along which band diagrams are drawn."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fftsge.errors import InputError
from fftsge.fourier import as_lattice

Floats = NDArray[np.float64]

_TYPED = 1e-3  # a lattice typed to three or four digits, such as (0.5, 0.866), still has its symmetry


@dataclass(frozen=True, eq=False)
class BrillouinPath:
    """Wavevectors `k[n, d]` and the `distance[n]` along the path to each. Corners are at `ticks`, named `labels`."""

    k: Floats
    distance: Floats
    ticks: Floats
    labels: tuple[str, ...]


def brillouin_path(lattice: ArrayLike, points: int = 60) -> BrillouinPath:
    """A path of `points` wavevectors, its corners among them, for lattice vectors given as rows [d, d].

    It runs Γ X M Γ for a square lattice, Γ M K Γ for a hexagonal one, and Γ X M Γ R X for a simple cubic one. For any
    other it runs Γ X S Y Γ, and in 3D on to Z R Γ. There X, Y and Z are half of the shortest reciprocal vectors, and S
    and R are X + Y and X + Y + Z brought into the first zone.
    """
    dim = 3 if isinstance(lattice, np.ndarray | list | tuple) and np.iterable(lattice) and len(lattice) == 3 else 2
    labels, named = _corners(_reduced_reciprocal(as_lattice(lattice, dim)))
    if isinstance(points, bool) or not isinstance(points, Integral) or points < len(labels):
        raise InputError(
            f"Expected points to be a whole number from {len(labels)}, the path's corners; got {points!r}."
        )
    corners = np.array([named.get(label, np.zeros(dim)) for label in labels])
    ticks = np.append(0.0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    at_corners = np.rint(ticks / ticks[-1] * (points - len(labels))) + np.arange(len(labels))
    distance = np.interp(np.arange(points), at_corners, ticks)
    k = np.stack([np.interp(np.arange(points), at_corners, component) for component in corners.T], axis=-1)
    return BrillouinPath(k, distance, ticks, tuple(labels))


def zone_radius(lattice: Floats, directions: Floats) -> Floats:
    """The wavenumber at which each unit vector of `directions[..., d]` leaves the first zone."""
    neighbours = _neighbours(_reduced_reciprocal(lattice))
    return 0.5 / (directions @ neighbours.T / (neighbours**2).sum(axis=1)).max(axis=-1)


def _neighbours(basis: Floats) -> Floats:
    """The lattice points round the origin. For a reduced basis they include all that bound the zone."""
    return np.array([steps for steps in itertools.product((0, 1, -1), repeat=len(basis)) if any(steps)]) @ basis


def _shortest(vector: Floats, shifts: Floats) -> Floats:
    """`vector`, moved by `shifts` for as long as that makes it clearly shorter."""
    while True:
        moved = min(vector + shifts, key=np.linalg.norm)
        if np.linalg.norm(moved) > (1 - 2 * _TYPED) * np.linalg.norm(vector):
            return vector
        vector = moved


def _reduced_reciprocal(lattice: Floats) -> Floats:
    """The shortest basis of the reciprocal lattice. One that is already shortest keeps its order and signs."""
    basis, previous = 2 * np.pi * np.linalg.inv(lattice).T, np.empty(0)
    while not np.array_equal(basis, previous):
        previous = basis.copy()
        for row in range(len(basis)):
            others = np.delete(basis, row, axis=0)
            leap = np.rint(np.linalg.lstsq(others.T, basis[row])[0]) @ others
            basis[row] = _shortest(basis[row], np.vstack([_neighbours(others), -leap]))
    return basis


def _corners(basis: Floats) -> tuple[str, dict[str, Floats]]:
    """The path's labels, and the wavevector of each but Γ."""
    metric = basis @ basis.T / (basis[0] @ basis[0])
    x, y, z = basis[0] / 2, basis[1] / 2, basis[-1] / 2
    if np.allclose(metric, np.eye(len(basis)), rtol=0, atol=2 * _TYPED):
        return "ΓXMΓ" if len(basis) == 2 else "ΓXMΓRX", {"X": x, "M": x + y, "R": x + y + z}
    if len(basis) == 2 and np.allclose(abs(metric), [[1, 0.5], [0.5, 1]], rtol=0, atol=2 * _TYPED):
        beside = y if metric[0, 1] > 0 else x + y
        return "ΓMKΓ", {"M": x, "K": 2 / 3 * (x + beside)}
    s, r = (_shortest(corner, _neighbours(basis)) for corner in (x + y, x + y + z))
    return "ΓXSYΓ" if len(basis) == 2 else "ΓXSYΓZRΓ", {"X": x, "Y": y, "Z": z, "S": s, "R": r}
