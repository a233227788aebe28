"""The reference medium's stiffness at each wavevector, and the kernel that inverts it on the fly.

The symbol is a sum of three products of a function of the x mode and a function of the other modes. So two small
tables replace an array as large as the spectrum.
"""

from typing import Any

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.fourier._plans import aligned_zeros
from fftsge.solver._bases import Basis, Singles
from fftsge.solver._lanes import Memory, loop
from fftsge.solver._laws import solve_symmetric
from fftsge.solver._scheme import Scheme


def _lower_triangle(dim: int) -> list[tuple[int, int]]:
    return [(p, q) for p in range(dim) for q in range(p + 1)]


def symbol_tables(scheme: Scheme, basis: Basis, factors: Floats, shifts: Floats) -> tuple[Singles, Singles, float]:
    """Tables [x mode, 3] and [chunk, 3 * entries + 1, width] of a `Scheme.symbol`, and the unit of their products.

    `shifts` [d] are added to the phase steps of the modes. The last row of a chunk holds its Parseval weights.
    """
    largest, symbols = abs(factors).max(), list(map(scheme.axis_symbols, basis.angles, shifts))
    rows, columns = np.transpose(_lower_triangle(scheme.dim))
    across = factors[..., rows, columns] / largest
    for along_axis in symbols[1:]:  # each product moves its axis to the end
        across = np.tensordot(across, along_axis, (1, 0))
    weights = np.broadcast_to(basis.weights, across.shape[2:])
    table = np.zeros((3 * len(rows) + 1, basis.chunks * basis.width))
    table[:, : basis.floats] = np.vstack([across.reshape(len(table) - 1, -1), weights.ravel()]).repeat(basis.repeats, 1)
    chunks = aligned_zeros((basis.chunks, len(table), basis.width), np.float32)
    chunks[...] = table.reshape(len(table), basis.chunks, -1).swapaxes(0, 1)
    return symbols[0].T.astype(np.float32, order="C"), chunks, largest * basis.gain / scheme.layout.size


def divide_by_symbol(dim: int, columns: Memory, along: Memory, across: Memory, energy: Memory) -> None:
    """Emit the solves of one chunk [d, x mode, width], and their energies [x mode, lanes].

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
            forces = [columns.load(place) for place in places]
            values = solve_symmetric(matrix, forces)
            for place, value in zip(places, values, strict=True):
                columns.store(place, value)
            work = sum(force * value for force, value in zip(forces, values, strict=True))
            total.add(0, work * across.load(width * (3 * len(entries)) + at))
        energy.store(mode * energy.shape[1], total.load(0))
