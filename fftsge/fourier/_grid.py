"""The periodic grid. This module alone owns wavevectors and Nyquist modes."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fftsge.errors import InputError


def as_lengths(lengths: ArrayLike, dim: int, name: str) -> NDArray[np.float64]:
    """One positive length per axis, from one number or from `dim` numbers."""
    try:
        values = np.array(lengths, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape not in ((), (1,), (dim,)) or not np.all(np.isfinite(values) & (values > 0)):
        raise InputError(f"Expected {name} to be one positive number or {dim}, one per axis; got {lengths!r}.")
    return np.broadcast_to(values, (dim,)).copy()


def as_lattice(lattice: ArrayLike, dim: int) -> NDArray[np.float64]:
    """The lattice vectors as the rows of a [d, d] array, checked to span the space."""
    try:
        vectors = np.array(lattice, dtype=float)
    except (TypeError, ValueError):
        vectors = np.array(np.nan)
    if vectors.shape != (dim, dim) or not np.isfinite(vectors).all():
        raise InputError(f"Expected the lattice to be {dim} vectors of {dim} finite numbers each; got {lattice!r}.")
    norms = np.linalg.norm(vectors, axis=1)
    if not norms.all() or abs(np.linalg.det(vectors / norms[:, None])) < 1e-6:
        raise InputError(f"Expected independent lattice vectors; {vectors.tolist()} enclose no volume. Check them.")
    return vectors


def mode_numbers(count: int, half: bool = False) -> NDArray[np.int64]:
    """Signed mode numbers of an axis in FFT order; with `half`, those that a real transform keeps."""
    if half:
        return np.arange(count // 2 + 1)
    return (np.arange(count) + count // 2) % count - count // 2


def is_nyquist(count: int, half: bool = False) -> NDArray[np.bool_]:
    """Marks the mode of an even axis whose sign is ambiguous."""
    return 2 * np.abs(mode_numbers(count, half)) == count


def multiplicity(count: int) -> NDArray[np.float64]:
    """How many modes of the full spectrum each mode of a halved axis stands for."""
    return np.where((mode_numbers(count, half=True) == 0) | is_nyquist(count, half=True), 1.0, 2.0)


class Grid:
    """`shape` points, evenly spread along the lattice vectors (the rows of `lattice`) from the origin.

    A half spectrum is that of a real transform: its last axis has `shape[-1] // 2 + 1` modes.
    """

    def __init__(self, shape: Sequence[int], lattice: ArrayLike) -> None:
        self.shape = tuple(int(count) for count in shape)
        self.dim = len(self.shape)
        self.size = math.prod(self.shape)
        self.lattice = as_lattice(lattice, self.dim)
        self.volume = abs(float(np.linalg.det(self.lattice)))
        self.steps = self.lattice / np.array(self.shape)[:, None]  # rows: the edges of a voxel
        self.reciprocal = 2 * np.pi * np.linalg.inv(self.lattice).T  # rows: b_i . a_j = 2 pi delta_ij

    @property
    def is_box(self) -> bool:
        """Whether each lattice vector lies along its own coordinate axis."""
        return np.count_nonzero(self.lattice) == np.count_nonzero(np.diag(self.lattice)) == self.dim

    @property
    def points(self) -> NDArray[np.float64]:
        """Coordinates, [*shape, d]."""
        return self._combine([np.arange(count) for count in self.shape], self.steps)

    @property
    def multiplicity(self) -> NDArray[np.float64]:
        """Parseval weights along the last axis of the half spectrum."""
        return multiplicity(self.shape[-1])

    def wavevectors(self, half: bool = True) -> NDArray[np.float64]:
        """Wavevectors in FFT order, [*spectrum, d]."""
        return self._combine([mode_numbers(count, halved) for count, halved in self._axes(half)], self.reciprocal)

    def nyquist(self, half: bool = True) -> NDArray[np.bool_]:
        """Marks the modes that are Nyquist modes along any axis, [*spectrum]."""
        marks = [is_nyquist(count, halved) for count, halved in self._axes(half)]
        return np.logical_or.reduce(np.meshgrid(*marks, indexing="ij"))

    def remove_nyquist(self, values: NDArray[np.inexact]) -> None:
        """Take those modes out of values [..., *shape], in place and without a transform."""
        for axis, count in enumerate(self.shape, -self.dim):
            if count % 2 == 0:
                signs = np.resize([1.0, -1.0], count).reshape(-1, *[1] * (-1 - axis))
                values -= signs * (signs * values).mean(axis, keepdims=True)

    def _axes(self, half: bool) -> list[tuple[int, bool]]:
        return [(count, half and axis == self.dim - 1) for axis, count in enumerate(self.shape)]

    @staticmethod
    def _combine(numbers: Sequence[NDArray[np.int64]], vectors: NDArray[np.float64]) -> NDArray[np.float64]:
        total = np.zeros((*map(len, numbers), len(vectors)))
        for along, vector in zip(np.meshgrid(*numbers, indexing="ij", sparse=True), vectors, strict=True):
            total += along[..., None] * vector
        return total
