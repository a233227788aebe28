"""A two-level correction for the Bloch problem, for what the Green operator misses: soft phases and slender struts."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from fftsge.waves._bloch_lobpcg import Complex, Floats

_MOST_NODES = {2: 20_000, 3: 750}  # keeps the factorisation about as cheap as the iterations
_JACOBI = 0.5
_REGULARISATION = 1e-12  # two coarse functions can coincide on the solid


def coarse_shape(shape: tuple[int, ...]) -> list[int]:
    """Nodes along each axis: at most every second one, and under 3 or a multiple of 3, as the probing needs."""
    for step in itertools.count(2, 0.25):
        counts = [3 * max(int(count / step / 3), 1) if count >= 3 else count for count in shape]
        if np.prod(counts) <= _MOST_NODES[max(sum(count > 3 for count in counts), 2)]:
            break
    return counts


def _interpolation(fine: int, coarse: int, phase: float) -> scipy.sparse.csr_array:
    """Hat functions along one axis, [fine, coarse]. They are linear in p exp(i k.x), as rigid motions are."""
    knots = np.arange(coarse + 1) * fine // coarse
    nodes = np.arange(fine)
    left = np.searchsorted(knots, nodes, "right") - 1
    ends = np.stack([left, left + 1])
    offsets = nodes - knots[ends]
    values = (1 - abs(offsets) / np.diff(knots)[left]) * np.exp(-1j * phase * offsets / fine)
    hats = scipy.sparse.csr_array((values.ravel(), (np.tile(nodes, 2), ends.ravel() % coarse)), shape=(fine, coarse))
    hats.eliminate_zeros()
    return hats


class CoarseCorrection:
    """A direct solve of K + shift M on a coarser grid, plus a Jacobi step with `diagonals` [2, nodes] of K and M.

    Vectors hold each component at the flat indices `nodes` of `shape`. `phases` [d] are k . a for each lattice vector.
    """

    def __init__(
        self,
        multiply: Callable[[Complex], None],
        shape: tuple[int, ...],
        nodes: np.ndarray,
        phases: Floats,
        diagonals: Floats,
    ) -> None:
        dim, counts = len(shape), coarse_shape(shape)
        hats = functools.reduce(
            functools.partial(scipy.sparse.kron, format="csr"), map(_interpolation, shape, counts, phases)
        )
        self._spread = scipy.sparse.block_diag([hats[nodes]] * dim, format="csr")
        self._gather = self._spread.conj().T
        self._matrices = self._probe(multiply, counts)
        self._diagonals, self._shift = np.tile(diagonals, dim), np.inf

    def _probe(self, multiply: Callable[[Complex], None], counts: list[int]) -> list[scipy.sparse.csc_array]:
        """The coarse K and M. Coarse functions three nodes apart meet no common one, so they share a product."""
        dim, size = len(counts), int(np.prod(counts))
        places = np.indices(counts).reshape(dim, -1)
        periods = np.minimum(counts, 3)[:, None]
        rows, columns, values = np.empty((3, 1, self._spread.shape[0]), complex), [], []
        for colour, component in itertools.product(np.ndindex(*periods[:, 0]), range(dim)):
            steps = (np.array(colour)[:, None] - places + 1) % periods - 1
            nearest = component * size + np.ravel_multi_index(tuple(places + steps), counts, mode="wrap")
            rows[0, 0] = self._spread @ (np.bincount(nearest, minlength=dim * size) > 0)
            multiply(rows)
            columns.append(np.tile(nearest, dim))
            values.append(self._gather @ rows[1:, 0].T)
        at = np.tile(np.arange(dim * size), len(columns)), np.concatenate(columns)
        return [scipy.sparse.csc_array((entries, at), shape=(dim * size,) * 2) for entries in np.concatenate(values).T]

    def __call__(self, residuals: Complex, shift: float) -> Complex:
        """The corrections for the rows of `residuals`. The shift is followed only roughly."""
        if not 0.1 < shift / self._shift < 10:
            self._factorise(shift)
        coarse = self._gather @ residuals.T
        coarse[self._used] = self._factor.solve(coarse[self._used])
        return (self._spread @ coarse).T + residuals * self._jacobi

    def _factorise(self, shift: float) -> None:
        matrix = self._matrices[0] + shift * self._matrices[1]
        self._used = np.flatnonzero(matrix.diagonal().real > 0)
        matrix = matrix[self._used][:, self._used]
        matrix.setdiag(matrix.diagonal().real * (1 + _REGULARISATION))
        options = {"SymmetricMode": True}
        self._factor = scipy.sparse.linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        self._jacobi, self._shift = _JACOBI / (self._diagonals[0] + shift * self._diagonals[1]), shift
