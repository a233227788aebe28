"""A plane of a voxel image, drawn in its true shape."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D

from fftsge.errors import InputError
from fftsge.output._figures import scaled_ticks
from fftsge.units import Units


def axis_number(axis: int | str, dim: int, name: str) -> int:
    """An axis given as 'x', 'y', 'z' or as 0, 1, 2."""
    for number, letter in enumerate("xyz"[:dim]):
        if axis in (number, letter, letter.upper()):
            return number
    raise InputError(f"Expected {name} to be one of {', '.join('xyz'[:dim])} or 0 to {dim - 1}, got {axis!r}.")


def middle_planes(shape: tuple[int, ...]) -> str:
    """The axes to cut across: one for a 2D image or a single layer, and else all three."""
    flat = [axis for axis, count in zip("xyz", shape, strict=False) if count == 1]
    return "z" if len(shape) == 2 else flat[-1] if flat else "zyx"


def origin_of(is_scan: object, lattice: np.ndarray) -> str:
    """A scan is drawn as an image viewer shows it. A generator's cell, or an oblique one, is drawn as geometry."""
    return "upper" if is_scan and np.array_equal(lattice, np.diag(np.diag(lattice))) else "lower"


class Plane:
    """The whole of a 2D grid, or the layer `index` (by default the middle one) across `axis` of a 3D grid."""

    def __init__(self, shape: tuple[int, ...], lattice: np.ndarray, axis: int | str, index: int | None) -> None:
        self._across = axis_number(axis, 3, "axis")
        self._along = [other for other in range(3) if other != self._across]
        self._index = None
        if len(shape) == 3:
            count = shape[self._across]
            self._index = count // 2 if index is None else index
            if not (isinstance(self._index, int | np.integer) and -count <= self._index < count):
                raise InputError(f"Expected a layer index from 0 to {count - 1}, got {index!r}.")
        elif self._across != 2 or index is not None:
            raise InputError(f"A 2D image has one plane, got axis={axis!r} and index={index!r}. Leave both out.")
        edges = lattice[self._along]
        self._labels = ["xyz"[other] for other in self._along]
        self._edges = edges[:, self._along]
        if len(shape) == 3 and edges[:, self._across].any():
            # A tilted layer is drawn in its own plane.
            upper = np.linalg.qr(edges.T).R
            self._edges = upper.T * np.sign(np.diag(upper))
            self._labels = [f"along lattice vector {self._along[0] + 1}", "across it"]
        self._size = np.linalg.norm(lattice, axis=1).max()
        self._counts = np.array(shape)[self._along]

    @property
    def caption(self) -> str:
        """Which layer this is; empty in 2D."""
        return "" if self._index is None else f"{'xyz'[self._across]} layer {self._index}"

    def cut(self, image: np.ndarray) -> np.ndarray:
        """The plane of an image [*shape, ...]."""
        return image if self._index is None else image.take(self._index, axis=self._across)

    def draw(
        self, ax: Axes, values: np.ndarray, units: Units, *, centred: bool = False, origin: str = "lower", **style: Any
    ) -> AxesImage:
        """Draw values already cut. `centred` puts the first pixel's centre, not its corner, at the origin.

        With `origin` "upper" the vertical axis points down.
        """
        start = -0.5 / self._counts if centred else np.zeros(2)
        to_space = Affine2D.from_values(*self._edges.ravel(), *(start @ self._edges))
        picture = ax.imshow(
            values.swapaxes(0, 1), origin="lower", extent=(0, 1, 0, 1), transform=to_space + ax.transData, **style
        )
        corners = to_space.transform([(0, 0), (1, 0), (1, 1), (0, 1)])
        (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
        ax.set(xlim=(left, right), ylim=(top, bottom) if origin == "upper" else (bottom, top))
        for along, label in zip((ax.xaxis, ax.yaxis), self._labels, strict=True):
            along.set_label_text(scaled_ticks(along, label, "length", units, self._size))
        return picture
