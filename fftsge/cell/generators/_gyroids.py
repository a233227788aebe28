"""Solids bounded by level sets of sin x cos y + sin y cos z + sin z cos x."""

from __future__ import annotations

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell.generators._common import POROUS, Phases, build, check_between, check_grid, lowest_fraction
from fftsge.units import Measured


def network_gyroid(
    resolution: int = 32, *, fraction: float = 0.3, length: Measured = 1.0, phases: Phases | None = None
) -> Cell:
    """One of the gyroid's two labyrinths (label 1) in a void (label 0): cubic and chiral.

    The solid takes the share nearest to `fraction` that keeps the symmetry. The fourfold screw axes move by a quarter
    of the cell, so they are exact when `resolution` is a multiple of 4.
    """
    check_grid(resolution, 3)
    check_between("fraction", fraction, 0, 1)
    return build(lowest_fraction(-_gyroid(resolution), fraction), POROUS, phases, length)


def sheet_gyroid(
    resolution: int = 32, *, fraction: float = 0.3, length: Measured = 1.0, phases: Phases | None = None
) -> Cell:
    """The wall (label 1) between the gyroid's two empty labyrinths (label 0): cubic and centrosymmetric.

    `fraction` and `resolution` act as in `network_gyroid`.
    """
    check_grid(resolution, 3)
    check_between("fraction", fraction, 0, 1)
    return build(lowest_fraction(abs(_gyroid(resolution)), fraction), POROUS, phases, length)


def _gyroid(resolution: int) -> np.ndarray:
    """The level function in fixed point, where values that a symmetry makes equal are equal to the last bit."""
    angles = 4 * np.arange(resolution) + 2
    sin_x, sin_y, sin_z = np.ix_(*[_sine(angles, resolution)] * 3)
    cos_x, cos_y, cos_z = np.ix_(*[_sine(angles + resolution, resolution)] * 3)
    return sin_x * cos_y + sin_y * cos_z + sin_z * cos_x


def _sine(angles: np.ndarray, right_angle: int) -> np.ndarray:
    folded = abs((angles - right_angle) % (4 * right_angle) - 2 * right_angle) - right_angle
    return np.sign(folded) * np.rint(2**28 * np.sin(np.pi / 2 * abs(folded) / right_angle)).astype(np.int64)
