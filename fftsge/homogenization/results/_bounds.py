"""The bounds that a result's phases put on its moduli."""

from typing import Any

import numpy as np

from fftsge.cell import Cell, material_from, stored_medium
from fftsge.tensors import Bounds, modulus_bounds


def bounds_of(inputs: dict[str, Any], cell: Cell | None) -> Bounds | None:
    """None for a cell of fields whose image is gone."""
    if inputs["phases"]:
        # One voxel of each phase, so that a cell reduces the materials to its plane.
        materials = dict(enumerate(map(material_from, inputs["phases"].values())))
        labels = np.arange(len(materials)).reshape(-1, *[1] * (len(inputs["shape"]) - 1))
        medium = stored_medium(Cell(labels, materials, plane=inputs["plane"]))
        shares = np.array([0, *(inputs["fractions"][label] for label in inputs["phases"])])
    elif cell is not None:
        medium = stored_medium(cell)
        shares = medium.counts() / medium.rows.size
    else:
        return None
    if medium.voigt is not None:
        return modulus_bounds(shares, stiffness=medium.voigt)
    return modulus_bounds(shares, young=medium.young, poisson=medium.poisson, plane=inputs["plane"])
