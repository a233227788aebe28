"""Symmetric cells against the same with one voxel changed, and what the search costs where it finds nothing."""

import functools
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Row, best_times, main

import fftsge
from fftsge import generators
from fftsge.cell import smallest_part

_PHASES = {0: fftsge.Isotropic(1, 0.3, 1), 1: fftsge.Isotropic(10, 0.2, 3)}


def _sphere(count: int, centre: tuple[float, ...] = (0.5, 0.5, 0.5)) -> fftsge.Cell:
    offsets = np.moveaxis(np.indices((count,) * 3) + 0.5, 0, -1) / count - centre
    return fftsge.Cell(np.square((offsets + 0.5) % 1 - 0.5).sum(axis=-1) < 0.16, _PHASES)


def _spoiled(cell: fftsge.Cell) -> fftsge.Cell:
    """With a voxel of label 1 changed, which lies on no element of symmetry."""
    labels = cell.labels
    for at in np.random.default_rng(0).permutation(np.argwhere(labels == 1)):
        changed = labels.copy()
        changed[*at] = 0
        spoiled = fftsge.Cell(changed, cell.phases, lattice=cell.lattice)
        if len(smallest_part(spoiled, lambda _: False, False).operations) == 1:
            return spoiled
    raise ValueError("Every voxel lies on an element of symmetry.")


def _gains(count: int, repeats: int) -> Iterator[Row]:
    sphere = _sphere(count)
    cells = {
        "sphere": (sphere, 8),
        "rolled sphere": (fftsge.Cell(np.roll(sphere.labels, (3, 5, 10), (0, 1, 2)), _PHASES), 8),
        "octet": (generators.strut_lattice(count, topology="octet", radius=0.08), 8),
        "sheet gyroid": (generators.sheet_gyroid(count), None),
        "network gyroid": (generators.network_gyroid(count), None),
    }
    for name, (cell, target) in cells.items():
        jobs = [functools.partial(fftsge.homogenize, each, threads=1) for each in (_spoiled(cell), cell)]
        gain = np.divide(*best_times(*jobs, repeats=repeats))
        figure = f"{gain:.1f} times faster than with one voxel changed"
        yield Row(f"{name}, {count}^3, order 2", figure, str(target or ""), target and bool(gain >= target))


def _search(count: int) -> Iterator[Row]:
    cell = _sphere(count, (0.513, 0.437, 0.571))
    search, solve = best_times(
        lambda: smallest_part(cell, lambda _: False, True),
        lambda: fftsge.homogenize(cell, order=1, tol=3e-3, threads=1),
        repeats=2,
    )
    figure = f"{100 * search / solve:.2f} % of order 1 at tol=3e-3"
    yield Row(f"search for symmetry, off-centre sphere, {count}^3", figure, "under 1 %", search < 0.01 * solve)


def run(quick: bool, scans: Path | None) -> Iterator[Row]:
    warnings.simplefilter("ignore", fftsge.ModelWarning)
    yield from _gains(12 if quick else 64, 1 if quick else 2)
    yield from _search(16 if quick else 128)


if __name__ == "__main__":
    main(run)
