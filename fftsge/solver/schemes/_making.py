"""From the name of a scheme to the scheme."""

from fftsge.cell import Cell
from fftsge.solver.schemes._choice import chosen_scheme
from fftsge.solver.schemes._elements import VoxelElements
from fftsge.solver.schemes._scheme import Scheme
from fftsge.solver.schemes._spectral import Spectral


def make_scheme(cell: Cell, name: str, threads: int | None, mirrored: bool = False) -> Scheme:
    name = chosen_scheme(cell, name)
    return Spectral(cell, threads) if name == "spectral" else VoxelElements(cell, threads, mirrored, name == "enhanced")
