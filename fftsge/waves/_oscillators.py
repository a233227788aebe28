"""The modes of a box as independent oscillators.

With U = V a, the equation R U'' + Q U = L F s + N F s'' becomes a'' + omega^2 a = f s + g s''. The shifted amplitude
b = a - g s obeys b'' + omega^2 b = (f - omega^2 g) s, so that no second derivative of a signal is needed.
"""

from collections.abc import Sequence

import numpy as np

from fftsge.model._christoffel import definite_roots, is_positive
from fftsge.model._model import Model
from fftsge.waves._operators import Spectrum, chunks


class Oscillators:
    """Arrays are [branch, mode]. `motion` [2, branch, mode] holds b and its rate."""

    def __init__(
        self, model: Model, spectrum: Spectrum, initial: np.ndarray, forces: Sequence[np.ndarray], corrected: bool
    ) -> None:
        """`initial` [2, d, mode] and each force [d, mode] are Fourier coefficients, and are overwritten."""
        self._symbols, self._spectrum, self._stable = model._symbols, spectrum, model.well_posed
        symbols, shape = model._symbols, (model.dim, spectrum.size)
        lag = symbols.load_inertia if corrected else None
        self.omega = np.empty(shape, float if self._stable else complex)
        self.motion, self.drives = initial, forces
        self.shifts = [] if lag is None else [np.empty(shape, complex) for _ in forces]
        self._vectors = np.empty((model.dim, *shape), complex)
        has_initial = initial.any()
        for part in chunks(spectrum.size):
            inertia = spectrum.sample(symbols.inertia, part)
            squares, vectors, duals = self._decompose(spectrum.sample(symbols.stiffness, part), inertia)
            self.omega[:, part], self._vectors[..., part] = np.sqrt(squares.T), vectors.transpose(1, 2, 0)
            for field in initial if has_initial else ():
                field[:, part] = _times(duals, _times(inertia, field[:, part]))
            load = spectrum.sample(symbols.load, part) if corrected and forces else None
            for index, force in enumerate(forces):
                drive = _times(duals, force[:, part] if load is None else _times(load, force[:, part]))
                if lag is not None:
                    self.shifts[index][:, part] = shift = _times(duals, lag @ force[:, part])
                    drive -= squares.T * shift
                force[:, part] = drive

    def _decompose(self, Q: np.ndarray, R: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """omega^2, V and the inverse of R V."""
        if self._stable:
            squares, vectors = definite_roots(Q, R)
            return np.maximum(squares, 0), vectors, vectors.conj().mT
        regular = is_positive(R)
        squares, vectors = np.empty(Q.shape[:2], complex), np.empty_like(Q)
        squares[regular], vectors[regular] = definite_roots(Q[regular], R[regular])
        squares[~regular], vectors[~regular] = np.linalg.eig(np.linalg.pinv(R[~regular]) @ Q[~regular])
        squares.imag[np.abs(squares.imag) <= 1e-12 * np.abs(squares)] = 0
        return squares, vectors, np.linalg.pinv(R @ vectors)

    def swing(self, duration: float) -> None:
        """Advance with no force."""
        for part in chunks(self._spectrum.size) if duration else ():
            omega, (position, rate) = self.omega[:, part], self.motion[..., part]
            cosine, sine = np.cos(omega * duration), np.sin(omega * duration)
            reach = np.divide(sine, omega, out=np.full_like(sine, duration), where=omega != 0)
            position[:], rate[:] = cosine * position + reach * rate, cosine * rate - omega * sine * position

    def add_response(self, source: int, response: np.ndarray) -> None:
        """Add what a source did, given the `response` [2, branch, mode] of unit oscillators to its signal."""
        for part in chunks(self._spectrum.size):
            self.motion[..., part] += response[..., part] * self.drives[source][:, part]

    def amplitudes(self, signals: np.ndarray) -> np.ndarray:
        """a and its rate, given the value and the slope [source, 2] of each signal that has a shift."""
        amplitudes = self.motion.copy()
        for shift, signal in zip(self.shifts, signals, strict=True):
            for amplitude, factor in zip(amplitudes, signal, strict=True):
                amplitude += factor * shift
        return amplitudes

    def energies(self, amplitudes: np.ndarray) -> np.ndarray:
        """The energy [branch, mode] in the box of each oscillator. Without stability only the sum means anything."""
        grid, energies = self._spectrum.grid, np.empty(self.omega.shape)
        for part in chunks(self._spectrum.size):
            position, rate = amplitudes[..., part]
            if self._stable:
                energies[:, part] = (position * position.conj()).real * self.omega[:, part] ** 2 + (
                    rate * rate.conj()
                ).real
            else:
                fields = self._combine(amplitudes, part)
                matrices = [
                    self._spectrum.sample(each, part) for each in (self._symbols.stiffness, self._symbols.inertia)
                ]
                energies[:, part] = np.einsum("sin,snik,skn->in", fields.conj(), matrices, fields).real
        energies.reshape(-1, len(grid.multiplicity))[:] *= grid.multiplicity * grid.volume / (2 * grid.size**2)
        return energies

    def to_coefficients(self, amplitudes: np.ndarray) -> np.ndarray:
        """Overwrite amplitudes with the Fourier coefficients [2, d, *half spectrum] of displacement and velocity."""
        for part in chunks(self._spectrum.size):
            amplitudes[..., part] = self._combine(amplitudes, part)
        return amplitudes.reshape(2, -1, *self._spectrum.shape)

    def _combine(self, amplitudes: np.ndarray, part: slice) -> np.ndarray:
        vectors = self._vectors[..., part]
        fields = vectors[:, 0] * amplitudes[:, None, 0, part]
        for branch in range(1, len(vectors)):
            fields += vectors[:, branch] * amplitudes[:, None, branch, part]
        return fields


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nik,kn->in", matrices, vectors)
