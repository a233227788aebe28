"""The reference medium's stiffness at each wavevector, and the kernel that inverts it on the fly.

The symbol is a sum of three products of a function of the x mode and a function of the other modes. So two small
tables replace an array as large as the spectrum.
"""

import itertools
import math
from typing import Any

import numpy as np

from fftsge.fourier._plans import aligned_zeros
from fftsge.solver._bases import Basis, Singles
from fftsge.solver._lanes import Memory, loop
from fftsge.solver._scheme import Scheme


def _lower_triangle(dim: int) -> list[tuple[int, int]]:
    return [(p, q) for p in range(dim) for q in range(p + 1)]


def symbol_tables(scheme: Scheme, basis: Basis) -> tuple[Singles, Singles, float]:
    """Factors [x mode, 3] and [chunk, 3 * entries + 1, width], and the unit of their products.

    The last row of a chunk holds its Parseval weights.
    """
    dim, inverse = scheme.dim, np.linalg.inv(scheme.grid.steps)
    moduli = np.einsum("piqj,ia,jb->abpq", scheme.reference, inverse, inverse)
    largest = abs(moduli).max()
    symbols = [scheme.axis_symbols(angles) for angles in basis.angles]
    rows, columns = np.transpose(_lower_triangle(dim))
    across = np.zeros((3, len(rows), *map(len, basis.angles[1:])))
    for pair in itertools.product(range(dim), repeat=2):
        factors = math.prod(np.ix_(*(symbols[axis][pair.count(axis)] for axis in range(1, dim))))
        across[pair.count(0)] += np.multiply.outer(moduli[pair][rows, columns] / largest, factors)
    weights = np.broadcast_to(basis.weights, across.shape[2:])
    table = np.zeros((3 * len(rows) + 1, basis.chunks * basis.width))
    table[:, : basis.floats] = np.vstack([across.reshape(len(table) - 1, -1), weights.ravel()]).repeat(basis.repeats, 1)
    chunks = aligned_zeros((basis.chunks, len(table), basis.width), np.float32)
    chunks[...] = table.reshape(len(table), basis.chunks, -1).swapaxes(0, 1)
    return symbols[0].T.astype(np.float32, order="C"), chunks, largest * basis.gain / scheme.layout.size


def divide_by_symbol(dim: int, columns: Memory, along: Memory, across: Memory, energy: Memory) -> None:
    """Emit the solves of one chunk [d, x mode, width], by L D L^T, and their energies [x mode, lanes].

    A zero pivot (the mean, or a Nyquist mode that the scheme drops) gives a zero displacement.
    """
    _, count, width = columns.shape
    entries = _lower_triangle(dim)
    with loop(0, count) as mode:
        factors = [along.splat(mode * 3 + order) for order in range(3)]
        total = energy.variable()
        total.store(0, 0)
        with loop(0, width, columns.width) as at:
            matrix: dict[tuple[int, int], Any] = {
                entry: sum(f * across.load(width * (k * len(entries) + n) + at) for k, f in enumerate(factors))
                for n, entry in enumerate(entries)
            }
            places = [(count * p + mode) * width + at for p in range(dim)]
            values = [columns.load(place) for place in places]
            lower, work = {}, 0
            for q in range(dim):
                pivot = matrix[q, q].reciprocal()
                for p in range(q + 1, dim):
                    lower[p, q] = matrix[p, q] * pivot
                    values[p] -= lower[p, q] * values[q]
                    for r in range(q + 1, p + 1):
                        matrix[p, r] -= lower[p, q] * matrix[r, q]
                force, values[q] = values[q], values[q] * pivot
                work += force * values[q]
            for q in reversed(range(dim)):
                values[q] -= sum(lower[p, q] * values[p] for p in range(q + 1, dim))
                columns.store(places[q], values[q])
            total.add(0, work * across.load(width * (3 * len(entries)) + at))
        energy.store(mode * energy.shape[1], total.load(0))
