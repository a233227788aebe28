"""Where the time of one iteration goes, beside the bare pair of transforms. It times the solver's private parts."""

import cProfile
import pstats
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Row, best_times, main
from samples import sphere

import fftsge
from fftsge.fourier._plans import Plan, aligned_zeros


def _bare_pair(count: int) -> float:
    """Seconds for measured FFTW plans to take three single-precision components there and back."""
    field = aligned_zeros((3, count, count, count), np.float32)
    spectrum = aligned_zeros((3, count, count, count // 2 + 1), np.complex64)
    forward, inverse = Plan(field, spectrum, (1, 2, 3), False, True), Plan(spectrum, field, (1, 2, 3), True, True)
    field.fill(0)
    return best_times(lambda: (forward(field, spectrum), inverse(spectrum, field)), repeats=5)[0]


def run(quick: bool, scans: Path | None) -> Iterator[Row]:
    count = 16 if quick else 128
    cell, profile = sphere(count), cProfile.Profile()
    fftsge.homogenize(cell, order=1, threads=1, tol=0.5)
    iterations = profile.runcall(fftsge.homogenize, cell, order=1, threads=1).iterations
    calls = {(Path(file).stem, name): row for (file, _, name), row in pstats.Stats(profile).stats.items()}  # type: ignore[attr-defined]

    def mean(module: str, name: str) -> float:
        return calls[module, name][3] / calls[module, name][0]

    def within(module: str, name: str, stage: str) -> float:
        return calls[module, name][3] / calls["_operator", stage][0]

    transforms = sum(
        within("_bases", name, "absorb") for name in ("forward_layers", "forward_columns", "inverse_columns")
    )
    transforms += within("_bases", "inverse_layers", "advance")
    updates = within("_staging", "pack", "absorb") + within("_staging", "unpack", "advance")
    parts = {
        "stiffness product": mean("_scheme", "add_product"),
        "transforms": transforms,
        "vector updates": updates,
        "symbol and Python": mean("_operator", "absorb") + mean("_operator", "advance") - transforms - updates,
    }
    nanoseconds = 1e9 / count**3
    whole = calls["_iteration", "_iterate"][3] / iterations
    listed = ", ".join(f"{name} {seconds * nanoseconds:.0f}" for name, seconds in parts.items())
    yield Row(f"one iteration, {count}^3, one core", f"{whole * nanoseconds:.0f} ns a voxel: {listed}")
    yield Row(f"the bare FFT pair, {count}^3, one core", f"{_bare_pair(count) * nanoseconds:.0f} ns a voxel")


if __name__ == "__main__":
    main(run)
