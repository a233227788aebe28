"""Throughput of a sweep of small cells, on one worker and on two."""

import tempfile
from pathlib import Path

import numpy as np
from measure import Row, best_times, main

import fftsge


def _build(pixels: int, young: float) -> fftsge.Cell:
    x, y = (np.indices((pixels, pixels)) + 0.5) / pixels - 0.5
    phases = {0: fftsge.Isotropic(1, 0.3, density=1), 1: fftsge.Isotropic(young, 0.2, density=3)}
    return fftsge.Cell(np.hypot(x, y) < 0.35, phases)


def run(quick: bool, scans: Path | None) -> list[Row]:
    count, pixels = (4, 16) if quick else (200, 48)
    grid = {"pixels": pixels, "young": np.geomspace(2, 100, count)}

    def sweep_into(store: str, workers: int | None) -> None:
        points = fftsge.sweep(_build, grid, store=store, workers=workers, threads=1)
        if points.failed:
            raise RuntimeError(points.failed[0].traceback)

    def sweep_afresh(workers: int) -> None:
        with tempfile.TemporaryDirectory() as store:
            sweep_into(store, workers)

    fftsge.homogenize(_build(pixels, 100))  # compiles the kernels, for the workers too
    with tempfile.TemporaryDirectory() as store:
        here, stored = best_times(*[lambda: sweep_into(store, None)] * 2, repeats=1)
    one, two = best_times(lambda: sweep_afresh(1), lambda: sweep_afresh(2), repeats=1 if quick else 2)
    cells = f"sweep of {count} cells of {pixels}^2, order 2, with a store"
    return [
        Row(f"{cells}: in this process", f"{count / here:.1f} cells a second"),
        Row(
            f"{cells}: two workers against one, their start included",
            f"{one / two:.2f} times ({count / two:.1f} and {count / one:.1f} cells a second)",
            "at least 1.6",
            one / two >= 1.6,
        ),
        Row(f"{cells}: all of them stored already", f"{count / stored:.0f} cells a second"),
    ]


if __name__ == "__main__":
    main(run)
