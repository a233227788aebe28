"""The Green operator of the uniform reference medium, for fields p exp(i k.x) with p periodic."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from fftsge.fourier._grid import Grid, mode_numbers
from fftsge.fourier._transforms import fftn, ifftn

Floats = NDArray[np.float64]


def _axis_symbols(count: int, k: float, is_spectral: bool) -> tuple[Floats, Floats, Floats]:
    """For each mode of an axis of length 1: the means of |p|^2, conj(p) (p' + i k p) / i and |p' + i k p|^2."""
    angle = 2 * np.pi * mode_numbers(count) / count
    if is_spectral:
        value, slope, square = np.ones(count), count * angle, (count * angle) ** 2
    else:
        value, slope, square = (2 + np.cos(angle)) / 3, count * np.sin(angle), (2 * count * np.sin(angle / 2)) ** 2
    return value, slope + k * value, square + 2 * k * slope + k**2 * value


class BlochGreen:
    """(K + shift M)^-1 of a medium with the stiffness `reference` [d, d, d, d] and density 1, on the scheme's stencil.

    It works in single precision, which a preconditioner can afford.
    """

    def __init__(self, grid: Grid, reference: Floats, k: Floats, is_spectral: bool, threads: int | None) -> None:
        axes = range(grid.dim)
        symbols = [_axis_symbols(grid.shape[a], k @ grid.lattice[a], is_spectral) for a in axes]

        def product(derivatives: tuple[int, ...]) -> Floats:
            return math.prod(np.ix_(*(symbols[axis][derivatives.count(axis)] for axis in axes)))  # type: ignore

        inverse = np.linalg.inv(grid.lattice)
        moduli = np.einsum("ijkl,ja,lb->abik", reference, inverse, inverse)
        pairs = itertools.product(axes, repeat=2)
        self._stiffness = sum(np.multiply.outer(product(pair), moduli[pair]) for pair in pairs)
        self._mass = np.multiply.outer(product(()), np.eye(grid.dim))
        self._scale = grid.size * (~grid.nyquist(half=False) if is_spectral else np.ones(grid.shape))
        self._threads = threads
        self._shift = np.inf

    def __call__(self, forces: NDArray[np.complex64], shift: float) -> NDArray[np.complex64]:
        """The displacement [d, *shape] under nodal `forces` [d, *shape]. The shift is followed only roughly."""
        if not 0.5 < shift / self._shift < 2:
            green = np.linalg.inv(self._stiffness + shift * self._mass)
            self._green = (np.moveaxis(green, (-2, -1), (0, 1)) * self._scale).astype(np.float32, order="C")
            self._shift = shift
        spectrum = fftn(forces, self._threads)
        response = self._green[:, 0] * spectrum[0]
        for component in range(1, len(forces)):
            response += self._green[:, component] * spectrum[component]
        return ifftn(response, self._threads)
