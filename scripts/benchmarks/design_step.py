"""One step of a topology optimisation, a solve and a gradient, on a grey design with a stiffness contrast of 1e6."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import Row, main

import fftsge

_MOVE = 0.05  # the largest change of a voxel's material fraction between two steps


class _Step(NamedTuple):
    solve: float
    gradient: float
    iterating: float
    iterations: int
    most_iterations: int

    @property
    def seconds(self) -> float:
        return self.solve + self.gradient

    @property
    def outside(self) -> float:
        return 1 - self.iterating / self.seconds


def _smooth_noise(shape: tuple[int, ...], seed: int) -> np.ndarray:
    """Mean 0 and deviation 1, with features of about a quarter of the cell."""
    noise = fftsge.design.DensityFilter(shape, shape[0] / 5)(np.random.default_rng(seed).normal(size=shape))
    return (noise - noise.mean()) / noise.std()


def _step(solve: fftsge.Homogenizer, design: np.ndarray, weights: dict[str, np.ndarray]) -> _Step:
    young, density = fftsge.design.Simp(3)(design), fftsge.design.Simp(1)(design)
    start = time.perf_counter()
    result = solve(fftsge.Cell.from_fields(young=young, poisson=0.3, density=density))
    solved = time.perf_counter()
    gradient = result.gradient(**weights)
    _ = gradient.young, gradient.density
    return _Step(
        solved - start,
        time.perf_counter() - solved,
        result.seconds_iterating + gradient.seconds_iterating,
        result.iterations,
        max(problem.iterations for problem in result.problems),
    )


def _rows(shape: tuple[int, ...], order: int, repeats: int) -> Iterator[Row]:
    rng, dim = np.random.default_rng(0), len(shape)
    ranks = {"C0": 4} if order == 1 else {"C0": 4, "C1": 5, "C2": 6, "B1": 3, "B2": 4}
    weights = {name: rng.normal(size=(dim,) * rank) for name, rank in ranks.items()}
    design = np.clip(0.55 + 0.4 * _smooth_noise(shape, 1), 0, 1)  # reaches both ends, so the contrast is 1e6
    moved = np.clip(design + _MOVE * np.tanh(_smooth_noise(shape, 2)) * 4 * design * (1 - design), 0, 1)

    colds, warms = [], []
    for _ in range(repeats):  # the first also compiles and plans
        solve = fftsge.Homogenizer(order=order, weight="mass", threads=1)
        colds.append(_step(solve, design, weights))
        warms.append(_step(solve, moved, weights))
    cold, warm = (min(steps, key=lambda step: step.seconds) for steps in (colds, warms))
    cost = min(step.gradient for step in colds) / min(step.solve for step in colds)

    name = f"design step, {shape[0]}^{dim}, order {order}"
    yield Row(
        f"{name}: cold and warm",
        f"{cold.seconds:.3g} s and {warm.seconds:.3g} s; {cold.iterations} and {warm.iterations} iterations to solve",
    )
    yield Row(f"{name}: iterations a problem", str(cold.most_iterations), "at most 120", cold.most_iterations <= 120)
    yield Row(f"{name}: gradient against the cold solve", f"{cost:.2f} times", "at most 1.2", cost <= 1.2)
    yield Row(
        f"{name}: time outside the iterations",
        f"{cold.outside:.0%} cold, {warm.outside:.0%} warm",
        "under 20 %",
        max(cold.outside, warm.outside) < 0.2,
    )


def run(quick: bool, scans: Path | None) -> list[Row]:
    cases = [((24, 24), 2), ((8, 8, 8), 2)] if quick else [((128, 128), 5), ((64, 64, 64), 2)]
    return [row for shape, repeats in cases for order in (1, 2) for row in _rows(shape, order, repeats)]


if __name__ == "__main__":
    main(run)
