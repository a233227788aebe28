"""Ready-made cells. Each generator takes the voxels along an edge, keyword options, and returns a `Cell`.

Label 0 is the matrix or the void. `phases` replaces the default material of the labels that it names, and `length`
is the cell length. Sizes such as `radius` are fractions of it, or lengths with a unit if it has one. A voxel takes
the label found at its centre, unless `smooth=True` has the true shape cut the voxels.
"""

from collections.abc import Callable

from fftsge.cell._cell import Cell
from fftsge.cell.generators._composites import inclusions, laminate, random_medium
from fftsge.cell.generators._minimal import (
    network_gyroid,
    network_iwp,
    network_neovius,
    network_schwarz_d,
    network_schwarz_p,
    sheet_gyroid,
    sheet_iwp,
    sheet_neovius,
    sheet_schwarz_d,
    sheet_schwarz_p,
)
from fftsge.cell.generators._perforated import d4, d6, z3
from fftsge.cell.generators._struts import strut_lattice

__all__ = [
    "GENERATORS",
    "d4",
    "d6",
    "inclusions",
    "laminate",
    "network_gyroid",
    "network_iwp",
    "network_neovius",
    "network_schwarz_d",
    "network_schwarz_p",
    "random_medium",
    "sheet_gyroid",
    "sheet_iwp",
    "sheet_neovius",
    "sheet_schwarz_d",
    "sheet_schwarz_p",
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
    "network_schwarz_p": network_schwarz_p,
    "sheet_schwarz_p": sheet_schwarz_p,
    "network_schwarz_d": network_schwarz_d,
    "sheet_schwarz_d": sheet_schwarz_d,
    "network_neovius": network_neovius,
    "sheet_neovius": sheet_neovius,
    "network_iwp": network_iwp,
    "sheet_iwp": sheet_iwp,
    "random_medium": random_medium,
}
