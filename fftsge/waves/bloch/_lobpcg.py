"""The lowest eigenpairs of K x = lambda M x by locally optimal block preconditioned conjugate gradients.

SciPy's `lobpcg` does not serve: it needs M definite and five unknowns for each vector, and its absolute accuracy
loses the acoustic branches near k = 0. Here K and M may each be singular, so vectors are orthonormal in K + M.
"""

from collections.abc import Callable

import numpy as np

from fftsge.cell import Floats
from fftsge.errors import ConvergenceError
from fftsge.fourier import run_parallel
from fftsge.solver import BlochOperator, Complex, dots

_DEPENDENT = 1e-10  # squared sine of the angle under which a vector adds nothing to a basis
_GRADING = 1e-4
_REFRESH_EVERY = 10
_PATIENCE = 80  # iterations before the corrections are strengthened
_GAP = 1.1  # the block grows until its top eigenvalue is this far above the wanted ones
_HIDDEN = 0.02  # the most that a settled vector can hold of a mode below the wanted ones
_COLUMNS = 1024  # of the basis at a time, so that they stay in the cache


def lowest_modes(
    pencil: BlochOperator, start: Complex, wanted: int, block: int, tol: float, max_iterations: int
) -> tuple[Floats, Complex]:
    """The `wanted` lowest eigenvalues, and at least `block` Ritz vectors if the span of `start` holds as many.

    A mode is converged when its residual's energy is at most tol^2 times its own. The vectors above the wanted
    ones must settle too, as far as shows that they are not on their way down to a mode that is still missing.
    """
    basis = _Basis(pencil, start.shape[1])
    basis.extend(start, room=3 * block)
    size, largest_block = len(start), 2 * block
    worst, to_confirm = np.inf, False
    for iteration in range(max_iterations + 1):
        if iteration == _PATIENCE:
            pencil.strengthen()
        size = basis.rayleigh_ritz(size, block)
        is_periodic_check = iteration % _REFRESH_EVERY == _REFRESH_EVERY - 1
        if is_fresh := to_confirm or is_periodic_check:
            basis.refresh(None if to_confirm else size)
        x, kx, mx = basis.rows[:, :size]
        energies = np.maximum(dots(x, kx), 0)
        values = energies / np.maximum(dots(x, mx), _DEPENDENT**2)
        residuals = mx * -values[:, None]
        residuals += kx
        corrections = pencil.corrections(residuals, values[min(wanted, size - 1)] / 4)
        gaps = 1 - values[wanted - 1] / np.maximum(values, max(values[wanted - 1], 1e-300))
        misses = dots(residuals, corrections) / (np.maximum(tol, _HIDDEN * gaps) ** 2 * energies + pencil.round_off(x))
        worst = misses.max()
        if worst <= 1 and is_fresh:
            return np.sort(values[:wanted]), x.copy()
        if is_periodic_check and values[-1] < _GAP * values[wanted - 1]:
            block = min(block + 2, largest_block)
        if not (to_confirm := worst <= 1):
            basis.extend(basis.orthogonal(corrections[misses > 1]), room=3 * block)
    raise ConvergenceError(
        f"The Bloch modes did not converge in {max_iterations} iterations: the residual is {tol * np.sqrt(worst):.1e}, "
        f"and tol is {tol:g}. Raise max_iterations or tol, or make a nearly empty phase VOID."
    )


class _Basis:
    """Vectors with their products, changed in place because they are most of the memory."""

    def __init__(self, pencil: BlochOperator, unknowns: int) -> None:
        self._pencil = pencil
        self.rows = self._store = np.empty((3, 0, unknowns), complex)  # the vectors, K times them, M times them
        self._grams = np.empty((2, 0, 0), complex)  # in K and in M, of as many of the first vectors as are known

    def extend(self, vectors: Complex, room: int) -> None:
        old, new = self.rows.shape[1], self.rows.shape[1] + len(vectors)
        if new > self._store.shape[1]:
            self._store = np.empty((3, max(new, room), vectors.shape[1]), complex)
            self._store[:, :old] = self.rows
        self.rows = self._store[:, :new]
        self.rows[0, old:] = vectors
        self._pencil.multiply(self.rows[:, old:])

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

    def rayleigh_ritz(self, previous: int, block: int) -> int:
        """Become the lowest Ritz vectors, whose number is returned, then the ways they left the first `previous`."""
        known, count = self._grams.shape[1], self.rows.shape[1]
        grams = np.empty((2, count, count), complex)
        grams[:, :known, :known] = self._grams
        grams[:, known:] = self._summed(lambda at: self.rows[0, known:, at].conj() @ self.rows[1:, :, at].mT)
        grams[:, :known, known:] = grams[:, known:, :known].conj().mT
        metric = grams.sum(axis=0)
        ritz = _graded_eigenvectors(grams[0], _orthonormal(metric))
        modes, rest = ritz[:, :block], ritz[:, block:]
        moves = rest.conj().T @ metric[:, previous:] @ modes[previous:]
        mixture = np.hstack([modes, rest @ moves @ _orthonormal(moves.conj().T @ moves)]).T.copy()

        def mix(at: slice) -> int:
            self.rows[:, : len(mixture), at] = mixture @ self.rows[:, :, at]
            return 0

        self._summed(mix)
        self.rows, self._grams = self.rows[:, : len(mixture)], mixture.conj() @ grams @ mixture.T
        return modes.shape[1]

    def _summed(self, work: Callable[[slice], Complex | int]) -> Complex:
        """The sum of `work` over runs of columns, which the threads share."""
        runs = [slice(at, at + _COLUMNS) for at in range(0, self.rows.shape[2], _COLUMNS)]
        threads = self._pencil.threads
        return np.asarray(sum(run_parallel(lambda thread: sum(map(work, runs[thread::threads])), threads)))


def _orthonormal(gram: Complex) -> Complex:
    """Columns that combine the vectors of a Gram matrix into an orthonormal basis of their span."""
    norms = np.sqrt(np.maximum(gram.diagonal().real, 0))
    scales = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    values, vectors = np.linalg.eigh(scales[:, None] * gram * scales)
    kept = values > _DEPENDENT
    return scales[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def _graded_eigenvectors(matrix: Complex, columns: Complex) -> Complex:
    """Eigenvectors in the span of `columns`, ascending. Small ones are solved again, free of the large ones' error."""
    values, vectors = np.linalg.eigh(columns.conj().T @ matrix @ columns)
    columns = columns @ vectors
    small = np.count_nonzero(values < _GRADING * values[-1])
    if 1 < small < len(values):
        columns[:, :small] = _graded_eigenvectors(matrix, columns[:, :small])
    return columns
