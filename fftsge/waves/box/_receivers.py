"""Receivers: the motion at a few points, recorded over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors import as_real
from fftsge.waves.box._operators import Spectrum

_AT_ONCE = 32  # receivers, which bounds the memory


@dataclass(frozen=True, eq=False)
class Traces:
    """The `displacement` and `velocity` [time, receiver, d] at `times` [time] and `points` [receiver, d]."""

    times: np.ndarray
    points: np.ndarray
    displacement: np.ndarray
    velocity: np.ndarray

    def __repr__(self) -> str:
        return f"Traces: {len(self.points)} receivers at {len(self.times)} times"


class Receivers:
    """They sum the Fourier series where they stand, so they need not be on points of the grid."""

    def __init__(self, points: ArrayLike, spectrum: Spectrum) -> None:
        dim = spectrum.grid.dim
        self._points = np.array(as_real(points, "the receivers"), ndmin=2)
        if self._points.shape[1:] != (dim,) or not self._points.size or not np.isfinite(self._points).all():
            raise InputError(f"Expected the receivers as finite coordinates, of shape [m, {dim}]; got {points!r:.80}.")
        fractions = self._points @ np.linalg.inv(spectrum.grid.lattice)
        self._factors = [spectrum.interpolation(axis, along) for axis, along in enumerate(fractions.T)]
        self._times: list[float] = []
        self._records: list[np.ndarray] = []

    def record(self, time: float, coefficients: np.ndarray) -> None:
        """`coefficients` [2, d, *half spectrum] are those of displacement and velocity."""
        groups = []
        for start in range(0, len(self._points), _AT_ONCE):
            *others, last = (factors[start : start + _AT_ONCE].T for factors in self._factors)
            values = coefficients @ last
            for factors in reversed(others):
                values = np.einsum("...nm,nm->...m", values, factors)
            groups.append(values.real.mT.copy())
        self._times.append(time)
        self._records.append(np.concatenate(groups, axis=1))

    @property
    def traces(self) -> Traces:
        records = np.reshape(self._records, (-1, 2, *self._points.shape))
        return Traces(np.array(self._times), self._points.copy(), records[:, 0], records[:, 1])
