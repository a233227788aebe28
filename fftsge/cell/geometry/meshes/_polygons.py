"""What every reader gives, and the limits that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftsge.cell._materials import Floats
from fftsge.errors import InputError

Integers = NDArray[np.int64]

MOST_TRIANGLES = 5_000_000
COARSER = "Export it with a coarser tolerance, or decimate it."
AGAIN = "Copy or export it again."


class Mesh(NamedTuple):
    vertices: Floats  # [vertex, 3]
    triangles: Integers  # [triangle, 3], anticlockwise seen from outside


def check_count(triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise InputError(f"it is too large, with {triangles:,} triangles; the limit is {MOST_TRIANGLES:,}. {COARSER}")


def numbers_of(words: Sequence[bytes]) -> Floats:
    """Some programs write a decimal comma."""
    try:
        return np.fromiter((float(word.replace(b",", b".")) for word in words), float, len(words))
    except ValueError as error:
        word = str(error).partition(": b")[2]
        raise InputError(f"it has {word:.40} where a number should be. {AGAIN}") from None


def runs(counts: Integers) -> tuple[Integers, Integers]:
    """For runs of these lengths, laid end to end: each item's run, and its place in that."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def of_polygons(vertices: Floats, corners: NDArray[np.number], counts: Integers) -> Mesh:
    """`corners` lists the vertices of all the polygons, from 0, and `counts` how many each has.

    A fan serves for a concave polygon too: where its triangles stick out, they cancel in pairs.
    """
    if not (is_known := (corners >= 0) & (corners < len(vertices)) & (corners % 1 == 0)).all():
        face = np.searchsorted(np.cumsum(counts), is_known.argmin(), side="right") + 1
        raise InputError(f"its face {face:,} names a vertex that is not among its {len(vertices):,}. {AGAIN}")
    fans = np.maximum(counts - 2, 0)
    check_count(int(fans.sum()))
    polygon, place = runs(fans)
    first = (np.cumsum(counts) - counts)[polygon]
    return Mesh(vertices, corners.astype(np.int64)[np.column_stack([first, first + place + 1, first + place + 2])])
