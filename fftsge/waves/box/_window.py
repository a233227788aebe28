"""A box's Fourier series, evaluated on another grid of any orientation."""

from collections.abc import Sequence

import numpy as np

from fftsge._runtime import check_memory
from fftsge.fourier import Grid
from fftsge.waves.box._operators import Spectrum

_OVERSAMPLING = 4
_SPLINE = 5  # with the oversampling, an error of 1e-7 on a wave of four points and far less on longer ones


class Window:
    """The points of `grid`, moved to `origin`.

    If its axes are parallel to the box's, the series is summed there one axis at a time. Otherwise it is summed on a
    fine patch of the box, as the coefficients of a spline that is then read at the points.
    """

    def __init__(self, spectrum: Spectrum, grid: Grid, origin: np.ndarray) -> None:
        inverse = np.linalg.inv(spectrum.grid.lattice)
        steps, self._real = grid.steps @ inverse, spectrum.half
        self._coordinates = None
        if np.abs(steps - np.diag(np.diag(steps))).max() <= 1e-13 * np.abs(steps).max():
            rows = zip(origin @ inverse, np.diag(steps), grid.shape, strict=True)
            self._factors = [spectrum.interpolation(axis, a + b * np.arange(n)) for axis, (a, b, n) in enumerate(rows)]
            return
        fine = _OVERSAMPLING * np.array(spectrum.grid.shape)
        coordinates = np.moveaxis((grid.points + origin) @ inverse * fine, -1, 0)
        self._factors = []
        for axis, along in enumerate(coordinates):
            first = np.floor(along.min()) - _SPLINE
            along -= first
            knots = first + np.arange(along.max() + _SPLINE + 1)
            smoothing = np.sinc(spectrum.numbers[axis] / fine[axis]) ** (_SPLINE + 1)
            self._factors.append(spectrum.interpolation(axis, knots / fine[axis]) / smoothing)
        patch = np.prod([len(factors) for factors in self._factors], dtype=float)
        check_memory(48 * patch, "Interpolating on this window", "Take fewer cells.")
        self._coordinates = coordinates

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        """The values [*grid.shape] of one scalar field, from its coefficients [*spectrum.shape]."""
        values = _separable_sum(coefficients, self._factors)
        values = values.real if self._real else values
        if self._coordinates is None:
            return values
        from scipy.ndimage import map_coordinates

        return map_coordinates(values, self._coordinates, order=_SPLINE, prefilter=False)


def _separable_sum(values: np.ndarray, factors: Sequence[np.ndarray]) -> np.ndarray:
    for along in factors:
        values = np.tensordot(values, along, (0, 1))  # the summed axis goes last, so the order comes back
    return values
