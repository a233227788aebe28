"""Whole real scans at order 2. Two run side by side, on one core each."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import samples
from measure import Row, in_fresh_process, main

import fftsge

_CELLS = {"cast iron": samples.cast_iron, "bone": samples.bone, "mirrored bone": lambda at: samples.bone(at).mirrored()}


def _solve(name: str, scans: Path) -> tuple[float, int, tuple[int, ...]]:
    warnings.simplefilter("ignore", fftsge.ModelWarning)  # the faces of a scan do not match
    logging.basicConfig(level=logging.INFO, format=f"{name}: %(message)s")
    cell = _CELLS[name](scans)
    start = time.perf_counter()
    result = fftsge.homogenize(cell, threads=1)
    return time.perf_counter() - start, result.iterations, cell.shape


def run(quick: bool, scans: Path | None) -> Iterator[Row]:
    names = () if quick or scans is None else tuple(_CELLS)
    with ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(lambda name: in_fresh_process(_solve, name, scans), names)
        for name, ((seconds, iterations, shape), peak) in zip(names, outcomes, strict=True):
            figure = f"{seconds / 60:.1f} min, {iterations} iterations, {peak / 1e9:.1f} GB"
            yield Row(f"{name}, {shape[0]}^3, order 2, one core", figure)


if __name__ == "__main__":
    main(run)
