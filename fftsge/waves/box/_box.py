"""The periodic box, and the checks of what is given on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from fftsge._runtime import cached_property, check_memory
from fftsge.errors import InputError
from fftsge.fourier import Grid, as_lengths
from fftsge.tensors import as_real


class Box:
    """A periodic domain with `shape` points along its 2 or 3 axes, the first of them at the origin.

    Give either its `size`, one length or one per axis, or its `lattice`, whose rows are the edges of an oblique box.
    Lengths are in the unit of the cell's spacing.
    """

    def __init__(
        self, shape: Sequence[int], size: ArrayLike | None = None, *, lattice: ArrayLike | None = None
    ) -> None:
        counts = list(shape) if np.iterable(shape) else []
        if len(counts) not in (2, 3) or not all(is_count(count) for count in counts):
            raise InputError(f"Expected the box's shape to be 2 or 3 whole numbers from 1; got {shape!r}.")
        if size is not None and lattice is None:
            lattice = np.diag(as_lengths(size, len(counts), "the box's size"))
        elif size is not None or lattice is None:
            raise InputError(
                f"Expected either the box's size or its lattice; got {'neither' if size is None else 'both'}. "
                "Give size= for a rectangular box, or lattice= for an oblique one."
            )
        self._grid = Grid(counts, lattice)
        self._grid.lattice.flags.writeable = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points along each edge."""
        return self._grid.shape

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self._grid.dim

    @property
    def lattice(self) -> np.ndarray:
        """The edges, as the rows of a [d, d] array."""
        return self._grid.lattice

    @property
    def size(self) -> np.ndarray:
        """The lengths [d] of the edges."""
        return np.linalg.norm(self.lattice, axis=1)

    @property
    def volume(self) -> float:
        """The volume, or the area in 2D."""
        return self._grid.volume

    @property
    def centre(self) -> np.ndarray:
        """The coordinates [d] of the middle."""
        return self.lattice.sum(axis=0) / 2

    @cached_property
    def points(self) -> np.ndarray:
        """The coordinates [*shape, d] of the points. Read-only."""
        check_box_memory(self, 16, "The list of points")
        points = self._grid.points
        points.flags.writeable = False
        return points

    def __repr__(self) -> str:
        if self._grid.is_box and (self.lattice >= 0).all():
            return f"Box(shape={self.shape}, size={tuple(self.size.tolist())})"
        return f"Box(shape={self.shape}, lattice={self.lattice.tolist()})"


def is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def check_box(box: Box) -> None:
    if not isinstance(box, Box):
        raise InputError(f"Expected a Box, such as Box(shape=(256, 256), size=0.1); got {type(box).__name__}.")


def check_box_memory(box: Box, bytes_per_component: float, task: str) -> None:
    needed = bytes_per_component * box.dim * math.prod(box.shape)
    check_memory(needed, f"{task} on {' x '.join(map(str, box.shape))} points", "Take a box with fewer points.")


def as_number(value: object, name: str, positive: bool = False) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value) or (positive and value <= 0):
        raise InputError(
            f"Expected {name} to be one {'positive' if positive else 'finite real'} number; got {value!r}."
        )
    return float(value)


def as_vector(value: ArrayLike, dim: int, name: str) -> np.ndarray:
    vector = as_real(value, name)
    if vector.shape != (dim,) or not np.isfinite(vector).all():
        raise InputError(f"Expected {name} to be {dim} finite numbers; got {value!r:.80}.")
    return vector


def as_field(value: ArrayLike, box: Box, name: str, allow_complex: bool = False) -> np.ndarray:
    """A finite vector field [*shape, d] in double precision. It may share the caller's memory."""
    try:
        is_complex = allow_complex and np.iscomplexobj(value)
    except ValueError:  # ragged, which as_real reports
        is_complex = False
    field = np.asarray(value, dtype=complex) if is_complex else as_real(value, name)
    if field.shape != (*box.shape, box.dim):
        raise InputError(
            f"Expected {name} to have shape {(*box.shape, box.dim)}, like box.points; got {field.shape}. "
            "Give one vector at each point of this box, with the components last."
        )
    if not np.isfinite(field).all():
        raise InputError(f"Expected {name} to be finite; got NaN or infinity.")
    return field


def as_times(times: ArrayLike, name: str = "times") -> np.ndarray:
    """Ascending times [n], from 0 on."""
    values = np.array(as_real(times, name), ndmin=1)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(f"Expected {name} to be a list of finite numbers; got {times!r:.80}.")
    if (backwards := np.diff(values, prepend=0.0) < 0).any():
        raise InputError(
            f"Expected {name} to ascend from 0 or later, since the motion starts at t = 0; "
            f"got {values[backwards.argmax()]:g} at position {backwards.argmax()}. Sort them, and drop negative ones."
        )
    return values
