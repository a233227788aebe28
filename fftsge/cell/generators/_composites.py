"""Two solid phases: layers, round inclusions and a random medium."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import Floats, check_room
from fftsge.cell.generators._common import (
    COMPOSITE,
    Phases,
    centres,
    check_between,
    check_grid,
    check_integer,
    chosen,
    lowest_fraction,
    snapped,
)
from fftsge.cell.generators._fields import PeriodicField, level_for
from fftsge.cell.generators._sketch import Sketch
from fftsge.units import Measured


def laminate(
    resolution: int = 32,
    *,
    dim: int = 2,
    fraction: float = 0.5,
    axis: int = 0,
    smooth: bool = False,
    length: Measured = 1.0,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """Two layers stacked along an axis.

    Label 1 comes first and takes `fraction` of the cell, in whole voxels unless `smooth`; label 0 takes the rest.
    """
    check_grid(resolution, dim)
    sketch = Sketch(resolution, dim, COMPOSITE, phases, length, smooth, plane)
    check_between("fraction", fraction, 0, 1)
    check_integer("axis", axis, 0, dim - 1)
    if smooth:
        return sketch.cut(
            lambda points: abs((points[:, axis] - fraction / 2 + 0.5) % 1 - 0.5) - fraction / 2,
            finest=min(fraction, 1 - fraction),
        )
    layer = centres(resolution, dim)[axis] + resolution <= snapped(2 * fraction * resolution)
    return sketch.staircase(np.broadcast_to(layer, sketch.shape))


def inclusions(
    resolution: int = 64,
    *,
    dim: int = 2,
    radius: Measured = 0.4,
    packing: str = "simple",
    smooth: bool = False,
    length: Measured = 1.0,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """Discs or spheres (label 1) in a matrix (label 0).

    One sits in the middle of the cell. The packing "body-centred" adds one at the corners, and "face-centred" one in
    the middle of each edge of the cube; in 2D these two are the same. Inclusions may overlap. The packings are also
    called "sc", "bcc" and "fcc".
    """
    check_grid(resolution, dim)
    sketch = Sketch(resolution, dim, COMPOSITE, phases, length, smooth, plane)
    radius = sketch.size("radius", radius, 0, math.sqrt(dim) / 2)
    shifted_axes = {"simple": (0,), "body-centred": (0, dim), "face-centred": (0, 2)}
    packing = chosen("packing", packing, shifted_axes)
    sites = [shifts for shifts in itertools.product((0, 1), repeat=dim) if sum(shifts) in shifted_axes[packing]]

    def squared_distance(offsets: Iterable[np.ndarray], half_cell: float) -> np.ndarray:
        """To the nearest site, from the offsets from the middle along each axis."""
        squares = [(x**2, (abs(x) - half_cell) ** 2) for x in offsets]
        sums = (sum(pair[shift] for pair, shift in zip(squares, site, strict=True)) for site in sites)
        return np.asarray(functools.reduce(np.minimum, sums))

    if smooth:
        return sketch.cut(lambda points: np.sqrt(squared_distance(points.T - 0.5, 0.5)) - radius, finest=radius)
    squares = squared_distance(centres(resolution, dim), resolution)
    return sketch.staircase(squares <= snapped((2 * radius * resolution) ** 2))


def random_medium(
    resolution: int = 64,
    *,
    dim: int = 2,
    fraction: float = 0.5,
    correlation: Measured = 0.08,
    seed: int = 0,
    smooth: bool = False,
    length: Measured = 1.0,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """A periodic Gaussian random field, cut so that label 1 takes `fraction` of the cell.

    The field's covariance is exp(-r^2 / (2 correlation^2)). A seed gives the same medium at every resolution.
    """
    check_grid(resolution, dim)
    sketch = Sketch(resolution, dim, COMPOSITE, phases, length, smooth, plane)
    check_between("fraction", fraction, 0, 1)
    correlation = sketch.size("correlation", correlation, 0.5 / resolution, 1, f"At resolution {resolution}, ")
    check_integer("seed", seed, 0)
    if smooth:
        field, level = _random_shape(dim, correlation, int(seed), float(fraction))
        return sketch.cut(lambda points: field(points) - level)
    values = _random_field((np.arange(resolution) + 0.5) / resolution, dim, correlation, seed)
    return sketch.staircase(lowest_fraction(values, fraction))


@functools.lru_cache(maxsize=1)
def _random_shape(dim: int, correlation: float, seed: int, fraction: float) -> tuple[PeriodicField, float]:
    """The field, and the level below which `fraction` of it lies."""
    count = max(math.ceil(4 / correlation), 256 if dim == 2 else 64)
    check_room((count,) * dim, 80, "The samples of the field", "Raise the correlation.")
    samples = _random_field(np.arange(count) / count, dim, correlation, seed)
    return PeriodicField(samples), level_for(samples, fraction)


def _random_field(positions: Floats, dim: int, correlation: float, seed: int) -> Floats:
    """On the grid that has these positions along each axis."""
    highest = math.ceil(1 / correlation)  # beyond it, amplitudes are below exp(-pi^2)
    modes = np.arange(-highest, highest + 1)
    check_room((modes.size,) * dim, 32, "The spectrum of the field", "Raise the correlation.")
    waves = np.exp(-((np.pi * correlation * modes[:, None]) ** 2) + 2j * np.pi * np.outer(modes, positions))
    field = np.random.default_rng(seed).standard_normal((modes.size,) * dim)
    for _ in range(dim):
        field = np.tensordot(field, waves, axes=(0, 0))
    # The real part is even and the imaginary part odd: only their sum is free of symmetry.
    return field.real + field.imag
