"""The sheet and the network of each minimal surface."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell.generators._common import POROUS, Default, Phases, check_between, check_grid, lowest_fraction
from fftsge.cell.generators._sketch import Sketch, warned
from fftsge.cell.generators._surfaces import (
    SURFACES,
    Surface,
    least_network,
    level_of_fraction,
    level_of_neck,
    signed_distance,
)
from fftsge.errors import InputError
from fftsge.units import Measured

_SHEET = """The wall (label 1) between the two empty labyrinths (label 0) of {title}.

Give its `fraction` of the cell, which puts it between two levels of the surface's formula, or its `thickness`, which is
the same everywhere."""
_NETWORK = """One of the two labyrinths (label 1) of {title}, in a void (label 0).

It is bounded by a level of the surface's formula. Give its `fraction` of the cell, or its `thickness`: the diameter of
the largest ball that fits in its necks."""
_STAIRCASE = " Unless `smooth`, the solid takes the share nearest to `fraction` that keeps the cubic symmetry."
_THICKEST = 0.5
_USUAL_AREA = 3.3  # of a surface in a unit cell; they range from 2.3 to 3.9


class SurfaceGenerator(Protocol):
    def __call__(
        self,
        resolution: int = ...,
        *,
        fraction: float = ...,
        thickness: Measured | None = ...,
        smooth: bool = ...,
        length: Measured = ...,
        phases: Phases | None = ...,
    ) -> Cell: ...


def _generator(name: str, usual_fraction: float = 0.3) -> SurfaceGenerator:
    form, _, key = name.partition("_")
    surface, is_sheet, default = SURFACES[key], form == "sheet", Default(usual_fraction)

    def generate(
        resolution: int = 32,
        *,
        fraction: float = default,
        thickness: Measured | None = None,
        smooth: bool = False,
        length: Measured = 1.0,
        phases: Phases | None = None,
    ) -> Cell:
        check_grid(resolution, 3)
        sketch = Sketch(resolution, 3, POROUS, phases, length, smooth)
        if thickness is None:
            check_between("fraction", fraction, 0, 1)
            return _of_fraction(sketch, surface, is_sheet, float(fraction), smooth)
        if not isinstance(fraction, Default):
            raise InputError("Expected fraction or thickness; got both. Each fixes the other, so leave one out.")
        share = sketch.size("thickness", thickness, 0, _THICKEST)
        return (_wall if is_sheet else _necks)(sketch, surface, share, smooth)

    generate.__name__ = generate.__qualname__ = name
    generate.__doc__ = (_SHEET if is_sheet else _NETWORK).format(title=surface.title) + _STAIRCASE
    return generate


def _of_fraction(sketch: Sketch, surface: Surface, is_sheet: bool, fraction: float, smooth: bool) -> Cell:
    outwards = np.abs if is_sheet else np.negative
    if not smooth:
        return sketch.staircase(lowest_fraction(outwards(surface.at_centres(sketch.shape[0])[0]), fraction))
    level, wall = level_of_fraction(surface, fraction, is_sheet), fraction / _USUAL_AREA if is_sheet else math.inf
    cell = sketch.cut(lambda points: outwards(surface(points)) - level, finest=wall)
    # A staircase's pieces are found by its voxels, but cut voxels weld those that are close.
    if not is_sheet and fraction < (least := least_network(surface)):
        return warned(
            cell,
            f"The network of {surface.title} falls into loose pieces below a fraction of {least:.2g}, and this one has "
            f"{fraction:g}. Raise the fraction, or give the thickness of its necks.",
        )
    return cell


def _wall(sketch: Sketch, surface: Surface, thickness: float, smooth: bool) -> Cell:
    distance = signed_distance(surface)
    if smooth:
        return sketch.cut(lambda points: abs(distance(points)) - thickness / 2, finest=thickness)
    count = sketch.shape[0]
    layer = np.indices((1, count, count)).reshape(3, -1).T + 0.5
    solid = [abs(distance((layer + step) / count)) <= thickness / 2 for step in np.outer(range(count), (1, 0, 0))]
    return sketch.staircase(np.reshape(solid, sketch.shape))


def _necks(sketch: Sketch, surface: Surface, thickness: float, smooth: bool) -> Cell:
    level = level_of_neck(surface, thickness)
    if smooth:
        return sketch.cut(lambda points: -surface(points) - level, finest=thickness / 2)
    values, scale = surface.at_centres(sketch.shape[0])
    return sketch.staircase(-values <= round(level * scale))


sheet_gyroid = _generator("sheet_gyroid")
network_gyroid = _generator("network_gyroid")
sheet_schwarz_p = _generator("sheet_schwarz_p")
network_schwarz_p = _generator("network_schwarz_p")
sheet_schwarz_d = _generator("sheet_schwarz_d")
network_schwarz_d = _generator("network_schwarz_d")
sheet_neovius = _generator("sheet_neovius")
network_neovius = _generator("network_neovius", 0.5)  # at 0.3 its necks are closed
sheet_iwp = _generator("sheet_iwp")
network_iwp = _generator("network_iwp")
