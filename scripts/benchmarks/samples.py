"""The cells that the benchmarks share."""

from pathlib import Path

import numpy as np

import fftsge

MATRIX, STIFF = fftsge.Isotropic(1, 0.3, 1), fftsge.Isotropic(10, 0.2, 3)


def sphere_labels(count: int) -> np.ndarray:
    """A sphere of radius 0.4, off centre by unequal parts of a voxel, so that the image has no symmetry."""
    x, y, z = (((np.arange(count) + 0.5 - shift) / count - 0.5) ** 2 for shift in (0.137, 0.291, 0.413))
    return np.array([layer + y[:, None] + z < 0.16 for layer in x])


def sphere(count: int, material: fftsge.cell.Material = STIFF, **geometry: np.ndarray) -> fftsge.Cell:
    return fftsge.Cell(sphere_labels(count), {0: MATRIX, 1: material}, **geometry)


def bone(scans: Path, step: int = 1, count: int | None = None) -> fftsge.Cell:
    """Trabecular bone from ciclope (Iori et al., MIT; LHDL data): the largest cluster of every `step`-th voxel."""
    solid = fftsge.read_image(scans / "bone-slices").array[::step, ::step, ::step][:count, :count, :count] >= 63
    largest = fftsge.images.connectivity(solid).largest
    return fftsge.Cell(largest, {0: fftsge.VOID, 1: fftsge.Isotropic(18, 0.3, 1.9)}, spacing=0.0195 * step)


def cast_iron(scans: Path) -> fftsge.Cell:
    """Nodular cast iron from pytomoviewer (LCC-UFF, GPL-3). The rarer label is the graphite."""
    image = fftsge.read_image(scans / "castiron-slices")
    labels, counts = image.counts()
    phases = fftsge.Isotropic(39.7, 0.2225, 2.26), fftsge.Isotropic(210, 0.3, 7.8)
    return fftsge.Cell(image.array, dict(zip(labels[np.argsort(counts)], phases, strict=True)))
