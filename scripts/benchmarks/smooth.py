"""Smooth cells against their staircases: the errors on each grid, and the cost."""

import functools
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measure import Row, best_times, main

import fftsge
from fftsge import generators

_HOLE = {0: fftsge.Isotropic(1, 0.3, 1), 1: fftsge.VOID}
# A generator, a quantity, its value on a body-fitted mesh or else None, and the grids.
_CASES = {
    "round hole, C66": (functools.partial(generators.inclusions, phases=_HOLE), (2, 2), 0.0371043, (32, 64, 128)),
    "D6, C66": (generators.d6, (2, 2), 0.003344 * 200e9, (32, 64, 128)),
    "sheet gyroid, C44": (generators.sheet_gyroid, (3, 3), None, (16, 32, 48)),
    "Kelvin struts of radius 0.05, C44": (
        functools.partial(generators.strut_lattice, topology="kelvin", radius=0.05),
        (3, 3),
        None,
        (16, 32, 48),
    ),
}
_FINEST = 96


def _errors(quick: bool) -> Iterator[Row]:
    def entry(build: Callable[..., fftsge.Cell], at: tuple[int, int], count: int, smooth: bool) -> float:
        return fftsge.homogenize(build(12 if quick else count, smooth=smooth), order=1, tol=1e-4).voigt[at]

    for name, (build, at, truth, grids) in _CASES.items():
        truth = truth or entry(build, at, _FINEST, True)
        for smooth in (False, True):
            errors = ", ".join(f"{100 * (entry(build, at, count, smooth) / truth - 1):+.2f} %" for count in grids)
            yield Row(f"{name}, {'smooth' if smooth else 'staircase'}, on {', '.join(map(str, grids))}", errors)


def _cost(count: int, order: int) -> Iterator[Row]:
    cells = [generators.sheet_gyroid(count, smooth=smooth) for smooth in (True, False)]
    jobs = [functools.partial(fftsge.homogenize, cell, order=order, threads=1) for cell in cells]
    most, ratio = max(problem.iterations for problem in jobs[0]().problems), np.divide(*best_times(*jobs))
    figure = f"{ratio:.1f} times the staircase's time, {most} iterations a problem"
    yield Row(f"smooth sheet gyroid, {count}^3, order {order}", figure, "at most 5 and 60", ratio <= 5 and most <= 60)


def run(quick: bool, scans: Path | None) -> Iterator[Row]:
    warnings.simplefilter("ignore", fftsge.ModelWarning)  # coarse grids are the point
    yield from _errors(quick)
    for order in (1, 2)[: 2 - quick]:
        yield from _cost(12 if quick else 32, order)


if __name__ == "__main__":
    main(run)
