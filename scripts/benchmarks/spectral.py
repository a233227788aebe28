"""An iteration of the spectral scheme against one of voxel elements, on one core."""

from pathlib import Path

import numpy as np
from measure import Row, main

import fftsge


def seconds_an_iteration(cell: fftsge.Cell, scheme: str) -> float:
    result = fftsge.homogenize(cell, order=1, scheme=scheme, threads=1)
    return result.seconds_iterating / result.iterations


def run(quick: bool, scans: Path | None) -> list[Row]:
    count = 9 if quick else 63
    offsets = np.moveaxis(np.indices((count,) * 3), 0, -1) / count - [0.45, 0.52, 0.57]  # so that it has no symmetry
    labels = (np.linalg.norm(offsets, axis=-1) < 0.4).astype(int)
    cell = fftsge.Cell(labels, {0: fftsge.Isotropic(1, 0.3), 1: fftsge.Isotropic(10, 0.2)})
    times = [[seconds_an_iteration(cell, scheme) for scheme in ("spectral", "fe")] for _ in range(3)]
    spectral, elements = np.min(times, axis=0).tolist()
    figure = f"{1e3 * spectral:.3g} ms, {spectral / elements:.1f} times"
    return [Row(f'an iteration of "spectral" against one of "fe", {count}^3', figure, "4", spectral <= 4 * elements)]


if __name__ == "__main__":
    main(run)
