"""Two solid phases: layers, round inclusions and a random medium."""

from __future__ import annotations

import itertools
import math

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import check_room
from fftsge.cell.generators._common import (
    COMPOSITE,
    Phases,
    build,
    centres,
    check_between,
    check_grid,
    check_integer,
    chosen,
    lowest_fraction,
    snapped,
)
from fftsge.units import Measured


def laminate(
    resolution: int = 32,
    *,
    dim: int = 2,
    fraction: float = 0.5,
    axis: int = 0,
    length: Measured = 1.0,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """Two layers stacked along an axis.

    Label 1 comes first and takes `fraction` of the cell, rounded to whole voxels; label 0 takes the rest.
    """
    check_grid(resolution, dim)
    check_between("fraction", fraction, 0, 1)
    check_integer("axis", axis, 0, dim - 1)
    layer = centres(resolution, dim)[axis] + resolution <= snapped(2 * fraction * resolution)
    return build(np.broadcast_to(layer, (resolution,) * dim), COMPOSITE, phases, length, plane)


def inclusions(
    resolution: int = 64,
    *,
    dim: int = 2,
    radius: float = 0.4,
    packing: str = "simple",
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
    check_between("radius", radius, 0, math.sqrt(dim) / 2)
    shifted_axes = {"simple": (0,), "body-centred": (0, dim), "face-centred": (0, 2)}
    packing = chosen("packing", packing, shifted_axes)
    inside = np.zeros((resolution,) * dim, dtype=bool)
    for shifts in itertools.product((0, 1), repeat=dim):
        if sum(shifts) in shifted_axes[packing]:
            squares = [
                (abs(x) - half * resolution) ** 2 for x, half in zip(centres(resolution, dim), shifts, strict=True)
            ]
            inside |= sum(squares) <= snapped((2 * radius * resolution) ** 2)
    return build(inside, COMPOSITE, phases, length, plane)


def random_medium(
    resolution: int = 64,
    *,
    dim: int = 2,
    fraction: float = 0.5,
    correlation: float = 0.08,
    seed: int = 0,
    length: Measured = 1.0,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """A periodic Gaussian random field, cut so that label 1 takes `fraction` of the cell.

    The field's covariance is exp(-r^2 / (2 correlation^2)). A seed gives the same medium at every resolution.
    """
    check_grid(resolution, dim)
    check_between("fraction", fraction, 0, 1)
    check_between(f"At resolution {resolution}, correlation", correlation, 0.5 / resolution, 1)
    check_integer("seed", seed, 0)
    highest = math.ceil(1 / correlation)  # beyond it, amplitudes are below exp(-pi^2)
    modes = np.arange(-highest, highest + 1)
    check_room((modes.size,) * dim, 32, "The spectrum of the field", "Raise the correlation.")
    positions = (np.arange(resolution) + 0.5) / resolution
    waves = np.exp(-((np.pi * correlation * modes[:, None]) ** 2) + 2j * np.pi * np.outer(modes, positions))
    field = np.random.default_rng(seed).standard_normal((modes.size,) * dim)
    for _ in range(dim):
        field = np.tensordot(field, waves, axes=(0, 0))
    # The real part is even and the imaginary part odd: only their sum is free of symmetry.
    return build(lowest_fraction(field.real + field.imag, fraction), COMPOSITE, phases, length, plane)
