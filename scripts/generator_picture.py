"""Redraw docs/images/generators.png from each smooth cell's `fill`. Needs the extra "test", for VTK."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from fftsge import Cell
from fftsge.cell.generators import GENERATORS

SOLID = "#9fb3cc"
SHADES = LinearSegmentedColormap.from_list("phases", ["white", SOLID, "#34495e"])
SURFACES = [name.removeprefix("sheet_") for name in GENERATORS if name.startswith("sheet_")]
ROWS = [
    ["laminate", "inclusions", "random_medium", "strut_lattice"],
    ["d4", "d6", "z3"],
    *([f"{form}_{surface}" for surface in SURFACES] for form in ("sheet", "network")),
]


def draw_flat(ax: Axes, cell: Cell) -> None:
    """A cell's second material is its densest."""
    cell = cell.tiled(2) if cell.lattice[1, 0] else cell
    light = min(phase.density for phase in cell.phases.values() if hasattr(phase, "density"))
    shade = cell.fill + (cell.density - light * cell.fill) / (2 * light)
    x, y = np.tensordot(cell.lattice.T, np.indices(np.add(cell.shape, 1)), 1)
    ax.pcolormesh(x, y, shade, cmap=SHADES, vmin=0, vmax=2)
    ax.set_aspect("equal")


def draw_solid(ax: Axes, cell: Cell) -> None:
    fill, image, contour = np.pad(cell.fill, 1), vtkImageData(), vtkFlyingEdges3D()
    image.SetDimensions(*fill.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(fill.ravel("F"), deep=True))
    contour.SetInputData(image)
    contour.SetValue(0, 0.5)
    contour.Update()
    mesh = contour.GetOutput()
    corners = vtk_to_numpy(mesh.GetPoints().GetData())[vtk_to_numpy(mesh.GetPolys().GetConnectivityArray())]
    lit = {"shade": True, "lightsource": LightSource(170, 50), "antialiased": False}
    ax.add_collection3d(Poly3DCollection(corners.reshape(-1, 3, 3), facecolors=SOLID, **lit))
    ax.set(xlim=(0, len(fill)), ylim=(0, len(fill)), zlim=(0, len(fill)))
    ax.set_box_aspect((1, 1, 1), zoom=1.1)


def main() -> None:
    figure = plt.figure(figsize=(10, 8.4), layout="constrained")
    for names, row in zip(ROWS, figure.add_gridspec(len(ROWS), 1), strict=True):
        for name, place in zip(names, row.subgridspec(1, len(names)), strict=True):
            cell = GENERATORS[name](8)
            cell = GENERATORS[name](200 if cell.dim == 2 else 48, smooth=True)
            ax = figure.add_subplot(place, projection="3d" if cell.dim == 3 else None)
            (draw_flat if cell.dim == 2 else draw_solid)(ax, cell)
            ax.set_title(name + " (2 x 2 cells)" * bool(cell.lattice[1, 0]), fontsize=11)
            ax.set_axis_off()
    figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "images" / "generators.png", dpi=100)


if __name__ == "__main__":
    main()
