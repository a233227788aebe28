"""The paper's D6 pulse against bare transforms, and the memory of a 3D box."""

import math
import warnings
from pathlib import Path

import numpy as np
import scipy.fft
from measure import Row, best_times, in_fresh_process, main

import fftsge
from fftsge.waves import point_force, ricker, shear_pulse

STEEL = fftsge.Isotropic(young=200e9, poisson=0.3, density=7850)
CELL_LENGTH = 1e-3
PAIRS = 20  # timed together


def pulse_rows(points: int, pixels: int) -> list[Row]:
    """The whole run is timed: the source, the eigenmodes of the box, and both fields of 20 snapshots."""
    model = fftsge.homogenize(fftsge.generators.d6(pixels)).model()
    wavenumber, size = math.pi / 3 / model.length, 100 * model.length * points / 512
    frequency = model.frequencies([wavenumber, 0])[0] / (2 * math.pi)
    times = np.linspace(0, 7.4 / frequency, 21)[1:]
    field = np.random.default_rng(0).normal(size=(2, points, points))

    def pulse() -> None:
        box = fftsge.Box((points, points), size)
        for _ in fftsge.propagate(model, box, times, source=shear_pulse(box, wavenumber, frequency)):
            pass

    def transforms() -> None:
        for _ in range(PAIRS):
            scipy.fft.irfft2(scipy.fft.rfft2(field), field.shape[1:])

    seconds, reference = best_times(pulse, transforms)
    pairs = seconds / reference * PAIRS
    figure = f"{pairs:.0f} transform pairs ({seconds:.2f} s)"
    return [Row(f"D6 pulse, {points}^2 box, 20 snapshots", figure, "at most 300", pairs <= 300)]


def snapshots_in_3d(model: fftsge.Model, points: int, count: int) -> None:
    """A point force excites every mode of the box, so this is the worst case for one source."""
    box = fftsge.Box((points,) * 3, points * model.length)
    frequency = model.frequencies([0.5 / model.length, 0, 0])[0] / (2 * math.pi)
    source = point_force(box, [0, 0, 1], ricker(frequency))
    with warnings.catch_warnings(action="ignore", category=fftsge.ModelWarning):
        for _ in fftsge.propagate(model, box, np.linspace(0, 4 / frequency, count + 1)[1:], source=source):
            pass


def memory_rows(points: int) -> list[Row]:
    labels = np.random.default_rng(0).integers(2, size=(6, 6, 6))
    phases = {0: STEEL, 1: fftsge.Isotropic(young=50e9, poisson=0.35, density=31400)}
    model = fftsge.homogenize(fftsge.Cell(labels, phases, spacing=CELL_LENGTH / 6)).model()
    peaks = {count: in_fresh_process(snapshots_in_3d, model, points, count)[1] for count in (4, 20)}
    return [
        Row(f"Peak memory, {points}^3 box, {count} snapshots", f"{peak / 1e9:.2f} GB", "under 2 GB", peak < 2e9)
        for count, peak in peaks.items()
    ]


def run(quick: bool, scans: Path | None) -> list[Row]:
    with warnings.catch_warnings(action="ignore", category=fftsge.ModelWarning):  # a quick box is too small
        return pulse_rows(128, 60) + memory_rows(24) if quick else pulse_rows(512, 120) + memory_rows(128)


if __name__ == "__main__":
    main(run)
