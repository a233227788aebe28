"""A cell's stiffness and mass for fields p exp(i k.x), as products with the scheme's own kernels."""

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.solver import _integrands
from fftsge.solver._scheme import Strain, make_scheme
from fftsge.waves._bloch_green import BlochGreen
from fftsge.waves._bloch_lobpcg import Complex, Floats, dots

_LEAST_SHIFT = 1e-6  # keeps the Green operator finite at k = 0
_ROUND_OFF = (10 * np.finfo(float).eps) ** 2


def nodal_means(image: np.ndarray) -> Floats:
    """The mean, at each node, of the 2^d voxels round it. Node i is the lower corner of voxel i."""
    shares = image.astype(float)
    for axis in range(image.ndim):
        shares = (shares + np.roll(shares, 1, axis)) / 2
    return shares


class BlochPencil:
    """K(k) and M in the scheme's units. A vector holds p at the nodes that touch solid, component by component."""

    def __init__(self, cell: Cell, scheme: str, threads: int | None) -> None:
        self._scheme = make_scheme(cell, scheme, threads)
        self._is_spectral, self.threads = scheme == "spectral", self._scheme.threads
        touches_solid = nodal_means(cell.solid) > 0
        self._shape = (cell.dim, *cell.shape)
        self._active = np.flatnonzero(np.broadcast_to(touches_solid, self._shape))
        self.unknowns = len(self._active)
        # The scheme's fields are padded, so the same nodes lie elsewhere in them.
        self._inputs, self._outputs = (self._scheme.layout.zeros(parts, cell.dim) for parts in (2, 4))
        places = np.arange(self._inputs[0].size, dtype=float).reshape(cell.dim, -1)
        self._places = self._scheme.nodal(places).ravel()[self._active].astype(np.intp)
        self.frequency_unit = np.sqrt(self._scheme.stiffness_unit / np.mean(cell.density)) / cell.length  # type: ignore
        moves = ~self._scheme.grid.nyquist(half=False) if self._is_spectral else self._scheme.nodal_mass > 0
        self.modes = cell.dim * int(np.count_nonzero(moves))

    def set_wavevector(self, k: Floats) -> None:
        """`k` is in units of one over the cell length."""
        self._k = k
        self._green = BlochGreen(self._scheme.grid, self._scheme.reference, k, self._is_spectral, self.threads)

    def multiply(self, rows: Complex) -> None:
        scheme, k = self._scheme, self._k
        real, imaginary = self._inputs
        force_real, force_imaginary, *inertias = self._outputs
        inputs, outputs = self._inputs.reshape(2, -1), self._outputs.reshape(4, -1)
        for p, force, inertia in rows.swapaxes(0, 1):
            inputs[0, self._places], inputs[1, self._places] = p.real, p.imag
            scheme.wrap(self._inputs)
            # The real and imaginary parts of the strain grad p + i p (x) k, each tested with grad v - i v (x) k.
            scheme.integrate(
                _integrands.forces, Strain(real, (imaginary, -k)), (force_real, 1.0), (force_imaginary, -k)
            )
            scheme.integrate(_integrands.forces, Strain(imaginary, (real, k)), (force_imaginary, 1.0), (force_real, k))
            for field, out in zip(self._inputs, inertias, strict=True):
                scheme.integrate(_integrands.inertia, field, out, 1.0)
            scheme.layout.fold(self._outputs)
            force.real, force.imag, inertia.real, inertia.imag = outputs.take(self._places, axis=1)
            outputs.fill(0)

    def corrections(self, residuals: Complex, shift: float) -> Complex:
        forces = np.zeros(self._shape, np.complex64)
        result = np.zeros_like(residuals)
        for residual, correction, size in zip(residuals, result, np.sqrt(dots(residuals, residuals)), strict=True):
            if size:  # scaled into the range of single precision
                forces.reshape(-1)[self._active] = residual * (1 / size)
                correction[:] = self._green(forces, max(shift, _LEAST_SHIFT)).take(self._active)
                correction *= size
        return self._without_nyquist(result) if self._is_spectral else result

    def round_off(self, vectors: Complex) -> Floats:
        grid = self._scheme.grid
        voxel_stiffness = abs(self._scheme.reference).max() * (np.linalg.inv(grid.steps) ** 2).sum()
        return _ROUND_OFF * voxel_stiffness * dots(vectors, vectors) / grid.size

    def translations(self) -> Complex:
        """The d uniform fields, which the acoustic modes tend to as k does to 0."""
        return np.eye(self._shape[0], dtype=complex).repeat(self.unknowns // self._shape[0], axis=1)

    def smooth_noise(self, count: int, random: np.random.Generator) -> Complex:
        """Random fields with a part along every mode, and most along the lowest."""
        fields = random.standard_normal((count, 2 * self.unknowns)).view(complex)
        shift = 10 * abs(self._scheme.reference).max()
        fields = self.corrections(self.corrections(fields, shift), shift)
        return fields / np.sqrt(dots(fields, fields))[:, None]

    def _without_nyquist(self, vectors: Complex) -> Complex:
        """Single precision leaves traces of the Nyquist modes, which are not in the spectral scheme's space."""
        fields = vectors.reshape(-1, *self._shape)
        for axis, count in enumerate(self._shape[1:], 2):
            if count % 2 == 0:
                signs = np.resize([1.0, -1.0], count).reshape(-1, *[1] * (fields.ndim - 1 - axis))
                fields -= signs * (signs * fields).mean(axis, keepdims=True)
        return vectors
