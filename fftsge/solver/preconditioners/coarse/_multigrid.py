"""A multigrid cycle for a matrix on a regular grid."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy.linalg.lapack
import scipy.sparse

from fftsge._runtime import kernel
from fftsge.cell import Floats
from fftsge.solver._layout import Integers
from fftsge.solver.preconditioners.coarse._space import LINE, Inverse, factorised, stiffened

_DIRECT_NODES = {2: 1100, 3: 600}


class Axis:
    """Linear interpolation onto the `count` + 1 nodes of an axis, from one node in about `ratio`."""

    def __init__(self, count: int, ratio: int, periodic: bool) -> None:
        self.cells = math.ceil(count / ratio)
        self.size, self.fine_size = self.cells + (not periodic), count + (not periodic)
        position = np.interp(
            np.arange(count + 1), np.arange(self.cells + 1) * count // self.cells, range(self.cells + 1)
        )
        self.low = np.minimum(position.astype(np.int64), self.cells - 1)
        self.high, self.weight = (self.low + 1) % self.size, position - self.low
        self.integrals = {orders: self._integrals(*orders) for orders in itertools.product((0, 1), repeat=2)}

    def matrix(self) -> scipy.sparse.csr_array:
        places = np.tile(np.arange(len(self.low)), 2), np.concatenate([self.low, self.high])
        return scipy.sparse.csr_array((np.concatenate([1 - self.weight, self.weight]), places))[: self.fine_size]

    def _integrals(self, first: int, second: int) -> scipy.sparse.csr_array:
        """[coarse node and its three neighbours, voxel]: as `LINE`, for the coarse shape functions."""
        low, start = self.low[:-1], self.weight[:-1]
        ends = np.stack([start, self.weight[1:] + self.low[1:] - low], axis=1)
        shapes = np.stack([1 - ends, ends], axis=1)  # [voxel, coarse end, fine end]
        values = np.einsum("vai,ij,vbj->vab", shapes, LINE[first, second], shapes)
        voxel, a, b = np.indices(values.shape)
        rows = (low[voxel] + a) % self.size * 3 + 1 + b - a
        return scipy.sparse.csr_array((values.ravel(), (rows.ravel(), voxel.ravel())), (3 * self.size, len(low)))


coarsened = functools.lru_cache(32)(Axis)


def _banded(matrix: scipy.sparse.csr_array, sizes: list[int]) -> Inverse:
    """A direct solve. Numbering each axis from both ends keeps periodic neighbours close, and so the band narrow."""
    nodes = np.arange(matrix.shape[0]).reshape(*sizes, -1)
    from_both_ends = [np.argsort(np.minimum(np.arange(size), size - 0.5 - np.arange(size))) for size in sizes]
    order = nodes[np.ix_(*from_both_ends)].transpose(*np.argsort(sizes)[::-1], len(sizes)).ravel()
    rank, entries = np.argsort(order), matrix.tocoo()
    rows, columns = rank[entries.row], rank[entries.col]
    below = rows >= columns
    band = np.zeros((len(order), (rows - columns).max() + 1))
    np.add.at(band, (columns[below], (rows - columns)[below]), entries.data[below])
    factor, failure = scipy.linalg.lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
    if failure:  # round-off has swamped the softest part
        return factorised(stiffened(matrix, 1e-10))
    return lambda load: scipy.linalg.lapack.dpbtrs(factor, load[order], lower=1)[0][rank]


@kernel
def _gauss_seidel(
    starts: Integers, columns: Integers, entries: Floats, diagonal: Floats, load: Floats, u: Floats, forward: bool
) -> None:
    for number in range(len(u)):
        row = number if forward else len(u) - 1 - number
        residual = load[row]
        for slot in range(starts[row], starts[row + 1]):
            residual -= entries[slot] * u[columns[slot]]
        u[row] += residual / diagonal[row]


def smoother(matrix: scipy.sparse.csr_array) -> Callable[[Floats, Floats, bool], None]:
    indices = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)  # unsigned ones need no check for sign
    return functools.partial(_gauss_seidel, *indices, matrix.data, matrix.diagonal())


def v_cycle(matrix: scipy.sparse.csr_array, cells: list[int], periodic: bool, is_free: bool) -> Inverse:
    """One symmetric V-cycle. `is_free` says that the matrix leaves the translations free."""
    dim, diagonal = len(cells), matrix.diagonal()
    if len(diagonal) <= dim * _DIRECT_NODES[dim]:
        node = np.arange(len(diagonal)) // dim
        anchor = scipy.sparse.diags_array(is_free * diagonal * (node == node[diagonal.argmax()]))
        return _banded(matrix + anchor, [count + (not periodic) for count in cells])
    axes = [coarsened(count, 2, periodic) for count in cells]
    factors = [*(axis.matrix() for axis in axes), scipy.sparse.eye_array(dim)]
    up = functools.reduce(lambda a, b: scipy.sparse.kron(a, b, "csr"), factors)
    up.eliminate_zeros()
    down = up.T.tocsr()
    below = v_cycle(stiffened(down @ matrix @ up, 0), [axis.cells for axis in axes], periodic, is_free)
    smooth = smoother(matrix)

    def inverse(load: Floats) -> Floats:
        smooth(load, u := np.zeros_like(load), True)
        u += up @ below(down @ (load - matrix @ u))
        smooth(load, u, False)
        return u

    return inverse
