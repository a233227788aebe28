"""Whole real scans at order 2, on every core."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import samples
from measure import Row, in_fresh_process, main

import fftsge


def _solve(name: str, scans: Path) -> tuple[float, int, tuple[int, ...]]:
    warnings.simplefilter("ignore", fftsge.ModelWarning)  # the faces of a scan do not match
    cell = getattr(samples, name)(scans)
    start = time.perf_counter()
    result = fftsge.homogenize(cell)
    return time.perf_counter() - start, result.iterations, cell.shape


def run(quick: bool, scans: Path | None) -> Iterator[Row]:
    for name in () if quick or scans is None else ("bone", "cast_iron"):
        (seconds, iterations, shape), peak = in_fresh_process(_solve, name, scans)
        figure = f"{seconds / 60:.1f} min, {iterations} iterations, {peak / 1e9:.1f} GB"
        yield Row(f"{name.replace('_', ' ')}, {shape[0]}^3, order 2, default tol, every core", figure)


if __name__ == "__main__":
    main(run)
