"""A cell's stiffness and mass for fields p exp(i k.x), as products with the scheme's own kernels."""

from collections.abc import Callable

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.solver import _integrands
from fftsge.solver._scheme import Strain, make_scheme
from fftsge.waves._bloch_green import BlochGreen
from fftsge.waves._bloch_lobpcg import Complex, Floats, dots

_LEAST_SHIFT = 1e-6  # keeps the Green operator finite at k = 0
_GREEN_SHARE = 0.3  # beside the coarse correction
_CONTRAST = 30  # of stiffness, above which the coarse correction pays from the start
_ROUND_OFF = (10 * np.finfo(float).eps) ** 2
_NOISIEST = 1e8  # contrast magnifies round-off; beyond this, allowing for it would pass modes that are wrong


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
        self.unknowns: int = len(self._active)
        # The scheme's fields are padded, so the same nodes lie elsewhere in them.
        self._inputs, self._outputs = (self._scheme.layout.zeros(parts, cell.dim) for parts in (2, 4))
        places = np.arange(self._inputs[0].size, dtype=float).reshape(cell.dim, -1)
        self._places = self._scheme.nodal(places).ravel()[self._active].astype(np.intp)
        self.frequency_unit = np.sqrt(self._scheme.stiffness_unit / np.mean(cell.density)) / cell.length  # type: ignore
        moves = ~self._scheme.grid.nyquist(half=False) if self._is_spectral else self._scheme.nodal_mass > 0
        self.modes: int = cell.dim * int(np.count_nonzero(moves))
        moduli = self._scheme.moduli
        strengths = moduli.strengths[moduli.is_solid & (moduli.shares > 0)]
        contrast = strengths.max() / strengths.min()
        self._wants_coarse = contrast > _CONTRAST
        # The diagonal of K, but for a factor near 1, at a node of the reference medium that has a volume of 1.
        slopes = np.linalg.inv(self._scheme.grid.steps)
        self._diagonal = np.einsum("ijil,ja,la", self._scheme.reference, slopes, slopes) / cell.dim
        self._noise = _ROUND_OFF * min(contrast, _NOISIEST) * self._diagonal / self._scheme.grid.size

    def set_wavevector(self, k: Floats) -> None:
        """`k` is in units of one over the cell length."""
        self._k = k
        self._green = BlochGreen(self._scheme.grid, self._scheme.reference, k, self._is_spectral, self.threads)
        self._coarse: Callable[[Complex, float], Complex] | None = None
        if self._wants_coarse:
            self.strengthen()

    def strengthen(self) -> None:
        self._wants_coarse = True
        if self._coarse is None and not self._is_spectral:
            from fftsge.waves._bloch_coarse import CoarseCorrection

            scheme, nodes = self._scheme, self._active[: self.unknowns // self._shape[0]]
            stiffness = scheme.nodal(scheme.nodal_shares(3 * self._diagonal * scheme.moduli.strengths))
            diagonals = (2 / 3) ** scheme.dim * np.stack([stiffness.take(nodes), scheme.nodal_mass.take(nodes)])
            phases = scheme.grid.lattice @ self._k
            self._coarse = CoarseCorrection(self.multiply, scheme.grid.shape, nodes, phases, diagonals)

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
        result = self._smoothed(residuals, max(shift, _LEAST_SHIFT))
        if self._coarse is not None:
            result *= _GREEN_SHARE
            result += self._coarse(residuals, max(shift, _LEAST_SHIFT**2))
        return result

    def _smoothed(self, residuals: Complex, shift: float) -> Complex:
        forces = np.zeros(self._shape, np.complex64)
        result = np.zeros_like(residuals)
        for residual, correction, size in zip(residuals, result, np.sqrt(dots(residuals, residuals)), strict=True):
            if size:  # scaled into the range of single precision
                forces.reshape(-1)[self._active] = residual * (1 / size)
                correction[:] = self._green(forces, shift).take(self._active)
                correction *= size
        return self._without_nyquist(result) if self._is_spectral else result

    def round_off(self, vectors: Complex) -> Floats:
        return self._noise * dots(vectors, vectors)

    def translations(self) -> Complex:
        """The d uniform fields, which the acoustic modes tend to as k does to 0."""
        return np.eye(self._shape[0], dtype=complex).repeat(self.unknowns // self._shape[0], axis=1)

    def smooth_noise(self, count: int, random: np.random.Generator) -> Complex:
        """Random fields with a part along every mode, and most along the lowest."""
        fields = random.standard_normal((count, 2 * self.unknowns)).view(complex)
        shift = 10 * abs(self._scheme.reference).max()
        fields = self._smoothed(self._smoothed(fields, shift), shift)
        return fields / np.sqrt(dots(fields, fields))[:, None]

    def _without_nyquist(self, vectors: Complex) -> Complex:
        """Single precision leaves traces of the Nyquist modes, which are not in the spectral scheme's space."""
        fields = vectors.reshape(-1, *self._shape)
        for axis, count in enumerate(self._shape[1:], 2):
            if count % 2 == 0:
                signs = np.resize([1.0, -1.0], count).reshape(-1, *[1] * (fields.ndim - 1 - axis))
                fields -= signs * (signs * fields).mean(axis, keepdims=True)
        return vectors
