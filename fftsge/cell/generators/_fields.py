"""Smooth periodic functions known on a grid, whose point i lies at i / count: their values, and their levels."""

import math

import numpy as np

from fftsge.cell._materials import Floats

_BLUR = 0.7  # in steps of the grid
_TAIL = 6  # in standard deviations


class PeriodicField:
    """The cubic spline through the samples."""

    def __init__(self, samples: Floats) -> None:
        from scipy import ndimage

        self._coefficients = np.atleast_3d(ndimage.spline_filter(samples, mode="grid-wrap"))

    def __call__(self, points: Floats) -> Floats:
        """At points [point, d], in fractions of the cell."""
        from fftsge.cell.generators._kernels import spline_values

        return spline_values(self._coefficients, np.ascontiguousarray(points))


def share_below(samples: Floats, level: float) -> float:
    """The share of the volume where the function is below `level`."""
    return _blurred_count(samples, _spreads(samples), level) / samples.size


def level_for(samples: Floats, fraction: float, two_sided: bool = False) -> float:
    """The level below which the function, or if `two_sided` its absolute value, takes `fraction` of the volume."""
    from scipy.optimize import brentq

    spreads = _spreads(samples)

    def excess(level: float) -> float:
        count = _blurred_count(samples, spreads, level)
        return (count - _blurred_count(samples, spreads, -level) if two_sided else count) / samples.size - fraction

    top = float(abs(samples).max() + _TAIL * spreads.max())
    return float(brentq(excess, 0 if two_sided else -top, top, xtol=1e-10 * top))


def _spreads(samples: Floats) -> Floats:
    """How much the function changes over the blur, by differences of order 4."""

    def difference(axis: int, steps: int) -> Floats:
        return np.roll(samples, -steps, axis) - np.roll(samples, steps, axis)

    squares = sum(((8 * difference(axis, 1) - difference(axis, 2)) / 12) ** 2 for axis in range(samples.ndim))
    return _BLUR * np.sqrt(squares) + 1e-9 * np.ptp(samples)


def _blurred_count(samples: Floats, spreads: Floats, level: float) -> float:
    """A plain count would jump. This step is smooth and has no second moment, so the error is of order 4."""
    from scipy.special import ndtr

    depth = (level - samples) / spreads
    near = depth[abs(depth) < _TAIL]
    step = ndtr(near) + near * np.exp(-(near**2) / 2) / math.sqrt(8 * math.pi)
    return float(step.sum() + np.count_nonzero(depth >= _TAIL))
