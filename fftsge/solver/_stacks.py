"""Many small matrices at once, as arrays [row, column, matrix], so that the loops vectorise across them."""

import numpy as np

from fftsge._runtime import kernel
from fftsge.cell import Floats


@kernel
def _sweep(a: Floats) -> None:
    size, count = a.shape[1:]
    factors = np.empty(count)
    for k in range(size):
        for v in range(count):
            factors[v], a[k, k, v] = 1 / a[k, k, v], 1.0
        for j in range(size):
            for v in range(count):
                a[k, j, v] *= factors[v]
        for i in range(size):
            for v in range(count if i != k else 0):
                factors[v], a[i, k, v] = a[i, k, v], 0.0
            for j in range(size if i != k else 0):
                target, source = a[i, j], a[k, j]
                for v in range(count):
                    target[v] -= factors[v] * source[v]


def inverses(matrices: Floats) -> Floats:
    """Of symmetric positive definite ones, by Gauss and Jordan."""
    _sweep(swept := np.array(matrices, order="C"))
    return (swept + swept.swapaxes(0, 1)) / 2


@kernel
def _add_products(matrices: Floats, vectors: Floats, out: Floats) -> None:
    """out[p, i] += matrices[i, j] vectors[p, j], for each matrix."""
    for p in range(len(out)):
        for i in range(len(matrices)):
            for j in range(matrices.shape[1]):
                target, factor, source = out[p, i], matrices[i, j], vectors[p, j]
                for v in range(len(target)):
                    target[v] += factor[v] * source[v]


def products(matrices: Floats, vectors: Floats) -> Floats:
    """[p, row, matrix] from vectors [p, column, matrix]."""
    _add_products(matrices, vectors, out := np.zeros((len(vectors), len(matrices), matrices.shape[2])))
    return out
