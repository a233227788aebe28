"""The Green operator of the reference medium, in single precision, fused with the updates of the iteration."""

import math
from typing import Any

import numpy as np

from fftsge.fourier._threads import run_parallel, share_of
from fftsge.solver._bases import FourierBasis, MirrorBasis
from fftsge.solver._compile import kernel, vector_kernel
from fftsge.solver._lanes import VECTOR_BYTES
from fftsge.solver._layout import Field, Layout, Parity
from fftsge.solver._scheme import Scheme
from fftsge.solver._symbol import divide_by_symbol, symbol_tables

_MEASURED_FROM = 2**18  # voxels; timing FFTW's algorithms costs more than a smaller solve


@kernel
def _pack(forces: Any, product: Any, layers: Any, span: tuple[int, int], strides: Any, factors: Any) -> None:
    (first, count), (step, scale) = span, factors
    for p in range(layers.shape[0]):
        for layer in range(count):
            for row in range(layers.shape[2]):
                start = (first + layer) * strides[0] + row * strides[1]
                r, q, target = forces[p, start:], product[p, start:], layers[p, layer, row]
                for at in range(len(target)):
                    value = r[at] - step * q[at]
                    r[at], q[at], target[at] = value, 0.0, value * scale
        for layer in range(count, layers.shape[1]):  # the last block may be short
            layers[p, layer].fill(0)


@kernel
def _advance(
    solution: Any,
    direction: Any,
    layers: Any,
    first: int,
    count: int,
    strides: Any,
    factors: tuple[float, float, float],
) -> None:
    step, keep, scale = factors
    for p in range(layers.shape[0]):
        for layer in range(count):
            for row in range(layers.shape[2]):
                start = (first + layer) * strides[0] + row * strides[1]
                u, old, new = solution[p, start:], direction[p, start:], layers[p, layer, row]
                for at in range(len(new)):
                    value = old[at]
                    u[at] += step * value
                    old[at] = keep * value + scale * new[at]


class Transforms:
    """The plans and buffers of one grid, which outlive its materials."""

    def __init__(self, layout: Layout, threads: int, repeated: bool) -> None:
        self.bases = [(MirrorBasis if layout.mirrored else FourierBasis)(layout) for _ in range(threads)]
        spectrum = self.bases[0].new_spectrum()
        for basis in self.bases:
            basis.attach(spectrum, measure=layout.size >= (_MEASURED_FROM // 64 if repeated else _MEASURED_FROM))
        spectrum.fill(0)
        # For each thread: its buffer with three axes of nodes, and the number, first layer and depth of its blocks.
        self.shares = [
            (
                basis.layers.reshape(*basis.layers.shape[:2], -1, basis.layers.shape[-1]),
                [
                    (n, n * basis.block, min(basis.block, layout.nodes[0] - n * basis.block))
                    for n in share_of(basis.blocks, thread, threads)
                ],
            )
            for thread, basis in enumerate(self.bases)
        ]


class Green:
    """`absorb` takes forces to the spectrum of their displacement, and `advance` brings that back."""

    def __init__(self, scheme: Scheme, transforms: Transforms) -> None:
        self._bases, self._shares = transforms.bases, transforms.shares
        self._along, self._across, self._unit = symbol_tables(scheme, self._bases[0])
        self._divide = vector_kernel(divide_by_symbol, scheme.dim)
        self._strides = np.array(scheme.layout.strides[:2])
        self._energies = np.zeros((len(self._across), len(self._along), VECTOR_BYTES // 4), np.float32)

    def absorb(self, forces: Field, step: float, product: Field, parity: Parity, size: float) -> float:
        """forces -= step * product, which is then cleared. Returns r . G r of these forces r.

        `size` is a guess of its root, which keeps the numbers within single precision.
        """
        self._parity, self._scale = parity, math.sqrt(self._unit) * size

        def forward(thread: int) -> None:
            layers, blocks = self._shares[thread]
            for block, first, count in blocks:
                _pack(forces, product, layers, (first, count), self._strides, (step, 1 / self._scale))
                self._bases[thread].forward_layers(block, parity)

        def solve(thread: int) -> None:
            basis = self._bases[thread]
            for chunk in share_of(basis.chunks, thread, len(self._bases)):
                basis.forward_columns(chunk, parity)
                self._divide(basis.columns, self._along, self._across[chunk], self._energies[chunk])
                basis.inverse_columns(chunk, parity)

        run_parallel(forward, len(self._bases))
        run_parallel(solve, len(self._bases))
        return float(self._energies.sum(dtype=float)) * size**2

    def advance(self, solution: Field, step: float, direction: Field, keep: float, share: float) -> None:
        """solution += step * direction, then direction = keep * direction + share * G r, for the last r."""
        factors = step, keep, float(share * self._scale / self._unit)

        def inverse(thread: int) -> None:
            layers, blocks = self._shares[thread]
            for block, first, count in blocks:
                self._bases[thread].inverse_layers(block, self._parity)
                _advance(solution, direction, layers, first, count, self._strides, factors)

        run_parallel(inverse, len(self._bases))
