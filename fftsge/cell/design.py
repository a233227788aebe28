"""Maps from design variables to material fields, for topology optimisation.

Each is called on an image, `y = step(x)`, and `step.gradient(x, weights)` is the gradient of `sum(weights * y)` with
respect to `x`. So the gradient of an objective goes back through a chain of them, last step first.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fftsge.cell._cell import _lattice_of
from fftsge.cell._materials import Floats, as_floats, require
from fftsge.errors import InputError, ModelWarning
from fftsge.fourier import Grid

__all__ = ["DensityFilter", "Projection", "Simp"]

_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Simp:
    """A property from a material fraction x in [0, 1]: `void + (solid - void) * x**penalty`.

    `void` defaults to a millionth of `solid`. A penalty above 1 makes grey voxels a poor use of material.
    """

    penalty: float = 3.0
    _: KW_ONLY
    solid: float = 1.0
    void: float | None = None

    def __post_init__(self) -> None:
        _check_number(self.penalty, "penalty", 1)
        _check_number(self.solid, "solid", 0)
        _check_number(self._void, "void", 0)

    @property
    def _void(self) -> float:
        return 1e-6 * self.solid if self.void is None else self.void

    def __call__(self, design: ArrayLike) -> Floats:
        """The property, with the shape of `design`."""
        return self._void + (self.solid - self._void) * _fractions(design) ** self.penalty

    def gradient(self, design: ArrayLike, weights: ArrayLike) -> Floats:
        """The gradient of `sum(weights * self(design))`; `weights` is one number or has the shape of `design`."""
        x = _fractions(design)
        return _weights(weights, x.shape) * (self.solid - self._void) * self.penalty * x ** (self.penalty - 1)


@dataclass(frozen=True)
class Projection:
    """A smooth step that pushes fractions below `threshold` towards 0 and the others towards 1.

    It keeps 0 and 1 in place. A `sharpness` of 0 changes nothing, and one of 30 leaves little grey.
    """

    sharpness: float
    _: KW_ONLY
    threshold: float = 0.5

    def __post_init__(self) -> None:
        _check_number(self.sharpness, "sharpness", 0)
        _check_number(self.threshold, "threshold", 0, 1)

    def _step(self, x: ArrayLike) -> Floats:
        return np.tanh(self.sharpness * np.subtract(x, self.threshold))

    def __call__(self, design: ArrayLike) -> Floats:
        """The projected fractions, with the shape of `design`."""
        x = _fractions(design)
        if self.sharpness < _ROUND_OFF:
            return x
        return np.clip((self._step(x) - self._step(0)) / (self._step(1) - self._step(0)), 0, 1)

    def gradient(self, design: ArrayLike, weights: ArrayLike) -> Floats:
        """The gradient of `sum(weights * self(design))`; `weights` is one number or has the shape of `design`."""
        x = _fractions(design)
        if self.sharpness < _ROUND_OFF:
            return _weights(weights, x.shape).copy()
        return _weights(weights, x.shape) * self.sharpness * (1 - self._step(x) ** 2) / (self._step(1) - self._step(0))


class DensityFilter:
    """The periodic mean over a disc or ball, with weights that fall linearly to 0 at `radius`.

    `radius` is a length, in the unit of `spacing` or `lattice`, which are those of `Cell`; without either it is in
    voxels. The filter keeps the mean and the range of an image, and costs the same whatever the radius.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        radius: float,
        *,
        spacing: ArrayLike | None = None,
        lattice: ArrayLike | None = None,
    ) -> None:
        counts = as_floats(shape, "shape")
        if counts.shape not in ((2,), (3,)) or np.any((counts < 1) | (counts % 1 != 0)):
            raise InputError(f"Expected the shape of a 2D or 3D image, such as (64, 64); got {shape!r:.80}.")
        self.shape = tuple(map(int, counts))
        grid = Grid(self.shape, _lattice_of(self.shape, spacing, lattice))
        _check_number(radius, "radius", 0)
        edge = np.linalg.norm(grid.lattice, axis=1).max()
        if not 0 < radius <= 2 * edge:  # a wider one is a slip of units, and its weights would fill the memory
            raise InputError(
                f"Expected a radius above 0 and at most twice the cell's longest edge, {edge:g}; got {radius:g}. "
                "It is a length in the unit of spacing or lattice, not a number of voxels."
            )
        self.radius = float(radius)
        weights = _cone(grid, self.radius)
        if weights.flat[0] > 1 - _ROUND_OFF and weights.size > 1:
            step = np.linalg.norm(grid.steps, axis=1).min()
            warnings.warn(
                f"A radius of {radius:g} reaches no other voxel, so it filters nothing: a voxel measures {step:g}. "
                f"Take {1.5 * step:g} or more. It is in the unit of spacing or lattice, and in voxels without either.",
                ModelWarning,
                stacklevel=2,
            )
        self._spectrum = np.fft.rfftn(weights).real

    def __repr__(self) -> str:
        return f"DensityFilter(shape={self.shape}, radius={self.radius:g})"

    def __call__(self, design: ArrayLike) -> Floats:
        """The filtered image, [*shape]."""
        x = self._image(design)
        return np.clip(self._convolve(x), x.min(), x.max())  # against round-off, which would make a void negative

    def gradient(self, design: ArrayLike, weights: ArrayLike) -> Floats:
        """The gradient of `sum(weights * self(design))`; `weights` is one number or has the shape of `design`."""
        return self._convolve(_weights(weights, self._image(design).shape))

    def _image(self, design: ArrayLike) -> Floats:
        x = as_floats(design, "the design")
        if x.shape != self.shape:
            raise InputError(f"Expected a design of shape {self.shape}; got {x.shape}. Reshape an optimiser's vector.")
        return x

    def _convolve(self, image: Floats) -> Floats:
        return np.fft.irfftn(np.fft.rfftn(image) * self._spectrum, self.shape, axes=range(image.ndim))


