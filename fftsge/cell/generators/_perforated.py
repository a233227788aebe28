"""The perforated 2D cells of the paper, in SI units, with a Z3 cell of our own in place of the paper's."""

from __future__ import annotations

import itertools
import math

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import VOID, Isotropic
from fftsge.cell.generators._common import Phases, build, centres, check_between, check_grid, snapped
from fftsge.units import Measured

_ONE_MATERIAL: Phases = {0: VOID, 1: Isotropic(young=200e9, poisson=0.3, density=7850.0)}
_TWO_MATERIALS: Phases = {**_ONE_MATERIAL, 2: Isotropic(young=50e9, poisson=0.35, density=31400.0)}
_HEXAGONAL = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])
_HEXAGONAL_BYTES_A_VOXEL = 136


def d4(
    resolution: int = 460,
    *,
    hole: float = 0.9,
    thickness: float = 0.1,
    length: Measured = 1e-3,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """The paper's square cell: steel (label 1) round a square hole (label 0) that both diagonals cross.

    `hole` is the side of the hole, and `thickness` is measured across a diagonal.
    """
    check_grid(resolution, 2)
    check_between("hole", hole, 0, 1)
    check_between("thickness", thickness, 0, 1)
    x, y = map(np.abs, centres(resolution, 2))
    frame = np.maximum(x, y) >= snapped(hole * resolution)
    diagonals = (x - y) ** 2 <= snapped(2 * (thickness * resolution) ** 2)
    return build(frame | diagonals, _ONE_MATERIAL, phases, length, plane)


def d6(
    resolution: int = 105,
    *,
    hole: float = 0.9,
    length: Measured = 1e-3,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """The paper's honeycomb: steel (label 1) round a hexagonal hole (label 0), on a lattice at 60 degrees.

    `hole` is measured across the flats. The default walls are a whole number of voxel rows when `resolution` is an
    odd multiple of 5; other resolutions round them by up to one row.
    """
    check_grid(resolution, 2, _HEXAGONAL_BYTES_A_VOXEL)
    check_between("hole", hole, 0, 1)
    wall = np.ones((resolution, resolution), dtype=bool)
    for i, j in _periodic_images(resolution):
        wall &= np.maximum.reduce([abs(2 * i + j), abs(i + 2 * j), abs(i - j)]) >= snapped(hole * resolution)
    return build(_centred(wall), _ONE_MATERIAL, phases, length, plane, _HEXAGONAL)


def z3(
    resolution: int = 120,
    *,
    heavy_radius: float = 0.24,
    light_radius: float = 0.15,
    thickness: float = 0.1,
    length: Measured = 1e-3,
    plane: str = "strain",
    phases: Phases | None = None,
) -> Cell:
    """A trichiral cell of our own, with a threefold axis and no other symmetry, in the paper's two materials.

    Heavy discs (label 2) and steel discs (label 1) alternate on the corners of a honeycomb, in a void (label 0). Steel
    ligaments join them, tangent to both. The lattice is at 60 degrees.
    """
    check_grid(resolution, 2, _HEXAGONAL_BYTES_A_VOXEL)
    gap = 1 / math.sqrt(3)
    check_between("heavy_radius", heavy_radius, 0, gap)
    check_between("light_radius", light_radius, 0, gap - heavy_radius)
    check_between("thickness", thickness, 0, 2 * min(heavy_radius, light_radius))
    heavy, light = complex(0.5, gap / 2), complex(0.5, -gap / 2)
    # The ligament's axis passes the two centres on opposite sides.
    tilt = math.asin((heavy_radius + light_radius - thickness) / gap)
    direction = (light - heavy) / gap * np.exp(-1j * tilt)
    labels = np.zeros((resolution, resolution), dtype=np.uint8)
    for i, j in _periodic_images(resolution):
        point = (i + j * complex(*_HEXAGONAL[1])) / resolution
        local = (point - heavy) / direction - 1j * (heavy_radius - thickness / 2)
        ligament = (local.real >= 0) & (local.real <= gap * math.cos(tilt)) & (abs(local.imag) <= thickness / 2)
        steel = ligament | (np.round(abs(point - light), 12) <= light_radius)
        labels = np.maximum(labels, np.where(np.round(abs(point - heavy), 12) <= heavy_radius, 2, steel))
    i, j = np.indices(labels.shape)
    turned = (-(i + j) % resolution, i)
    labels = np.maximum.reduce([labels, labels[turned], labels[turned][turned]])
    return build(_centred(labels), _TWO_MATERIALS, phases, length, plane, _HEXAGONAL)


def _periodic_images(resolution: int) -> list[np.ndarray]:
    """Lattice coordinates [2, n, n] of the voxels from each corner of the cell, in voxels.

    The corner is put on a voxel's centre, since only then does a turn of 60 degrees map centres to centres.
    """
    indices = np.indices((resolution, resolution))
    return [indices - resolution * np.reshape(corner, (2, 1, 1)) for corner in itertools.product((0, 1), repeat=2)]


def _centred(labels: np.ndarray) -> np.ndarray:
    return np.roll(labels, len(labels) // 2, axis=(0, 1))
