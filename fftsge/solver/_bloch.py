"""A cell's stiffness and mass for Bloch waves, u(x + a) = u(x) exp(i k.a), and their preconditioner."""

import math

import numpy as np

from fftsge.cell import Floats
from fftsge.fourier import run_parallel, share_of
from fftsge.solver import _integrands
from fftsge.solver._integrands import Divergence, Dyad, Strain, Traction
from fftsge.solver._layout import Complex, Field
from fftsge.solver.preconditioners.coarse._bloch import BlochCorrection
from fftsge.solver.preconditioners.green._operator import BlochGreen
from fftsge.solver.schemes._elements import VoxelElements
from fftsge.solver.schemes._scheme import Scheme

_LEAST_SHIFT = 1e-6  # keeps the Green operator finite at k = 0
_CONTRAST = 30  # of stiffness, above which the coarse correction pays from the start
_ROUND_OFF = (30 * np.finfo(float).eps) ** 2
_NOISIEST = 1e8  # contrast magnifies round-off; beyond this, allowing for it would pass modes that are wrong


def dots(left: Complex, right: Complex) -> Floats:
    """The real part of the inner product of each pair of rows."""
    return np.vecdot(left.view(float), right.view(float))


class BlochOperator:
    """K(k) and M(k) in the scheme's units. A vector holds u at the nodes that touch solid, component by component.

    Voxel elements run their static kernels on the real and the imaginary part, with the phase on the ghost nodes.
    The spectral scheme has no boundary, so it differentiates the periodic factor of u instead.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.scheme, self.threads, layout = scheme, scheme.threads, scheme.layout
        touches_solid = layout.nodal(layout.nodal_sums((scheme.rows > 0).astype(float))) > 0
        self._in_grid = np.flatnonzero(touches_solid)
        self._in_field = layout.nodal(np.arange(layout.length))[touches_solid]
        self._places = np.add.outer(np.arange(scheme.dim) * layout.length, self._in_field).ravel()
        self.unknowns = len(self._places)
        moves = scheme.nodal_mass > 0 if scheme.is_local else ~scheme.grid.nyquist(half=False)
        self.modes = scheme.dim * int(np.count_nonzero(moves))
        self._inputs, self._outputs = (layout.zeros(2, scheme.dim) for _ in range(2))
        self._greens = [BlochGreen(scheme) for _ in range(self.threads)]
        stiffest = abs(scheme.symbol(scheme.moduli.reference)).max() / layout.size
        spread = scheme.moduli.normal_and_shear[0].max() / scheme.moduli.least_shear
        self._noise = _ROUND_OFF * min(spread, _NOISIEST) * stiffest
        self._coarse: BlochCorrection | None = None
        self.set_wavevector(np.zeros(scheme.dim))
        if scheme.moduli.contrast > _CONTRAST or scheme.medium.cuts is not None:
            self.strengthen()

    def set_wavevector(self, k: Floats) -> None:
        """`k` is in units of one over the cell length."""
        grid, turns = self.scheme.grid, self.scheme.grid.lattice @ k / (2 * np.pi)
        rest = turns - np.floor(turns + 0.5 + 1e-9)  # so that round-off never tips the zone's edge to the other side
        self.phases = 2 * np.pi * np.where(abs(rest) > 1e-14 * abs(turns).max(), rest, 0)
        waves = (np.exp(1j * phase * np.arange(n) / n) for phase, n in zip(self.phases, grid.shape, strict=True))
        self.carrier = np.tile(math.prod(np.ix_(*waves)).take(self._in_grid), grid.dim)  # type: ignore[attr-defined]

    def strengthen(self) -> None:
        """Make the corrections better and dearer."""
        if self._coarse is None and isinstance(self.scheme, VoxelElements):
            self._coarse = BlochCorrection(self.scheme, self._in_field)

    def _spread(self, vector: Complex) -> Field:
        """The real and the imaginary part as wrapped fields."""
        flat = self._inputs.reshape(2, -1)
        flat[0, self._places], flat[1, self._places] = vector.real, vector.imag
        self.scheme.layout.wrap_with_phases(self._inputs, self.phases)
        return self._inputs

    def _collect(self, out: Complex) -> None:
        self.scheme.layout.fold_with_phases(self._outputs, self.phases)
        out.real, out.imag = self._outputs.reshape(2, -1).take(self._places, axis=1)
        self._outputs.fill(0)

    def multiply(self, rows: Complex) -> None:
        """Fill rows[1] with the products of the vectors rows[0] with K, and rows[2] with those with M."""
        scheme, outputs = self.scheme, self._outputs
        for u, force, inertia in rows.swapaxes(0, 1):
            if scheme.is_local:
                for field, out in zip(self._spread(u), outputs, strict=True):
                    scheme.add_open_product(field, out)
            else:
                k = np.linalg.solve(scheme.grid.lattice, self.phases)
                parts = self._spread(u * self.carrier.conj())
                for own, sign in enumerate((-1, 1)):  # grad p + i p (x) k, tested with grad v - i v (x) k
                    strain = Strain(parts[own], Dyad(parts[1 - own], sign * k))
                    loads = Divergence(outputs[own], 1.0), Traction(outputs[1 - own], sign * k)
                    scheme.integrate(_integrands.forces, strain, *loads)
            self._collect(force)
            for field, out in zip(self._inputs, outputs, strict=True):
                scheme.integrate(_integrands.inertia, field, out, 1.0)
            self._collect(inertia)
        if not scheme.is_local:
            rows[1:] *= self.carrier

    def corrections(self, residuals: Complex, shift: float) -> Complex:
        """Roughly (K + shift M)^-1 times each residual."""
        if self._coarse is None:
            return self._smoothed(residuals, shift)
        result = self._coarse(residuals, self.phases, shift)
        if self._coarse.green_share:
            result += self._coarse.green_share * self._smoothed(residuals, shift)
        return result

    def _smoothed(self, residuals: Complex, shift: float) -> Complex:
        scheme, result, sizes = self.scheme, np.zeros_like(residuals), np.sqrt(dots(residuals, residuals))

        def work(thread: int) -> None:
            green, back = self._greens[thread], self.carrier.conj()
            green.tune(self.phases, max(shift, _LEAST_SHIFT))
            values = np.empty((scheme.dim, scheme.layout.size), np.complex64)
            for row in (row for row in share_of(len(result), thread, self.threads) if sizes[row]):
                values.fill(0)  # and scaled into the range of single precision
                values[:, self._in_grid] = (residuals[row] * back * (1 / sizes[row])).reshape(scheme.dim, -1)
                unit = green.solve(values.reshape(scheme.dim, *scheme.layout.shape))
                result[row] = values.take(self._in_grid, axis=1).ravel()
                if not scheme.is_local:
                    scheme.project(result[row].reshape(scheme.dim, *scheme.layout.shape))
                result[row] *= self.carrier * (unit * sizes[row])

        run_parallel(work, self.threads)
        return result

    def round_off(self, vectors: Complex) -> Floats:
        """The energy that rounding its entries adds to each vector."""
        return self._noise * dots(vectors, vectors)

    def translations(self) -> Complex:
        """The d plane waves that the acoustic modes tend to as k does to 0."""
        return np.eye(self.scheme.dim).repeat(len(self._in_grid), axis=1) * self.carrier

    def smooth_noise(self, count: int, random: np.random.Generator) -> Complex:
        """Random fields with a part along every mode, and most along the lowest."""
        fields = random.standard_normal((count, 2 * self.unknowns)).view(complex)
        shift = 10 * self.scheme.moduli.reference[-1, -1]
        fields = self._smoothed(self._smoothed(fields, shift), shift)
        return fields / np.sqrt(dots(fields, fields))[:, None]

    def errors(self, mode: Complex) -> tuple[float, float]:
        """Estimates of the relative error of a mode's frequency: from locking, and from the size of the voxels."""
        scheme = self.scheme
        if not scheme.is_local:
            return 0.0, 0.0
        self.multiply(rows := np.stack([mode] * 3)[:, None])
        energy, mass = dots(rows[1:, 0], mode)
        locked = sum(scheme.locked_energy(Strain(field)) for field in self._inputs) if scheme.can_lock else 0
        lumped = np.sum(abs(mode.reshape(scheme.dim, -1)) ** 2 @ scheme.nodal_mass.take(self._in_grid))
        # A wave of phase step t has t^2 / 6 more lumped than consistent mass, and is t^2 / 24 too fast.
        return float(locked / (2 * energy + 1e6 * self.round_off(mode))), float(lumped / mass - 1) / 4
