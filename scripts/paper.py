"""The numerical section of the paper on its three cells: thresholds, bands, errors of dispersion, and a shear pulse.

Cornaggia, Bonnet, Rosi, El Ouafa and Auffray, "Well-posed homogenized strain-gradient models for linear elastodynamics
and elastostatics in arbitrary periodic media". It prints Markdown tables, and writes them with the figures to a folder.
"""

import argparse
import dataclasses
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from paper_figures import dispersion_figure, pulse_figure

import fftsge
from fftsge import generators, waves

KL = np.pi / 3  # the pulse's wavenumber times the cell length
SCHEME = "enhanced"  # plain elements lock, which hides the fourth order behind an error of order 2
DELAY, TRAVEL = 1.5, 2.0  # in periods: until the burst's peak, and from then to the snapshot


class Case(NamedTuple):
    generator: Callable[..., fftsge.Cell]
    resolutions: tuple[int, ...]  # for the pulse, for the dispersion, then finer ones for the thresholds
    quick_resolution: int
    widest_angle: int  # of the directions over which errors are averaged, in degrees
    printed: tuple[str, ...]  # the paper's row of the first table


CASES = {
    "D4": Case(generators.d4, (40, 80, 460, 700), 20, 45, ("0.49", "0.152", "0.152", "0", "", "0.16", "0.36")),
    "D6": Case(generators.d6, (35, 65, 105, 245), 15, 30, ("0.19", "0.325", "0.325", "0", "", "0.35", "0.11")),
    "Z3": Case(generators.z3, (24, 60, 120, 240), 15, 30, ("0.45", "0.0476", "0.0472", "0.003", "", "0.05", "0.12")),
}
HEADERS = {
    "Thresholds": ("Cell", "Pixels", "Solid", "Static", "Strain", "Kinetic", "Symbol", "Chosen θ", "MHz"),
    "Dispersion": ("Cell", "Pixels", "Model", "Order, shear", "Order, pressure", "Shear error at π/3"),
    "Pulse": ("Cell", "Pixels", "Time, µs", "Model", "L2 error, mean field", "L2 error, whole field"),
}
Rows = list[Sequence[object]]


def models_of(result: fftsge.Result) -> dict[str, fftsge.Model]:
    return {
        "leading order": result.model(kind="leading"),
        "strain gradient": result.model(),
        "θ = symbol": result.model(theta="symbol"),
    }


def central_frequency(result: fftsge.Result) -> float:
    """That of the leading-order shear wave along x at k l = pi/3, in Hz."""
    return float(result.model(kind="leading").frequencies([KL / result.length, 0])[0] / (2 * np.pi))


def thresholds(name: str, cell: fftsge.Cell) -> Sequence[object]:
    result = fftsge.homogenize(cell, scheme=SCHEME)
    found = [getattr(result.thresholds, kind) for kind in ("static", "strain", "kinetic", "symbol")]
    numbers = [f"{round(value, 4) + 0:g}" for value in (cell.solid_fraction, *found, result.model().theta)]
    return (name, cell.shape[0], *numbers, f"{central_frequency(result) / 1e6:.3f}")


def dispersion(name: str, cell: fftsge.Cell, folder: Path, quick: bool) -> Rows:
    result = fftsge.homogenize(cell, scheme=SCHEME, tol=1e-9)
    models = models_of(result) | {"θ = 0": result.model(theta=0)}
    if name == "Z3":
        models["without M"] = dataclasses.replace(result.model(), M=np.zeros_like(result.model().M))
    path = waves.brillouin_path(cell.lattice, 5 if quick else 40)
    bands = fftsge.bloch_frequencies(cell, path.k, 4, scheme=SCHEME, tol=1e-3)
    kl = KL * np.array([1 / 4, 1 / 2, 1] if quick else [1 / 8, 1 / 4, 1 / 2, 1, 1.5])
    angles = np.radians([10] if quick else np.arange(0, CASES[name].widest_angle + 1, 5))
    directions = np.stack([np.cos(angles), np.sin(angles)], 1)
    by_direction = waves.dispersion_errors(models, cell, kl, directions=directions, scheme=SCHEME)
    errors = {label: values.mean(axis=0) for label, values in by_direction.items()}
    dispersion_figure(name, path, bands, models, kl, errors, folder / f"paper-{name.lower()}-dispersion.png")
    return [
        (
            name,
            cell.shape[0],
            label,
            *(f"{x:.2f}" for x in np.log2(error[kl == KL / 2][0] / error[kl == KL / 4][0])),
            percent(error[kl == KL][0, 0]),
        )
        for label, error in errors.items()
    ]


def pulse(name: str, cell: fftsge.Cell, folder: Path, cells: int) -> Rows:
    """The models are those of this very image, so that they differ from the resolved run by homogenization alone."""
    result = fftsge.homogenize(cell, scheme=SCHEME, fields=True)
    box = fftsge.Box((6 * cells,) * 2, lattice=cells * cell.lattice)
    frequency = central_frequency(result)
    source = waves.shear_pulse(box, KL / cell.length, frequency, delay=DELAY / frequency)
    time = (DELAY + TRAVEL) / frequency
    (resolved,) = waves.propagate_resolved(cell, box, time, source=source, scheme=SCHEME, progress=sys.stderr.isatty())
    with warnings.catch_warnings():  # a wave that wraps round does so alike in the resolved box
        warnings.filterwarnings("ignore", ".*wraps round", fftsge.ModelWarning)
        states = {
            label: next(fftsge.propagate(model, box, time, source=source)) for label, model in models_of(result).items()
        }
    pulse_figure(name, box, states, resolved, folder / f"paper-{name.lower()}-pulse.png")
    rows: Rows = []
    for label, state in states.items():
        whole = waves.rebuild_field(result, box, state, cells=cells).displacement
        errors = l2_error(state.displacement, resolved.mean), l2_error(whole, resolved.displacement)
        rows.append((name, cell.shape[0], f"{1e6 * time:.1f}", label, *map(percent, errors)))
    return rows


def l2_error(field: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(field - exact) / np.linalg.norm(exact))


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def markdown(title: str, rows: Rows) -> str:
    lines = [HEADERS[title], ["---"] * len(HEADERS[title]), *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny grids: shows that the script runs, no more")
    parser.add_argument("--output", type=Path, default=Path("out/paper"), help="the folder (default: %(default)s)")
    parser.add_argument("--cells", nargs="+", type=str.upper, choices=CASES, default=list(CASES), help="default: all")
    options = parser.parse_args()
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.output}: {error.strerror}")
    tables: dict[str, Rows] = {title: [] for title in HEADERS}
    for name in options.cells:
        case = CASES[name]
        images = [case.generator(size) for size in ([case.quick_resolution] if options.quick else case.resolutions)]
        print(f"{name}: thresholds and dispersion", file=sys.stderr)
        tables["Thresholds"] += [*(thresholds(name, cell) for cell in images), (f"{name}, paper", "", *case.printed)]
        tables["Dispersion"] += dispersion(name, images[0 if options.quick else 1], options.output, options.quick)
        print(f"{name}: pulse", file=sys.stderr)
        tables["Pulse"] += pulse(name, images[0], options.output, cells=8 if options.quick else 40)
    text = "\n".join(markdown(title, rows) for title, rows in tables.items())
    (options.output / "tables.md").write_text(text, encoding="utf-8")
    sys.stdout.buffer.write(text.encode())


if __name__ == "__main__":
    main()
