"""Moving the periodic factors of Bloch waves into the buffers of the kernels and the transforms, and back."""

import numpy as np
from numpy.typing import NDArray

from fftsge._runtime import kernel
from fftsge.solver._layout import Complex, Field, Integers


@kernel
def spread(vector: Complex, nodes: Integers, places: Integers, waves: Complex, parts: Field) -> None:
    """The real and imaginary `parts` [2, d, length] at `places` become `waves` times `vector` [d, node] at `nodes`."""
    for p in range(len(vector)):
        for at in range(len(places)):
            value = vector[p, nodes[at]] * waves[at]
            parts[0, p, places[at]], parts[1, p, places[at]] = value.real, value.imag


@kernel
def collect(parts: Field, nodes: Integers, places: Integers, waves: Complex, vector: Complex) -> None:
    """The adjoint of `spread`, which also clears `parts` at those places."""
    vector[:] = 0
    for p in range(len(vector)):
        for at in range(len(places)):
            vector[p, nodes[at]] += complex(parts[0, p, places[at]], parts[1, p, places[at]]) * waves[at].conjugate()
            parts[0, p, places[at]] = parts[1, p, places[at]] = 0.0


@kernel
def to_grid(vector: Complex, places: Integers, scale: float, grid: NDArray[np.complex64]) -> None:
    grid[:] = 0
    for p in range(len(vector)):
        for at in range(len(places)):
            grid[p, places[at]] = complex(vector[p, at].real * scale, vector[p, at].imag * scale)


@kernel
def from_grid(grid: NDArray[np.complex64], places: Integers, scale: float, vector: Complex) -> None:
    for p in range(len(vector)):
        for at in range(len(places)):
            vector[p, at] = complex(grid[p, places[at]].real * scale, grid[p, places[at]].imag * scale)
