"""The parts of the report about the input and the run."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fftsge.cell import Cell
from fftsge.images import face_warning
from fftsge.output import plots
from fftsge.output._report._parts import Picture, Scale, Section, Table, number
from fftsge.output.plots._cell import modulus_image, names_by_label, phase_colours
from fftsge.units import Units, with_unit

if TYPE_CHECKING:
    from fftsge.homogenization import Result

_MOST_PHASES = 30
_BY = " \N{MULTIPLICATION SIGN} "


def facts(result: "Result") -> dict[str, str]:
    """The lines under the title."""
    inputs, options, units = result.inputs, result.options, result.metadata.get("units")
    lattice = np.array(inputs["lattice"])
    edges, is_oblique = np.linalg.norm(lattice, axis=1), (lattice != np.diag(np.diag(lattice))).any()
    size, voxel = Scale("length", units, edges.min()), Scale("length", units, (edges / inputs["shape"]).min())
    traits = [_BY.join(map(str, inputs["shape"])) + (" voxels" if result.dim == 3 else " pixels")]
    traits += [f"plane {inputs['plane']}"] * (result.dim == 2) + ["mirrored"] * inputs["mirrored"]
    lines = {
        "Source": result.metadata.get("source"),
        "Image": ", ".join(traits),
        size.label("Cell size"): _BY.join(map(size, edges)),
        voxel.label("Voxel size"): _BY.join(map(voxel, edges / inputs["shape"])),
        size.label("Lattice vectors"): is_oblique and ", ".join(f"({', '.join(map(size, row))})" for row in lattice),
        "Solid": f"{100 * inputs['solid_fraction']:.4g} % of the volume",
        "Loose islands removed": result.removed_fraction and f"{100 * result.removed_fraction:.3g} % of the volume",
        with_unit("Mean density", "density", units): result.rho0 and number(result.rho0),
        "Options": ", ".join(f"{name} {options[name]}" for name in ("order", "scheme", "solver", "tol", "weight")),
        "Estimated error of the grid": result.grid_error is not None and f"{100 * result.grid_error:.1f} %",
        "Estimated locking": result.locking is not None and f"{100 * result.locking:.1f} %",
        "Rotated by": result.rotation is not None and str((np.round(result.rotation, 4) + 0.0).tolist()),
    }
    return {name: text for name, text in lines.items() if text}


def warnings(result: "Result", notes: list[str]) -> list[str]:
    """The warning about badly matching faces, unless the notes have it."""
    warning = None if result.cell is None else face_warning(result.cell.solid)
    if warning is None or any(warning.partition(" along")[0] in note for note in notes):
        return []
    return [warning]


def slices(result: "Result") -> Section:
    """The cell, or its three middle layers."""
    if (cell := result.cell) is None:
        return Section("Slices", "This result holds no image. Use the .h5 file of the run, not its .json, for slices.")
    pictures = []
    flat = [axis for axis, count in zip("xyz", cell.shape, strict=False) if count == 1]
    for axis in "z" if cell.dim == 2 else flat[-1:] or "zyx":
        ax = plots.axes(size=(5.6, 4.2) if cell.dim == 2 else (3.7, 3.5))
        plots.cell_slice(cell, axis=axis, legend=False, units=result.metadata.get("units"), ax=ax)
        pictures.append(Picture(ax, "The cell" if cell.dim == 2 else f"The middle layer across {axis}"))
    text = "The cell repeats periodically." + " These are its middle layers." * (len(pictures) > 1)
    text += " It is shown as it was before the rotation." * (result.rotation is not None)
    return Section("Slices", text, pictures=pictures)


def phases(result: "Result") -> Section:
    """The share and the material of each label."""
    materials, fractions = result.inputs["phases"], result.inputs["fractions"]
    units = result.metadata.get("units")
    if not materials:
        tables = [] if result.cell is None else [_ranges(result.cell, units)]
        return Section("Phases", "The cell has no phases: each voxel has its own material.", tables)
    names = names_by_label(result.metadata.get("phase_names"))
    largest = set(sorted(materials, key=fractions.get, reverse=True)[:_MOST_PHASES])
    stress = Scale("stress", units, max(_modulus(material) for material in materials.values()))
    rows = [
        [label, names.get(label, ""), number(100 * fractions[label]), *_properties(material, stress)]
        for label, material in materials.items()
        if label in largest
    ]
    header = ["Label", "Name", "Volume (%)", stress.label("Young's modulus"), "Poisson's ratio"]
    header.append(with_unit("Density", "density", units))
    colours = {} if result.cell is None else {str(key): value for key, value in phase_colours(result.cell).items()}
    text = f"The {len(rows)} largest of {len(materials)} phases." if len(rows) < len(materials) else ""
    return Section("Phases", text, [Table("", header, rows, colours, text_column=1)])


def _ranges(cell: Cell, units: Units) -> Table:
    solid = cell.solid
    name, moduli = modulus_image(cell)
    stress = Scale("stress", units, moduli.max())
    columns: list[tuple[str, Callable[[float], str], np.ndarray | None]] = [
        (stress.label(name), stress, moduli),
        ("Poisson's ratio", number, cell.poisson),
        (with_unit("Density", "density", units), number, cell.density),
    ]
    rows = [
        [label, *(show(statistic(image[solid])) for statistic in (np.min, np.mean, np.max))]
        for label, show, image in columns
        if image is not None
    ]
    return Table("Over the solid", ["", "least", "mean", "greatest"], rows)


def _modulus(material: Any) -> float:
    if material == "void":
        return 0
    return material["young"] if "young" in material else material["voigt"][0][0]


def _properties(material: Any, stress: Scale) -> list[str]:
    if material == "void":
        return ["void", number(None), number(None)]
    modulus = ("" if "young" in material else "anisotropic, C11 = ") + stress(_modulus(material))
    return [modulus, number(material.get("poisson")), number(material["density"])]


def convergence(result: "Result") -> Section:
    """The residuals of the cell problems."""
    problems = result.problems
    text = (
        f"{len(problems)} cell problems took {result.iterations} iterations in all, and at most "
        f"{max((problem.iterations for problem in problems), default=0)} each. The largest relative residual left is "
        f"{max((problem.residual for problem in problems), default=0):.2g}, for a tolerance of "
        f"{result.options['tol']:g}. This measures the solver, not the error from the size of the voxels."
    )
    picture = Picture(plots.convergence(result, ax=plots.axes()), "Relative residual against iteration")
    return Section("Convergence", text, pictures=[picture])
