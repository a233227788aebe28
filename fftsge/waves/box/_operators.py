"""A model on the Fourier modes of a box, and the refusals that every solution there shares."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fftsge.errors import InputError, ModelWarning
from fftsge.fourier import Grid, is_nyquist, mode_numbers
from fftsge.model import Model, positive_theta
from fftsge.waves.box._box import Box, check_box

_CHUNK = 2**13  # modes at a time, so that the temporaries stay in the cache
_ROUND_OFF = 1e-14  # of a field's largest coefficient
_FINEST = 0.8  # of the Nyquist wavenumber
_UNRESOLVED = 0.01  # of a force's norm, in modes finer than that


def check_problem(model: Model, box: Box, load: str, allow_ill_posed: bool) -> None:
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, such as result.model(); got {type(model).__name__}.")
    check_box(box)
    if model.dim != box.dim:
        raise InputError(f"Expected a {model.dim}D box for this {model.dim}D model; got the shape {box.shape}.")
    if not isinstance(load, str) or load not in ("corrected", "plain"):
        raise InputError(f'Expected load to be "corrected" or "plain"; got {load!r}.')
    if allow_ill_posed or model.well_posed:
        return
    if math.isinf(model.least_theta):
        cause = "its stiffness is singular, which no theta mends. Use a cell that holds together in every direction"
    else:
        cause = (
            f"theta is {model.theta:.4g}, and it must be above {model.least_theta:.4g} "
            f"(above {positive_theta(model):.4g} for a positive energy density). "
            'Take result.model(), result.model(theta="symbol") or a larger theta'
        )
    raise InputError(f"This model is not well posed: {cause}. To solve with it all the same, set allow_ill_posed=True.")


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _CHUNK, count)) for start in range(0, count, _CHUNK))


class Spectrum:
    """The modes of a grid as one flat list: those of a real field with `half`, or else all."""

    def __init__(self, grid: Grid, half: bool) -> None:
        self.grid, self.half = grid, half
        axes = [(count, half and axis == grid.dim - 1) for axis, count in enumerate(grid.shape)]
        self.numbers = [mode_numbers(*axis) for axis in axes]
        self.nyquist = [is_nyquist(*axis) for axis in axes]
        self.shape = tuple(map(len, self.numbers))
        self.size = math.prod(self.shape)

    def sample(self, symbol: Callable[[np.ndarray], np.ndarray], modes: np.ndarray) -> np.ndarray:
        """`symbol(k)` on the modes with these positions in the list.

        A Nyquist mode stands for wavevectors of either sign, and gets their mean. That keeps the symbol positive,
        real fields real, and mirror symmetries whole.
        """
        indices = np.unravel_index(modes, self.shape)
        numbers, marks = (
            np.stack([along[index] for along, index in zip(table, indices, strict=True)], axis=1)
            for table in (self.numbers, self.nyquist)
        )
        values = symbol(numbers @ self.grid.reciprocal)
        if (rows := marks.any(axis=1)).any():
            flips = itertools.product((1, -1), repeat=self.grid.dim)
            aliases = [numbers[rows] * np.where(marks[rows], flip, 1) for flip in flips]
            values[rows] = np.mean([symbol(alias @ self.grid.reciprocal) for alias in aliases], axis=0)
        return values

    def excited(self, fields: Iterable[np.ndarray]) -> np.ndarray:
        """The positions of the mean and of the modes that hold more than round-off of any of these coefficients."""
        marks = np.zeros(self.size, bool)
        marks[0] = True
        for coefficients in fields:
            sizes = np.abs(coefficients).max(axis=0).ravel()
            marks |= sizes > _ROUND_OFF * sizes.max()
        return np.flatnonzero(marks)

    def warn_if_unresolved(self, force: np.ndarray, stacklevel: int) -> None:
        """`force` [d, ...] holds Fourier coefficients."""
        power = (np.abs(force) ** 2).sum(axis=0).reshape(self.shape) * (self.grid.multiplicity if self.half else 1)
        coarse = [
            2 * np.abs(along) <= _FINEST * count for along, count in zip(self.numbers, self.grid.shape, strict=True)
        ]
        if (fine := power.sum() - power[np.ix_(*coarse)].sum()) > _UNRESOLVED**2 * power.sum():
            warnings.warn(
                f"The grid under-resolves the source: {math.sqrt(fine / power.sum()):.0%} of its amplitude lies in "
                f"waves of under {2 / _FINEST:g} points. Give the box more points, or widen the source.",
                ModelWarning,
                stacklevel=stacklevel + 1,
            )

    def interpolation(self, axis: int, fractions: np.ndarray) -> np.ndarray:
        """The factors [point, mode] of the Fourier series along an axis, at fractions of its edge."""
        factors = np.exp(2j * np.pi * np.outer(fractions % 1, self.numbers[axis]))
        factors.imag[:, self.nyquist[axis]] = 0
        halved = self.half and axis == self.grid.dim - 1
        return factors * (self.grid.multiplicity if halved else 1) / self.grid.shape[axis]
