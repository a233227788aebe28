"""The parts of the report about the strain-gradient model."""

import numpy as np

from fftsge.homogenization import Result
from fftsge.model import Model
from fftsge.output import plots
from fftsge.output._report._parts import Picture, Section, Table
from fftsge.tensors import voigt_labels, voigt_pairs
from fftsge.units import Scale, format_number, with_unit

_THRESHOLDS = {
    "static": "the strain energy density is positive, in statics",
    "strain": "the strain energy density is positive, in dynamics",
    "kinetic": "the kinetic energy density is positive",
    "symbol": "every plane wave has a real frequency",
}


def gradient_model(result: Result, theta: float | str | None) -> Model | None:
    """The model that the report describes, if the result has one."""
    if result.order == 1 or result.engineering is None:
        return None
    return result.model(theta=theta)


def gradient_lengths(result: Result, model: Model | None) -> Section | None:
    """The lengths at which gradient terms store as much energy as first-order ones."""
    if model is None:
        return None
    length = Scale("length", result.metadata.get("units"), result.length / 10)
    axes, noise = "xyz"[: result.dim], 1e-6 * result.length

    def table(caption: str, corner: str, squares: dict[str, np.ndarray]) -> Table:
        with np.errstate(invalid="ignore"):
            roots = {name: np.sqrt(np.where(abs(row) < noise**2, 0, row)) for name, row in squares.items()}
        rows = [[name, *map(length, row)] for name, row in roots.items()]
        return Table(length.label(caption), [corner, *(f"varying along {axis}" for axis in axes)], rows)

    strains = zip(voigt_labels(result.dim), voigt_pairs(result.dim), strict=True)
    squares = {label: np.diag(model.A[i, j, :, i, j]) / model.C[i, j, i, j] for label, (i, j) in strains}
    tables = [table("Stiffness lengths, √(A_ijnijn / C_ijij)", "Strain", squares)]
    if model.J is not None:
        squares = {axis: np.diag(model.J[i, :, i]) / model.rho for i, axis in enumerate(axes)}
        tables.append(table("Inertia lengths, √(J_inin / rho)", "Velocity", squares))
    text = (
        "Where a field varies over a distance this short, its gradient holds as much energy as the field itself. The "
        f"lengths grow with θ, here {model.theta:.4g}. On a random medium they also grow with the window scanned, so "
        "they describe this cell and not the material."
    )
    return Section("Gradient lengths", text, tables)


def thresholds(result: Result, model: Model | None) -> Section | None:
    """The least weights that make the model well posed."""
    if model is None:
        return None
    values = {name: getattr(result.thresholds, name) for name in _THRESHOLDS}
    rows = [
        [name, format_number(value, noise=1e-12), _THRESHOLDS[name]]
        for name, value in values.items()
        if value is not None
    ]
    verdict = "well posed" if model.well_posed else f"not well posed: that needs θ above {model.least_theta:.4g}"
    if model.well_posed and not model.positive_energy:
        verdict += " in free space and periodic boxes only"
    text = (
        "θ weighs the terms that make the energies of the strain gradient model positive. "
        f"With θ = {model.theta:.4g} this {model.kind} model is {verdict}."
    )
    return Section("Thresholds", text, [Table("", ["Threshold", "θ", "Above it"], rows, text_column=2)])


def waves(result: Result, model: Model | None) -> Section | None:
    """The speeds of long waves, and at order 2 the frequencies along each axis."""
    if result.rho0 is None or result.engineering is None:
        return None
    units, leading = result.metadata.get("units"), result.model(kind="leading")
    directions = dict(zip("xyz", np.eye(result.dim), strict=False))
    rows = [[axis, *map(format_number, leading.frequencies(direction))] for axis, direction in directions.items()]
    header = ["Along", *(("slow", "fast") if result.dim == 2 else ("slow", "middle", "fast"))]
    speeds = Table(with_unit("Speed of long waves", "velocity", units), header, rows)
    if model is None:
        return Section("Wave speeds", tables=[speeds])
    pictures = []
    for axis, direction in directions.items():
        ax = plots.axes(size=(3.7, 3.5) if result.dim == 3 else (5.4, 3.8))
        plots.dispersion({each.kind: each for each in (model, leading)}, direction=direction, units=units, ax=ax)
        ax.set_title(f"along {axis}")
        pictures.append(Picture(ax, f"Frequency against wavenumber along {axis}"))
    text = (
        "k is the wavenumber and l the cell length. The model is an expansion for small k l: "
        "compare it with the Bloch bands (fftsge dispersion) to see how far it holds."
    )
    return Section("Dispersion", text, [speeds], pictures)
