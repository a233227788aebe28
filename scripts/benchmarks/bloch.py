"""The time and memory of the Bloch bands of a 3D cell, at one wavevector and along a path, on one core."""

import time
from collections.abc import Callable
from pathlib import Path

from measure import Row, best_times, in_fresh_process, main, yardstick

import fftsge

K = (0.5, 0.2, 0.0)


def porous(resolution: int) -> fftsge.Cell:
    return fftsge.generators.network_gyroid(resolution)


def full(resolution: int) -> fftsge.Cell:
    return fftsge.generators.inclusions(resolution, dim=3)


def seconds(build: Callable[[int], fftsge.Cell], resolution: int, bands: int, tol: float) -> float:
    fftsge.bloch_frequencies(build(8), K, 1, tol=0.1)  # compiles the kernels
    cell, start = build(resolution), time.perf_counter()
    fftsge.bloch_frequencies(cell, K, bands, tol=tol, threads=1)
    return time.perf_counter() - start


def diagram(resolution: int, points: int) -> Row:
    cell, pair = porous(resolution), yardstick(64)
    k = fftsge.waves.brillouin_path(cell.lattice, points).k
    elapsed, yardsticks = best_times(
        lambda: fftsge.bloch_frequencies(cell, k, 6, tol=1e-3, threads=1),
        lambda: [pair() for _ in range(10)],
        repeats=2,
    )
    ratio = 10 * elapsed / yardsticks
    measure = f"6 Bloch bands at {points} wavevectors to tol 0.001, gyroid, {resolution}^3"
    return Row(measure, f"{elapsed:.3g} s, {ratio:.0f} yardsticks of 64^3", "700", ratio <= 700)


def run(quick: bool, scans: Path | None) -> list[Row]:
    resolution, rows = 8 if quick else 64, []
    for name, build, bands, tol in (
        ("gyroid", porous, 3, 1e-3),
        ("gyroid", porous, 6, 1e-6),
        ("sphere", full, 6, 1e-6),
    ):
        elapsed, peak = in_fresh_process(seconds, build, resolution, bands, tol)
        measure = f"{bands} Bloch bands to tol {tol:g}, {name}, {resolution}^3"
        rows.append(Row(measure, f"{elapsed:.3g} s, {peak / 1e9:.2f} GB"))
    return [*rows, diagram(8, 12) if quick else diagram(24, 120)]


if __name__ == "__main__":
    main(run)
