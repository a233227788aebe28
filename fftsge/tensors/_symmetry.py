"""The symmetry class of a stiffness, in whatever orientation it comes."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors._forms import as_stiffness, from_mandel, to_mandel, voigt_pairs


def _about_z(fold: int, dim: int = 3) -> np.ndarray:
    cos, sin = np.cos(2 * np.pi / fold), np.sin(2 * np.pi / fold)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:dim, :dim]


_MIRROR_X = np.diag([-1.0, 1, 1])
_CYCLE_AXES = np.roll(np.eye(3), 1, axis=0)
# Generators of each class in its own axes, most symmetric first.
# A fourth-order tensor with a five-fold axis is unchanged by every turn about it.
_CLASSES = {
    2: {
        "isotropic": [_about_z(5, 2)],
        "square": [_about_z(4, 2), _MIRROR_X[:2, :2]],
        "orthotropic": [_MIRROR_X[:2, :2]],
        "anisotropic": [np.eye(2)],
    },
    3: {
        "isotropic": [_about_z(5), _CYCLE_AXES],
        "cubic": [_about_z(4), _CYCLE_AXES],
        "transversely isotropic": [_about_z(5)],
        "tetragonal": [_about_z(4), _MIRROR_X],
        "trigonal": [_about_z(3), _MIRROR_X],
        "orthotropic": [_about_z(2), _MIRROR_X],
        "monoclinic": [_about_z(2)],
        "triclinic": [np.eye(3)],
    },
}
_SAMPLES, _STARTS, _NEWTON_STEPS = 2000, 48, 30
_LONGEST_STEP = 0.2  # radians; the distance has four waves a turn, so a longer step can leave its valley


@dataclass(frozen=True, eq=False)
class SymmetryClass:
    """The most symmetric class that a stiffness C comes close to.

    distance: |C - nearest| / |C| in the Frobenius norm.
    axes: [d, d], the class's own axes as rows, so that `rotate(C, axes)` has the textbook pattern. In 3D the last row
        is the special axis of the transversely isotropic, tetragonal, trigonal and monoclinic classes.
    nearest: [d, d, d, d], the closest stiffness of the class, in the original axes.
    distances: the distance to every class, most symmetric first.
    """

    name: str
    distance: float
    axes: np.ndarray
    nearest: np.ndarray
    distances: dict[str, float]

    def __str__(self) -> str:
        return f"{self.name}, at a distance of {100 * self.distance:.2f} %"


def symmetry_class(stiffness: ArrayLike, *, tolerance: float = 0.01) -> SymmetryClass:
    """The class with the fewest constants that, in some orientation, is within a relative distance `tolerance`.

    `stiffness` is a tensor [d, d, d, d] or a Voigt matrix, and may be singular.
    """
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError(f"Expected a tolerance between 0 and 1, such as 0.01 for 1 %, got {tolerance!r}.")
    tensor = as_stiffness(stiffness)
    dim, mandel = len(tensor), to_mandel(tensor)
    fits = fits_by_class(tensor)
    distances = {name: distance for name, (distance, _) in fits.items()}
    name = most_symmetric(distances, dim, tolerance)
    distance, axes = fits[name]
    turn = _mandel_rotations(axes)
    defect = (_defect(dim, name) @ _turned(mandel, axes)).reshape(mandel.shape)
    return SymmetryClass(name, distance, axes, from_mandel(mandel - turn.T @ defect @ turn), distances)


def fits_by_class(tensor: np.ndarray) -> dict[str, tuple[float, np.ndarray]]:
    """The least relative distance of a tensor [d, d, d, d] from each class, and the axes that give it."""
    dim, mandel = len(tensor), to_mandel(tensor)
    norm = np.linalg.norm(mandel) or 1.0
    return {name: _best_orientation(mandel / norm, _defect(dim, name), dim) for name in _CLASSES[dim]}


def most_symmetric(distances: dict[str, float], dim: int, tolerance: float) -> str:
    """Of the classes within `tolerance`, that with the fewest constants."""
    return max(
        (name for name in distances if distances[name] <= tolerance),
        key=lambda name: (round(np.trace(_defect(dim, name))), -distances[name]),
    )


def distance_from_isotropy(tensor: np.ndarray) -> float:
    """The one distance that needs no search."""
    mandel = to_mandel(tensor).ravel()
    return float(np.linalg.norm(mandel @ _defect(len(tensor), "isotropic")) / np.linalg.norm(mandel))


@functools.cache
def _mandel_basis(dim: int) -> np.ndarray:
    basis = np.zeros((len(voigt_pairs(dim)), dim, dim))
    for index, (i, j) in enumerate(voigt_pairs(dim)):
        basis[index, i, j] = basis[index, j, i] = 1 if i == j else 0.5**0.5
    return basis.reshape(len(basis), -1)


def _mandel_rotations(rotations: np.ndarray) -> np.ndarray:
    dim = rotations.shape[-1]
    products = np.einsum("...ia,...jb->...ijab", rotations, rotations).reshape(*rotations.shape[:-2], dim**2, dim**2)
    return _mandel_basis(dim) @ products @ _mandel_basis(dim).T


def _turned(mandel: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """The flattened Mandel matrix after each rotation."""
    turns = _mandel_rotations(rotations)
    return (turns @ mandel @ turns.mT).reshape(*rotations.shape[:-2], -1)


@functools.cache
def _defect(dim: int, name: str) -> np.ndarray:
    """The projector from a flattened Mandel matrix onto its symmetric part that the class does not allow."""
    turns = _mandel_rotations(np.array(_CLASSES[dim][name]))
    size = turns.shape[-1]
    identity = np.eye(size**2)
    symmetrise = (identity + identity.reshape(size, size, -1).swapaxes(0, 1).reshape(identity.shape)) / 2
    changes = np.concatenate([(np.kron(turn, turn) - identity) @ symmetrise for turn in turns])
    _, values, vectors = np.linalg.svd(changes, full_matrices=False)
    forbidden = vectors[values > 1e-8]
    return forbidden.T @ forbidden


@functools.cache
def _spins(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The infinitesimal rotations, acting on vectors and on flattened Mandel matrices."""
    unit, basis = np.eye(dim), _mandel_basis(dim)
    spins = [np.outer(a, b) - np.outer(b, a) for a, b in itertools.combinations(unit, 2)]

    def on_matrices(spin: np.ndarray) -> np.ndarray:
        return np.kron(spin, np.eye(len(spin))) + np.kron(np.eye(len(spin)), spin)

    return np.array(spins), np.array([on_matrices(basis @ on_matrices(spin) @ basis.T) for spin in spins])


