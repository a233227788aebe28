"""What `fftsge info` says of a mesh, and of the cell that it makes."""

from collections.abc import Iterator

import numpy as np

from fftsge import cell as cells
from fftsge.cli._solid_rows import Row
from fftsge.images import format_shape
from fftsge.jobs import Built, MeshSection
from fftsge.units import Scale


def mesh_rows(section: MeshSection, built: Built) -> Iterator[Row]:
    surface, cell = cells.read_surface(section.path), built.cell
    shells = int(surface.shells.max()) + 1
    closed = "open in the faces of its box, and capped" if surface.capped else "closed (watertight)"
    yield "Mesh", f"{surface.name}, {surface.stored:,} triangles in {shells:,} shell{'s' * (shells > 1)}, {closed}"
    low, high = (f"({', '.join(f'{value + 0:.6g}' for value in corner)})" for corner in surface.box)
    extent = " x ".join(f"{length:.6g}" for length in surface.box[1] - surface.box[0])
    unit = f" {section.unit}" if section.unit else ", with no unit (give one with --unit)"
    yield "Box", f"from {low} to {high}: {extent}{unit}"
    edges = np.diag(cell.lattice)
    size = Scale("length", built.units, edges.min()).with_unit(*edges)
    yield "Grid", f"{format_shape(cell.shape)} voxels (choose with --resolution) in a cell of {size}"
    yield "Inside", f"label 1: {100 * cell.fractions.get(1, 0):.2f} % of the volume"
