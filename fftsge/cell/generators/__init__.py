"""Ready-made cells. Each generator takes the voxels along an edge, keyword options, and returns a `Cell`.

Label 0 is the matrix or the void. `phases` replaces the default material of the labels that it names, and `length`
is the cell length. Sizes such as `radius` are fractions of it. A voxel takes the label found at its centre.
"""

from collections.abc import Callable

from fftsge.cell._cell import Cell
from fftsge.cell.generators._composites import inclusions, laminate, random_medium
from fftsge.cell.generators._gyroids import network_gyroid, sheet_gyroid
from fftsge.cell.generators._perforated import d4, d6, z3
from fftsge.cell.generators._struts import strut_lattice

__all__ = [
    "GENERATORS",
    "d4",
    "d6",
    "inclusions",
    "laminate",
    "network_gyroid",
    "random_medium",
    "sheet_gyroid",
    "strut_lattice",
    "z3",
]

GENERATORS: dict[str, Callable[..., Cell]] = {
    "laminate": laminate,
    "inclusions": inclusions,
    "d4": d4,
    "d6": d6,
    "z3": z3,
    "strut_lattice": strut_lattice,
    "network_gyroid": network_gyroid,
    "sheet_gyroid": sheet_gyroid,
    "random_medium": random_medium,
}
