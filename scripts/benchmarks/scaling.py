"""How time and memory change with threads, order, materials, mirroring and size."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measure import Row, best_times, in_fresh_process, main
from samples import MATRIX, STIFF, sphere, sphere_labels

import fftsge


def _job(cell: fftsge.Cell, order: int = 1, threads: int = 1, **options: float | str) -> Callable[[], fftsge.Result]:
    return lambda: fftsge.homogenize(cell, order=order, threads=threads, **options)  # type: ignore[arg-type]


def _ratio(measure: str, first: float, second: float, limit: float) -> Row:
    return Row(measure, f"{first / second:.2f} times", f"at most {limit}", first / second <= limit)


def _iteration_times(*cells: fftsge.Cell) -> list[float]:
    """Nanoseconds a voxel for one iteration, at best."""
    results = [[_job(cell, tol=1e-3)() for cell in cells] for _ in range(2)]
    times = np.min([[result.seconds_iterating / result.iterations for result in row] for row in results], axis=0)
    return [1e9 * time / np.prod(cell.shape) for time, cell in zip(times, cells, strict=True)]


def _solve_sphere(count: int, order: int) -> None:
    fftsge.homogenize(sphere(count), order=order, threads=1, tol=1e-2)


def _peak(count: int, order: int) -> float:
    return in_fresh_process(_solve_sphere, count, order)[1] - in_fresh_process(_solve_sphere, 8, order)[1]


def _threads(count: int) -> Row:
    one, two = best_times(*(_job(sphere(count), threads=threads, tol=1e-3) for threads in (1, 2)), repeats=5)
    return Row(
        f"two threads against one, {count}^3", f"{one / two:.2f} times as fast", "at least 1.6", one / two >= 1.6
    )


def _orders(count: int) -> Iterator[Row]:
    cell = sphere(count)
    _job(cell, 2, tol=0.5)()  # compiles and plans
    first, second = best_times(_job(cell), _job(cell, order=2), repeats=2)
    yield Row(f"stiff sphere, {count}^3, default tol, one core", f"{first:.0f} s at order 1, {second:.0f} s at order 2")
    yield _ratio(f"order 2 against order 1, {count}^3", second, first, 7)


def _materials(count: int) -> Iterator[Row]:
    root = np.random.default_rng(0).standard_normal((6, 6))
    phases = {0: MATRIX, 1: fftsge.Anisotropic(STIFF.voigt + root @ root.T / 6, 3)}
    labels, lattice = sphere_labels(count), np.array([[1, 0, 0], [0.5, 0.9, 0], [0.2, 0.3, 0.9]])
    cells = {
        "anisotropic phases": fftsge.Cell(labels, phases),
        "an oblique lattice": sphere(count, lattice=lattice),
        "both": fftsge.Cell(labels, phases, lattice=lattice),
    }
    plain, *others = _iteration_times(sphere(count), *cells.values())
    for name, time in zip(cells, others, strict=True):
        yield _ratio(f"an iteration with {name}, {count}^3", time, plain, 2.5)


def _elements(count: int) -> Row:
    jobs = [_job(sphere(count), tol=1e-3, scheme=scheme) for scheme in ("enhanced", "fe")]
    results = [[job() for job in jobs] for _ in range(4)]
    enhanced, plain = np.min([[each.seconds_iterating / each.iterations for each in row] for row in results], axis=0)
    return _ratio(f'an iteration of "enhanced" against one of "fe", {count}^3', enhanced, plain, 1.2)


def _mirroring(count: int) -> Iterator[Row]:
    off_centre = np.roll(sphere_labels(count), (count // 3, count // 5, count // 7), (0, 1, 2))
    cell = fftsge.Cell(off_centre, {0: MATRIX, 1: STIFF})
    yield _ratio(f"mirrored against plain, {count}^3", *best_times(_job(cell.mirrored()), _job(cell), repeats=2), 3)


def _memory(count: int, small: int, large: int) -> Iterator[Row]:
    for order, limit in ((1, 160), (2, 280)):
        used = _peak(count, order) / count**3
        yield Row(
            f"peak memory at order {order}, {count}^3", f"{used:.0f} bytes a voxel", f"at most {limit}", used <= limit
        )
    sizes, tenfold = f"{large}^3 against {small}^3, for ten times the voxels", (large / small) ** 3 / 10
    slow, fast = best_times(_job(sphere(large), tol=1e-3), _job(sphere(small), tol=1e-3), repeats=2)
    yield _ratio(f"time of {sizes}", slow / tenfold, fast, 14)
    yield _ratio(f"memory of {sizes}", _peak(large, 1) / tenfold, _peak(small, 1), 10)


def _awkward(counts: tuple[int, ...]) -> Iterator[Row]:
    times = np.array(best_times(*(_job(sphere(count), tol=1e-3) for count in counts), repeats=1)) / np.power(counts, 3)
    listed = ", ".join(f"{count}^3: {time / times[0]:.2f}" for count, time in zip(counts[1:], times[1:], strict=True))
    yield Row(f"awkward sizes against {counts[0]}^3, time a voxel", listed)


def _start_up() -> Row:
    job = Path(__file__).parents[2] / "data" / "d4.toml"
    command = [sys.executable, "-m", "fftsge", "homogenize", str(job), "--resolution", "60"]
    (seconds,) = best_times(lambda: subprocess.run(command, check=True, capture_output=True))
    name = "`fftsge homogenize data/d4.toml --resolution 60`, kernels cached"
    return Row(name, f"{seconds:.1f} s", "under 3 s", seconds < 3)


def run(quick: bool, scans: Path | None) -> Iterator[Row]:
    count, middle = (16, 12) if quick else (128, 96)
    yield _threads(count)
    yield from _orders(count)
    yield from _materials(middle)
    yield _elements(count)
    yield from _mirroring(middle)
    yield from _memory(count, *((12, 26) if quick else (84, 180)))
    yield from _awkward((20, 19) if quick else (200, 199, 201))
    yield _start_up()


if __name__ == "__main__":
    main(run)
