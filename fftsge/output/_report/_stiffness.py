"""The parts of the report about the first-order stiffness."""

from typing import TYPE_CHECKING

import numpy as np

from fftsge.output import plots
from fftsge.output._conventions import SINGULAR
from fftsge.output._report._parts import Picture, Scale, Section, Table, number
from fftsge.tensors import extreme_young, symmetry_class, voigt_labels, voigt_pairs

if TYPE_CHECKING:
    from fftsge.homogenization import Result


def _stress(result: "Result") -> Scale:
    return Scale("stress", result.metadata.get("units"), np.abs(result.voigt).max())


def matrix(result: "Result") -> Section:
    """The Voigt matrix."""
    stress, labels = _stress(result), voigt_labels(result.dim)
    noise = 1e-7 * np.abs(result.voigt).max()
    rows = [[labels[i], *(stress(value, noise=noise) for value in row)] for i, row in enumerate(result.voigt)]
    table = Table(stress.label("Voigt stiffness"), ["", *labels], rows)
    text = "Stress from strain, with engineering shear strain."
    if result.engineering is None:
        text += " The matrix is singular, and entries far below the phases' moduli are the solver's error."
    return Section("Stiffness", text, [table])


def constants(result: "Result") -> Section:
    """The moduli along the axes."""
    title = "Engineering constants"
    if (found := result.engineering) is None:
        return Section(title, SINGULAR)
    stress, dim = _stress(result), result.dim
    young = [[axis, stress(value)] for axis, value in zip("xyz", found.young, strict=False)]
    planes = [
        [label, stress(shear), number(found.poisson[i, j], noise=1e-7), number(found.poisson[j, i], noise=1e-7)]
        for label, (i, j), shear in zip(voigt_labels(dim)[dim:], voigt_pairs(dim)[dim:], found.shear, strict=True)
    ]
    tables = [
        Table("", ["Axis", stress.label("Young's modulus")], young),
        Table("", ["Plane ij", stress.label("Shear modulus"), "Poisson's ratio ij", "Poisson's ratio ji"], planes),
        Table("", ["Load", stress.label("Bulk modulus")], [["pressure", stress(found.bulk)]]),
    ]
    text = "Poisson's ratio ij is the contraction along j over the extension along i, under tension along i."
    if dim == 2:
        text += f" All are constants of the plane-{result.inputs['plane']} problem."
    return Section(title, text, tables)


def directional_modulus(result: "Result") -> Section:
    """Young's modulus round the coordinate planes, and its extremes over all directions."""
    title = "Directional Young's modulus"
    if result.engineering is None:
        return Section(title, SINGULAR)
    stress = _stress(result)
    moduli, directions = extreme_young(result.C0)
    rows = [
        [name, stress(modulus), *_components(direction)]
        for name, modulus, direction in zip(("softest", "stiffest"), moduli, directions, strict=True)
    ]
    table = Table("Over all directions", ["", stress.label("Modulus"), *"xyz"[: result.dim]], rows)
    picture = Picture(plots.young_modulus(result, ax=plots.axes(polar=True)), "Young's modulus against direction")
    text = f"The stiffest direction has {moduli[1] / moduli[0]:.4g} times the modulus of the softest."
    return Section(title, text, [table], [picture])


def symmetry(result: "Result") -> Section:
    """The nearest class, its axes, and the distance to the others."""
    if result.engineering is None:  # the whole matrix may be round-off
        return Section("Nearest symmetry class", SINGULAR)
    found = symmetry_class(result.C0)
    distances = [[name, f"{100 * distance:.2f}"] for name, distance in found.distances.items()]
    tables = [Table("Every class, in its best orientation", ["Class", "Distance (%)"], distances)]
    if found.name not in ("isotropic", "anisotropic", "triclinic"):
        axes = [[str(index), *_components(axis)] for index, axis in enumerate(found.axes, 1)]
        tables.append(Table(f"Axes of the {found.name} class", ["Axis", *"xyz"[: result.dim]], axes))
    text = (
        f"The stiffness is {found}. That is the most symmetric class within 1\N{NO-BREAK SPACE}% of it, in the "
        "Frobenius norm. This norm gives little weight to soft strains: on a lattice, see the directional modulus too."
    )
    return Section("Nearest symmetry class", text, tables)


def _components(direction: np.ndarray) -> list[str]:
    return [f"{component:z.3f}" for component in direction]
