"""The perforated 2D cells of the paper, in SI units, with a Z3 cell of our own in place of the paper's."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import VOID, Floats, Isotropic
from fftsge.cell.generators._common import Default, Phases, centres, check_grid, snapped
from fftsge.cell.generators._sketch import Sketch
from fftsge.units import Measured

_ONE_MATERIAL: Phases = {0: VOID, 1: Isotropic(young=200e9, poisson=0.3, density=7850.0)}
_TWO_MATERIALS: Phases = {**_ONE_MATERIAL, 2: Isotropic(young=50e9, poisson=0.35, density=31400.0)}
_HEXAGONAL = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])
_HEXAGONAL_BYTES_A_VOXEL = 152
_MILLIMETRE = Default(1e-3)
_CORNERS = list(itertools.product((0, 1), repeat=2))
# Z3's two discs as complex numbers, and the distance between them.
_GAP = 1 / math.sqrt(3)
_HEAVY, _LIGHT = complex(0.5, _GAP / 2), complex(0.5, -_GAP / 2)


def d4(
    resolution: int = 460,
    *,
    hole: Measured = 0.9,
    thickness: Measured = 0.1,
    smooth: bool = False,
    length: Measured = _MILLIMETRE,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """The paper's square cell: steel (label 1) round a square hole (label 0) that both diagonals cross.

    `hole` is the side of the hole, and `thickness` is measured across a diagonal.
    """
    check_grid(resolution, 2)
    sketch = Sketch(resolution, 2, _ONE_MATERIAL, phases, length, smooth, plane)
    hole, thickness = sketch.size("hole", hole, 0, 1), sketch.size("thickness", thickness, 0, 1)

    def level(points: Floats) -> Floats:
        x, y = abs(points.T - 0.5)
        return np.minimum(hole / 2 - np.maximum(x, y), abs(x - y) / math.sqrt(2) - thickness / 2)

    if smooth:
        return sketch.cut(level, finest=min(thickness, 1 - hole))
    x, y = map(np.abs, centres(resolution, 2))
    frame = np.maximum(x, y) >= snapped(hole * resolution)
    diagonals = (x - y) ** 2 <= snapped(2 * (thickness * resolution) ** 2)
    return sketch.staircase(frame | diagonals)


def d6(
    resolution: int = 105,
    *,
    hole: Measured = 0.9,
    smooth: bool = False,
    length: Measured = _MILLIMETRE,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """The paper's honeycomb: steel (label 1) round a hexagonal hole (label 0), on a lattice at 60 degrees.

    `hole` is measured across the flats. Unless `smooth`, the default walls are a whole number of voxel rows when
    `resolution` is an odd multiple of 5; other resolutions round them by up to one row.
    """
    check_grid(resolution, 2, _HEXAGONAL_BYTES_A_VOXEL)
    sketch = Sketch(resolution, 2, _ONE_MATERIAL, phases, length, smooth, plane, _HEXAGONAL)
    hole = sketch.size("hole", hole, 0, 1)
    if smooth:
        return sketch.cut(lambda points: hole - _across_flats(_from_axis(points, resolution), 1), finest=1 - hole)
    voxels = np.indices(sketch.shape)
    return sketch.staircase(_centred(_across_flats(voxels, resolution) >= snapped(hole * resolution)))


def _across_flats(at: np.ndarray, period: int) -> np.ndarray:
    """The size of the least hexagon round a corner of the cell that reaches the lattice coordinates `at` [2, ...]."""
    i, j = at
    images = ((i - period * a, j - period * b) for a, b in _CORNERS)
    sizes = (np.maximum.reduce([abs(2 * u + v), abs(u + 2 * v), abs(u - v)]) for u, v in images)
    return functools.reduce(np.minimum, sizes)


def z3(
    resolution: int = 120,
    *,
    heavy_radius: Measured = 0.24,
    light_radius: Measured = 0.15,
    thickness: Measured = 0.1,
    smooth: bool = False,
    length: Measured = _MILLIMETRE,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """A trichiral cell of our own, with a threefold axis and no other symmetry, in the paper's two materials.

    Heavy discs (label 2) and steel discs (label 1) alternate on the corners of a honeycomb, in a void (label 0). Steel
    ligaments join them, tangent to both. The lattice is at 60 degrees.
    """
    check_grid(resolution, 2, _HEXAGONAL_BYTES_A_VOXEL)
    sketch = Sketch(resolution, 2, _TWO_MATERIALS, phases, length, smooth, plane, _HEXAGONAL)
    heavy_radius = sketch.size("heavy_radius", heavy_radius, 0, _GAP)
    light_radius = sketch.size("light_radius", light_radius, 0, _GAP - heavy_radius)
    thickness = sketch.size("thickness", thickness, 0, 2 * min(heavy_radius, light_radius))
    # The ligament's axis passes the two centres on opposite sides.
    tilt = math.asin((heavy_radius + light_radius - thickness) / _GAP)
    direction = (_LIGHT - _HEAVY) / _GAP * np.exp(-1j * tilt)

    def heavy(point: np.ndarray) -> Floats:
        return np.round(abs(point - _HEAVY), 12) - heavy_radius

    def solid(point: np.ndarray) -> Floats:
        local = (point - _HEAVY) / direction - 1j * (heavy_radius - thickness / 2)
        ends = np.maximum(-local.real, local.real - _GAP * math.cos(tilt))
        ligament = np.maximum(ends, abs(local.imag) - thickness / 2)
        return np.minimum.reduce([ligament, np.round(abs(point - _LIGHT), 12) - light_radius, heavy(point)])

    if smooth:
        return sketch.cut(
            lambda points: _threefold(solid, _from_axis(points, resolution), 1),
            lambda points: _threefold(heavy, _from_axis(points, resolution), 1),
            finest=min(thickness, heavy_radius, light_radius),
        )
    voxels = np.indices(sketch.shape)
    labels = np.sum([_threefold(level, voxels, resolution) <= 0 for level in (solid, heavy)], axis=0)
    return sketch.staircase(_centred(labels))


def _threefold(level: Callable[[np.ndarray], Floats], at: np.ndarray, period: int) -> Floats:
    """The union of a shape's periodic images and their turns by 120 degrees. `level` takes complex points."""
    i, j = at
    k, slant = -(i + j) % period, complex(*_HEXAGONAL[1])
    turns = itertools.product([(i, j), (k, i), (j, k)], _CORNERS)
    points = ((u - period * a + (v - period * b) * slant) / period for (u, v), (a, b) in turns)
    return functools.reduce(np.minimum, map(level, points))


def _centred(labels: np.ndarray) -> np.ndarray:
    """The axis is put on a voxel's centre, since only then does a turn of 60 degrees map centres to centres."""
    return np.roll(labels, len(labels) // 2, axis=(0, 1))


def _from_axis(points: Floats, resolution: int) -> Floats:
    """Lattice coordinates [2, point] from where `_centred` puts the axis."""
    return (points.T - (resolution // 2 + 0.5) / resolution) % 1
