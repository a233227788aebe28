"""The modes of a box as independent oscillators.

With U = V a, the equation R U'' + Q U = L F s + N F s'' becomes a'' + omega^2 a = f s + g s''. The shifted amplitude
b = a - g s obeys b'' + omega^2 b = (f - omega^2 g) s, so that no second derivative of a signal is needed.
"""

from collections.abc import Sequence

import numpy as np

from fftsge.model import Model, definite_roots, is_positive, symbols_of
from fftsge.waves.box._operators import Spectrum, chunks


class Oscillators:
    """Arrays are [branch, mode], over the `modes` of the spectrum that move. `motion` [2, ...] is b and its rate."""

    def __init__(
        self, model: Model, spectrum: Spectrum, initial: np.ndarray, forces: Sequence[np.ndarray], corrected: bool
    ) -> None:
        """`initial` [2, d, spectrum.size] and each force [d, spectrum.size] are Fourier coefficients."""
        self._symbols, self._spectrum, self._stable = symbols_of(model), spectrum, model.well_posed
        # A smooth source leaves most modes at rest. Without stability, round-off in them grows too.
        self.modes = spectrum.excited([*initial, *forces]) if self._stable else np.arange(spectrum.size)
        symbols, shape = symbols_of(model), (model.dim, len(self.modes))
        lag = symbols.load_inertia if corrected else None
        self.omega = np.empty(shape, float if self._stable else complex)
        self.motion = np.zeros((2, *shape), complex)
        self.drives = [np.empty(shape, complex) for _ in forces]
        self.shifts = [] if lag is None else [np.empty(shape, complex) for _ in forces]
        self._vectors = np.empty((model.dim, *shape), complex)
        grid = spectrum.grid
        self._shares = grid.multiplicity[self.modes % spectrum.shape[-1]] * grid.volume / (2 * grid.size**2)
        for part in chunks(len(self.modes)):
            modes = self.modes[part]
            inertia = spectrum.sample(symbols.inertia, modes)
            squares, vectors, duals = self._decompose(spectrum.sample(symbols.stiffness, modes), inertia)
            self.omega[:, part], self._vectors[..., part] = np.sqrt(squares.T), vectors.transpose(1, 2, 0)
            for amplitude, field in zip(self.motion, initial[..., modes], strict=True):
                if field.any():
                    amplitude[:, part] = _times(duals, _times(inertia, field))
            load = spectrum.sample(symbols.load, modes) if corrected and forces else None
            for index, force in enumerate(each[:, modes] for each in forces):
                self.drives[index][:, part] = _times(duals, force if load is None else _times(load, force))
                if lag is not None:
                    self.shifts[index][:, part] = shift = _times(duals, lag @ force)
                    self.drives[index][:, part] -= squares.T * shift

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
        for part in chunks(len(self.modes)) if duration else ():
            omega, (position, rate) = self.omega[:, part], self.motion[..., part]
            cosine, sine = np.cos(omega * duration), np.sin(omega * duration)
            reach = np.divide(sine, omega, out=np.full_like(sine, duration), where=omega != 0)
            position[:], rate[:] = cosine * position + reach * rate, cosine * rate - omega * sine * position

    def add_response(self, source: int, response: np.ndarray) -> None:
        """Add what a source did, given the `response` [2, branch, mode] of unit oscillators to its signal."""
        for part in chunks(len(self.modes)):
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
        energies = np.empty(self.omega.shape)
        for part in chunks(len(self.modes)):
            if self._stable:
                position, rate = amplitudes[..., part].real ** 2 + amplitudes[..., part].imag ** 2
                energies[:, part] = self.omega[:, part] ** 2 * position + rate
            else:
                fields, symbols = self._combine(amplitudes, part), (self._symbols.stiffness, self._symbols.inertia)
                matrices = [self._spectrum.sample(symbol, self.modes[part]) for symbol in symbols]
                energies[:, part] = np.einsum("sin,snik,skn->in", fields.conj(), matrices, fields).real
        return energies * self._shares

    def coefficients(self, amplitudes: np.ndarray) -> np.ndarray:
        """The Fourier coefficients [2, d, *spectrum.shape] of displacement and velocity."""
        coefficients = np.zeros((*amplitudes.shape[:2], self._spectrum.size), complex)
        for part in chunks(len(self.modes)):
            coefficients[..., self.modes[part]] = self._combine(amplitudes, part)
        return coefficients.reshape(2, -1, *self._spectrum.shape)

    def _combine(self, amplitudes: np.ndarray, part: slice) -> np.ndarray:
        vectors = self._vectors[..., part]
        fields = vectors[:, 0] * amplitudes[:, None, 0, part]
        for branch in range(1, len(vectors)):
            fields += vectors[:, branch] * amplitudes[:, None, branch, part]
        return fields


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nik,kn->in", matrices, vectors)
