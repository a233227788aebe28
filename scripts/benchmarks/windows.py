"""What it costs that a scan is not periodic: the bone with and without mirroring, and windows of a random medium."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Row, main

import fftsge


def _bone(folder: Path, step: int) -> Iterator[Row]:
    grey = fftsge.read_image(folder).downsample(step, method="sample")
    cell = fftsge.Cell(grey.array >= 63, {0: fftsge.VOID, 1: fftsge.Isotropic(young=18, poisson=0.3)})
    for name, version in {"as scanned": cell, "mirrored": cell.mirrored()}.items():
        with warnings.catch_warnings(action="ignore", category=fftsge.ModelWarning):
            diagonal = np.diag(fftsge.homogenize(version, order=1, tol=1e-4, threads=1).voigt)
        yield Row(f"bone, {cell.shape[0]}^3, {name}: C11 to C66 in GPa", ", ".join(f"{c:.3f}" for c in diagonal))


def _random_windows(sides: list[int], count: int) -> Iterator[Row]:
    """Independent square windows of a medium of stiff and soft blobs, about 8 pixels across."""
    from scipy import ndimage

    noise = np.random.default_rng(0).normal(size=(count, max(sides), max(sides)))
    media = ndimage.gaussian_filter(noise, (0, 2, 2), mode="wrap") > 0
    phases = {0: fftsge.Isotropic(young=1, poisson=0.3), 1: fftsge.Isotropic(young=10, poisson=0.3)}
    for side in sides:
        results = [
            fftsge.homogenize(fftsge.Cell(medium[:side, :side], phases), tol=1e-4, threads=1) for medium in media
        ]
        stiffness = [result.voigt[0, 0] for result in results]
        models = [result.model(kind="static") for result in results]
        lengths = [np.sqrt(model.A[0, 0, 0, 0, 0, 0] / model.C[0, 0, 0, 0]) for model in models]
        yield Row(
            f"random medium, {count} windows of {side}^2: C11; gradient length in pixels",
            "; ".join(f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}" for values in (stiffness, lengths)),
        )


def run(quick: bool, scans: Path | None) -> list[Row]:
    rows = list(_random_windows([8, 16], 2) if quick else _random_windows([32, 64, 128, 256], 8))
    return [*rows, *_bone(scans / "bone-slices", 10 if quick else 2)] if scans else rows


if __name__ == "__main__":
    main(run)