def _cone(grid: Grid, radius: float) -> Floats:
    """The filter's weights on the grid, summing to 1. A cone wider than the cell wraps round it."""
    reach = (radius * np.linalg.norm(np.linalg.inv(grid.steps), axis=0)).astype(int)
    offsets = np.meshgrid(*(np.arange(-most, most + 1) for most in reach[1:]), indexing="ij")
    across = np.stack(offsets, axis=-1) @ grid.steps[1:]
    wrapped = tuple(offset % count for offset, count in zip(offsets, grid.shape[1:], strict=True))
    weights = np.zeros(grid.shape)
    for layer in range(-reach[0], reach[0] + 1):
        distance = np.linalg.norm(across + layer * grid.steps[0], axis=-1)
        np.add.at(weights[layer % grid.shape[0]], wrapped, np.maximum(radius - distance, 0))
    return weights / weights.sum()


def _check_number(value: float, name: str, lowest: float, highest: float = math.inf) -> None:
    if (
        not isinstance(value, int | float | np.integer | np.floating)
        or not lowest <= value <= highest
        or np.isinf(value)
    ):
        bounds = f"of at least {lowest}" if highest == math.inf else f"from {lowest} to {highest}"
        raise InputError(f"Expected {name} to be a finite number {bounds}; got {value!r:.80}.")


def _fractions(design: ArrayLike) -> Floats:
    x = as_floats(design, "the design")
    inside = (x >= -_ROUND_OFF) & (x <= 1 + _ROUND_OFF)
    require(inside, x, "material fractions from 0 to 1", "Give the optimiser these bounds.")
    return np.clip(x, 0, 1)


def _weights(weights: ArrayLike, shape: tuple[int, ...]) -> Floats:
    values = as_floats(weights, "the weights")
    if values.shape not in ((), shape):
        raise InputError(f"Expected one weight, or an array of the design's shape {shape}; got shape {values.shape}.")
    return np.broadcast_to(values, shape)
