"""Notices when waves from a local disturbance have gone round the box and meet each other."""

from collections.abc import Sequence

import numpy as np

from fftsge.waves.box._operators import Spectrum

_QUIET = 1e-2  # of the peak of the squared field
_LOCAL = 0.3  # the least share of an edge that is quiet, for a disturbance to count as local
_ARRIVED = 1e-3  # of the energy


class Wrapping:
    """Between neighbouring modes, omega differs by 2 pi times the edges of the box that a wave covers in unit time."""

    def __init__(self, gaps: np.ndarray, omega: np.ndarray, modes: np.ndarray, spectrum: Spectrum) -> None:
        """`gaps` [d] is from `quiet_gaps`, and `omega` [branch, mode] is given on `modes` of the spectrum."""
        frequencies = np.full((len(omega), *spectrum.shape), np.nan)
        frequencies.reshape(len(omega), -1)[:, modes] = omega
        rates = np.zeros(frequencies.shape)
        for axis in np.flatnonzero(gaps):
            order = spectrum.numbers[axis].argsort()
            steps = np.abs(np.gradient(frequencies.take(order, axis + 1), axis=axis + 1, edge_order=1))
            np.fmax(rates, steps.take(order.argsort(), axis + 1) / (np.pi * gaps[axis]), out=rates)
        self._rates = rates.reshape(len(omega), -1)[:, modes]  # inverse times to the middle of the nearest gap

    def has_happened(self, energies: np.ndarray, elapsed: float) -> bool:
        return elapsed > 0 and energies.sum(where=self._rates > 1 / elapsed) > _ARRIVED * energies.sum()


def quiet_gaps(fields: Sequence[np.ndarray], dim: int) -> np.ndarray:
    """For each edge, the longest share of it that every field [*shape, d] leaves quiet; 0 if that is short."""
    gaps = np.zeros(dim)
    squares = [np.einsum("...i,...i", field, field) for field in fields if field.any()]
    for axis in range(dim) if squares else ():
        profiles = [square.max(axis=tuple(set(range(dim)) - {axis})) for square in squares]
        loud = np.flatnonzero(np.any([profile >= _QUIET * profile.max() for profile in profiles], axis=0))
        count = len(profiles[0])
        longest = np.diff(loud, append=loud[0] + count).max() - 1
        gaps[axis] = longest / count if longest >= max(_LOCAL * count, 3) else 0
    return gaps
