"""From the [mesh] table to a cell."""

import warnings
from collections.abc import Mapping

import numpy as np

from fftsge.cell import VOID, Cell, Isotropic, Material
from fftsge.errors import InputError, ModelWarning
from fftsge.images import AXES, join_words
from fftsge.jobs._built import Built, phase_names, warn_of_unused
from fftsge.jobs._phases import Phase, parse_span
from fftsge.jobs._scan import check_per_axis
from fftsge.jobs._tables import MeshSection
from fftsge.units import SI_UNITS, Quantity, units_of

_OUTSIDE, _INSIDE = 0, 1
_TAPER = 0.6  # the solid in the last layer of voxels over that in the next: 0.33 for a ball, 0.55 beside a cylinder


def meshed(
    section: MeshSection, phases: Mapping[str, Phase], materials: Mapping[str, Material], quantities: list[Quantity]
) -> Built:
    labels = {}
    for span in map(parse_span, phases):
        if not span.is_label or span.low not in (_OUTSIDE, _INSIDE):
            raise InputError(f"A mesh has the label 1 inside and 0 outside, and no {span.text}. Use those.")
        labels[span.text] = int(span.low)
    given = {labels[key]: material for key, material in materials.items()}
    if _INSIDE not in given:
        raise InputError(
            "No phase for label 1, the inside of the mesh. Give it a material, as in "
            "--phase 1:young=210,poisson=0.3,density=7.8 ([phases] in a job file). The outside is label 0, and void."
        )
    cell = _cell(section, given[_INSIDE], given.get(_OUTSIDE, VOID))
    text = f"the mesh's unit {section.unit}" if section.unit else "the mesh"
    units = units_of([Quantity(cell.length, "length", bool(section.unit), text), *quantities])
    warn_of_unused({key: phase for key, phase in phases.items() if not phase.void}, np.array(list(cell.fractions)))
    return Built(cell, section.path.absolute().name, units, phase_names(phases, labels))


def bare_mesh(section: MeshSection) -> Built:
    """With any solid inside, to show the shape."""
    cell = _cell(section, Isotropic(young=1, poisson=0), VOID)
    units = {"length": SI_UNITS["length"]} if section.unit else {}
    return Built(cell, section.path.absolute().name, units, {str(_INSIDE): "inside"})


def _cell(section: MeshSection, inside: Material, outside: Material) -> Cell:
    if section.size:
        check_per_axis(section.size, 3, "size")
    lengths = {
        name: [f"{each.value!r} m" if each.has_unit else each.value for each in given]
        for name, given in section.given("size", "origin").items()
    }
    cell = Cell.from_mesh(section.path, section.resolution, inside, outside, unit=section.unit, **lengths)
    if not section.size and outside is VOID and (axes := _tapering_axes(cell.fill)):
        warnings.warn(
            f"The mesh only just touches its bounding box along {join_words(axes)}, and that box is the cell. If it is "
            "meant to stick out of the cell, as struts with round ends do, give the cell's edges with --size.",
            ModelWarning,
            stacklevel=2,
        )
    return cell


def _tapering_axes(fill: np.ndarray) -> list[str]:
    """Those on which the solid ends in tips, where a unit cell has flat caps."""
    layers = {name: np.moveaxis(fill, axis, 0).sum(axis=(1, 2)) for axis, name in enumerate(AXES)}
    return [name for name, sums in layers.items() if len(sums) > 3 and all(sums[[0, -1]] < _TAPER * sums[[1, -2]])]
