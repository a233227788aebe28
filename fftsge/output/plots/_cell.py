"""Pictures of a cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from fftsge.cell._cell import Cell
from fftsge.cell._materials import VOID
from fftsge.errors import InputError
from fftsge.output._conventions import Units, with_unit
from fftsge.output._figures import given_or_new, plain
from fftsge.output.plots._image import Plane

_PALETTE = (
    "#33618d",
    "#e69f00",
    "#2a9d78",
    "#c8553d",
    "#8e6bb0",
    "#7fc1e8",
    "#8c6d46",
    "#e58fb8",
    "#9aa832",
    "#555555",
)
_VOID_COLOUR = "#f1f1ee"


def phase_colours(cell: Cell) -> dict[int, str]:
    """The colour of each label in the image; empty where the labels are too many to tell apart, or there are none."""
    solids = [label for label in cell.fractions if cell.phases[label] is not VOID]
    if len(solids) > len(_PALETTE):
        return {}
    return dict.fromkeys(cell.fractions, _VOID_COLOUR) | dict(zip(solids, _PALETTE, strict=False))


def cell_slice(
    cell: Cell,
    *,
    axis: int | str = "z",
    index: int | None = None,
    names: Mapping[Any, str] | None = None,
    legend: bool = True,
    units: Units = None,
    ax: Axes | None = None,
) -> Axes:
    """The phases of a 2D cell, or of layer `index` (by default the middle one) across `axis` of a 3D cell.

    `names` maps labels to the legend's names. A cell made from fields, or of over ten solids, shows its stiffness.
    """
    if not isinstance(cell, Cell):
        raise InputError(
            f"Expected a Cell, got {type(cell).__name__}. Pass result.cell: a .h5 result has it, a .json one not."
        )
    plane = Plane(cell.shape, cell.lattice, axis, index)
    ax = given_or_new(ax)
    if colours := phase_colours(cell):
        _draw_phases(ax, cell, plane, colours, units)
        if legend:
            _add_legend(ax, cell, colours, {str(label): name for label, name in (names or {}).items()})
    else:
        _draw_stiffness(ax, cell, plane, units)
    ax.set_title(plane.caption)
    return ax


def _draw_phases(ax: Axes, cell: Cell, plane: Plane, colours: dict[int, str], units: Units) -> None:
    labels = plane.cut(np.asarray(cell.labels))
    pixels = np.full((*labels.shape, 3), to_rgb(_VOID_COLOUR))
    solid = plane.cut(cell.solid)
    for label, colour in colours.items():
        pixels[solid & (labels == label)] = to_rgb(colour)
    plane.draw(ax, pixels, units, interpolation="nearest")


def _add_legend(ax: Axes, cell: Cell, colours: dict[int, str], names: dict[str, str]) -> None:
    entries = {
        colour: names.get(str(label), "void" if cell.phases[label] is VOID else f"label {label}")
        for label, colour in colours.items()
    }
    patches = [Patch(facecolor=colour, edgecolor="0.6") for colour in entries]
    texts = [plain(str(text)[:40]) for text in entries.values()]
    ax.legend(patches, texts, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_stiffness(ax: Axes, cell: Cell, plane: Plane, units: Units) -> None:
    image, name = cell.young, "Young's modulus"
    if image is None:  # cell.stiffness would take 36 numbers a voxel
        image, name = cell._image(cell._medium.voigt_table(cell.plane)[:, 0, 0]), "stiffness C11"
    picture = plane.draw(
        ax,
        np.ma.masked_equal(plane.cut(image), 0),
        units,
        interpolation="nearest",
        cmap=colormaps["viridis"].with_extremes(bad=_VOID_COLOUR),
        vmin=0,
        vmax=image.max(),
    )
    ax.figure.colorbar(picture, ax=ax, label=plain(with_unit(name, "stress", units)), shrink=0.8)