@functools.cache
def _frames(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The rotations that only rename the axes, and a fixed sample of all rotations."""
    unit = np.eye(dim)
    signed = np.array(
        [np.diag(s) @ p for p in itertools.permutations(unit) for s in itertools.product((1, -1), repeat=dim)]
    )
    sample = np.linalg.qr(np.random.default_rng(0).normal(size=(_SAMPLES, dim, dim))).Q
    sample[:, 0] *= np.sign(np.linalg.det(sample))[:, None]
    return signed[np.linalg.det(signed) > 0], sample


def _best_orientation(mandel: np.ndarray, defect: np.ndarray, dim: int) -> tuple[float, np.ndarray]:
    """The least distance to a class over all orientations, and the axes that give it."""

    def distances(frames: np.ndarray) -> np.ndarray:
        return np.linalg.norm(_turned(mandel, frames) @ defect, axis=-1)

    renamings, sample = _frames(dim)
    frames = np.concatenate([renamings, sample[np.argsort(distances(sample))[:_STARTS]]])
    for _ in range(_NEWTON_STEPS):
        frames = _newton_step(mandel, defect, frames)
    # Of equally good axes, those closest to x, y, z are the easiest to read.
    frames = np.concatenate([renamings, (renamings[:, None] @ frames).reshape(-1, dim, dim)])
    found = distances(frames)
    best = np.argmax(np.where(found <= found.min() + 1e-13, np.trace(frames, axis1=1, axis2=2), -np.inf))
    return float(found[best]), frames[best]


def _newton_step(mandel: np.ndarray, defect: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Turn each frame downhill in the squared distance."""
    dim = frames.shape[-1]
    spins, actions = _spins(dim)
    turned = _turned(mandel, frames)
    residual = turned @ defect
    slopes = (turned @ actions.mT).swapaxes(0, 1)
    bending = (residual @ actions).swapaxes(0, 1) @ slopes.mT
    curvatures, directions = np.linalg.eigh(slopes @ defect @ slopes.mT + (bending + bending.mT) / 2)
    # Absolute curvatures lead away from saddles; the floor keeps a free turn about an axis from drifting on round-off.
    curvatures = np.abs(curvatures) + 1e-9 * np.abs(curvatures).max(axis=-1, keepdims=True) + 1e-24
    step = -(directions @ (directions.mT @ slopes @ residual[..., None] / curvatures[..., None]))[..., 0]
    step *= _LONGEST_STEP / np.maximum(np.linalg.norm(step, axis=-1, keepdims=True), _LONGEST_STEP)
    half = np.tensordot(step, spins, axes=1) / 2
    return np.linalg.solve(np.eye(dim) - half, np.eye(dim) + half) @ frames  # Cayley's map: exactly orthogonal
