"""The cell's box in the mesh's coordinates, and its grid."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np

from fftsge.cell._materials import Floats, as_floats, check_room
from fftsge.cell.geometry._clipping import SPLIT
from fftsge.errors import InputError
from fftsge.fourier import as_lengths
from fftsge.units import Measured, in_si, to_si

# The rays pass a little beside the samples, by a different amount on each axis, so that none runs in a face that
# was drawn on round numbers. Those of the cell's faces pass inside it, clear of the caps.
_ASIDE = np.sqrt([2, 3, 5]) / 200  # in steps
_INSIDE = np.sqrt([7, 11, 13]) / 80
_ROUGHEST_CAP = 3e-3  # times `_INSIDE`, as a share of the cell
_MOST_INSIDE = 8  # times `_INSIDE`

_MOST_CUBES = 1000
_FEW_VOXELS = 1_000_000
_WIDEST_RATIO = 1e6


class Frame(NamedTuple):
    corner: Floats  # [3]
    edges: Floats  # [3]
    shape: tuple[int, ...]
    scale: float  # from the mesh's lengths to the cell's

    @property
    def steps(self) -> Floats:
        """Between the samples of a level set."""
        return self.edges / self.shape / SPLIT

    def ticks(self) -> list[Floats]:
        """Where the rays pass on each axis, in steps from the corner."""
        ticks = []
        for count, aside, inside in zip(self.shape, _ASIDE, _INSIDE, strict=True):
            last = SPLIT * count
            margin = inside * np.clip(_ROUGHEST_CAP * last, 1, _MOST_INSIDE)
            ticks.append(np.concatenate([[margin], np.arange(1, last) + aside, [last - margin]]))
        return ticks


def frame_of(
    box: Floats, resolution: int | Sequence[int], size: Measured | None, origin: Measured | None, unit: str | None
) -> Frame:
    """`box` [2, 3] is the mesh's."""
    if not isinstance(unit, str | None):
        raise InputError(f'Expected the unit to be text such as "mm"; got {unit!r:.80}.')
    scale, extent = None if unit is None else to_si(unit, "length"), box[1] - box[0]
    edges = extent if size is None else as_lengths(_in_mesh_units(size, "size", scale), 3, "size")
    if not 1 / _WIDEST_RATIO < edges.min() / extent.max() <= edges.max() / extent.max() < _WIDEST_RATIO:
        raise InputError(
            f"Expected a size near that of the mesh, which measures {format_box(extent)}; got {format_box(edges)}. "
            "Check its unit."
        )
    corner = box.mean(axis=0) - edges / 2 if origin is None else _in_mesh_units(origin, "origin", scale)
    if corner.shape not in ((), (1,), (3,)):
        raise InputError(f"Expected the origin to be one coordinate or three; got {origin!r:.80}.")
    if np.any((corner >= box[1]) | (corner + edges <= box[0])):
        raise InputError(f"Expected the cell to hold some of the mesh; from the origin {origin!r:.80} it holds none.")
    return Frame(np.broadcast_to(corner, 3), edges, _shape(resolution, edges), scale or 1.0)


def format_box(edges: Floats) -> str:
    return " x ".join(f"{length:.6g}" for length in edges)


def _in_mesh_units(given: Measured, name: str, scale: float | None) -> Floats:
    lengths, has_unit = in_si(given, "length", name)
    if has_unit and scale is None:
        raise InputError(
            f"The {name} has a unit, and a mesh file has none. Give the unit of its coordinates too, such as mm, or "
            f"give the {name} as a bare number in those coordinates."
        )
    return as_floats(lengths, name) / (scale if has_unit and scale else 1)


def _shape(resolution: int | Sequence[int], edges: Floats) -> tuple[int, ...]:
    given = list(resolution) if np.iterable(resolution) else [resolution]
    counts = [int(count) for count in given if isinstance(count, Integral) and not isinstance(count, bool)]
    if len(given) not in (1, 3) or len(counts) < len(given) or min(counts) < 1:
        raise InputError(
            f"Expected the resolution to be the voxels along x, or along x, y and z, as whole numbers from 1; got "
            f"{resolution!r:.80}."
        )
    check_room(tuple(counts), 8, "A cell", "Lower the resolution.")
    if len(counts) == 1:
        counts = [max(round(counts[0] * float(edge / edges[0])), 1) for edge in edges]
        if math.prod(counts) > max(_MOST_CUBES * counts[0] ** 3, _FEW_VOXELS):
            raise InputError(
                f"The cell measures {format_box(edges)}, so {counts[0]} voxels along x make {math.prod(counts):,} in "
                "all. Give a resolution for each axis, or a size."
            )
    check_room(tuple(counts), 8, "A cell", "Lower the resolution.")
    for axis in range(3):
        check_room((SPLIT * counts[axis - 1] + 1, SPLIT * counts[axis] + 1), 50, "The rays", "Lower the resolution.")
    return tuple(counts)
