"""The vectors among which block conjugate gradients look for the next modes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fftsge.fourier import run_parallel
from fftsge.solver import BlochOperator, Complex

_DEPENDENT, _DEPENDENT_IN_SINGLE = 1e-10, 1e-4  # squared sine of the angle under which a vector adds nothing to a basis
_GRADING = 1e-4
_COLUMNS = 1024  # of the basis at a time, so that they stay in the cache


class Basis:
    """Vectors with their products, changed in place because they are most of the memory."""

    def __init__(self, pencil: BlochOperator, unknowns: int) -> None:
        self._pencil = pencil
        self.is_fresh, self._is_mixed = False, False  # fresh products are as good as if just taken
        self.rows = self._store = np.empty((3, 0, unknowns), complex)  # the vectors, K times them, M times them
        self._grams = np.empty((2, 0, 0), complex)  # in K and in M, of as many of the first vectors as are known

    def extend(self, vectors: Complex, room: int) -> None:
        old, new = self.rows.shape[1], self.rows.shape[1] + len(vectors)
        if new > self._store.shape[1]:
            self._store = np.empty((3, max(new, room), vectors.shape[1]), complex)
            self._first(old, self.rows.dtype.type)[...] = self.rows
        self.rows = self._first(new, self.rows.dtype.type)
        self.rows[0, old:] = vectors
        self._pencil.multiply(self.rows[:, old:])

    def _first(self, count: int, dtype: type[np.complexfloating]) -> np.ndarray:
        return self._store.view(dtype)[:, :count, : self._store.shape[2]]

    @property
    def is_single(self) -> bool:
        return bool(self.rows.dtype == np.complex64)

    def change_precision(self, dtype: type[np.complexfloating]) -> None:
        """A vector in single precision lies in the first half of its own place."""
        old, self.rows = self.rows, self._first(self.rows.shape[1], dtype)
        for index in np.ndindex(old.shape[:2]):
            self.rows[index] = old[index].copy()
        if not self.is_single:
            self.refresh(None)
            self._is_mixed = False

    def refresh(self, count: int | None) -> None:
        """Take the products of the first `count` vectors anew: updated by recurrence, they drift from the true ones."""
        self._pencil.multiply(self.rows[:, :count])
        self._grams = self._grams[:, :0, :0]

    def orthogonal(self, vectors: Complex) -> Complex:
        """`vectors`, with their parts along the basis taken out in place."""
        overlaps = self._summed(lambda at: self.rows[1:, :, at] @ vectors[:, at].conj().T).sum(axis=0).conj().T

        def remove(at: slice) -> int:
            vectors[:, at] -= overlaps @ self.rows[0, :, at]
            return 0

        self._summed(remove)
        return vectors

    def rayleigh_ritz(self, previous: int, block: int, is_open: NDArray[np.bool_]) -> int:
        """Become the lowest Ritz vectors, whose number is returned, then how the open ones left the `previous`."""
        known, count = self._grams.shape[1], self.rows.shape[1]
        grams = np.empty((2, count, count), complex)
        grams[:, :known, :known] = self._grams
        grams[:, known:] = self._summed(lambda at: self.rows[0, known:, at].conj() @ self.rows[1:, :, at].mT)
        grams[:, :known, known:] = grams[:, known:, :known].conj().mT
        metric, least = grams.sum(axis=0), _DEPENDENT_IN_SINGLE if self.is_single else _DEPENDENT
        ritz = _graded_eigenvectors(grams[0], _orthonormal(metric, least))
        modes, rest = ritz[:, :block], ritz[:, block:]
        moves = rest.conj().T @ metric[:, previous:] @ modes[previous:]
        if len(is_open) == modes.shape[1]:
            moves = moves[:, is_open]
        cancels = (metric.diagonal().real @ abs(modes) ** 2).max() > 4
        self.is_fresh, self._is_mixed = not (self._is_mixed or cancels), True
        mixture = np.hstack([modes, rest @ moves @ _orthonormal(moves.conj().T @ moves)]).T.copy()
        factors = mixture.astype(self.rows.dtype)

        def mix(at: slice) -> int:
            self.rows[:, : len(mixture), at] = factors @ self.rows[:, :, at]
            return 0

        self._summed(mix)
        self.rows, self._grams = self.rows[:, : len(mixture)], mixture.conj() @ grams @ mixture.T
        return modes.shape[1]

    def _summed(self, work: Callable[[slice], Complex | int]) -> Complex:
        """The sum of `work` over runs of columns, which the threads share."""
        runs = [slice(at, at + _COLUMNS) for at in range(0, self.rows.shape[2], _COLUMNS)]
        threads = self._pencil.threads
        return np.asarray(sum(run_parallel(lambda thread: sum(map(work, runs[thread::threads])), threads)))


def _orthonormal(gram: Complex, least: float = _DEPENDENT) -> Complex:
    """Columns that combine the vectors of a Gram matrix into an orthonormal basis of their span."""
    norms = np.sqrt(np.maximum(gram.diagonal().real, 0))
    scales = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    values, vectors = np.linalg.eigh(scales[:, None] * gram * scales)
    kept = values > least
    return scales[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def _graded_eigenvectors(matrix: Complex, columns: Complex) -> Complex:
    """Eigenvectors in the span of `columns`, ascending. Small ones are solved again, free of the large ones' error."""
    values, vectors = np.linalg.eigh(columns.conj().T @ matrix @ columns)
    columns = columns @ vectors
    small = np.count_nonzero(values < _GRADING * values[-1])
    if 1 < small < len(values):
        columns[:, :small] = _graded_eigenvectors(matrix, columns[:, :small])
    return columns
