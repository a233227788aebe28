"""A motion that maps the grid onto itself."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftsge.cell._cell import Scalar
from fftsge.cell._materials import Floats

Integers = NDArray[np.integer]

_ROUND_OFF = 1e-12


class Operation(NamedTuple):
    """Takes voxel i to `matrix @ i + shift`, round the cell, and turns vectors by `rotation`."""

    matrix: Integers  # [d, d], a permutation with signs
    shift: Integers
    rotation: Floats  # [d, d], orthogonal; it equals `matrix` on a box

    def after(self, first: "Operation") -> "Operation":
        shift = self.matrix @ first.shift + self.shift
        return Operation(self.matrix @ first.matrix, shift, self.rotation @ first.rotation)

    def pieces(
        self, image: NDArray[Scalar], on_corners: bool = False
    ) -> Iterator[tuple[tuple[slice, ...], NDArray[Scalar]]]:
        """Views that make up the moved image, each with its place. Values lie in voxels, or on their lower corners."""
        is_flipped = self.matrix.sum(axis=1) < 0
        turned = np.flip(image.transpose(abs(self.matrix).argmax(axis=1)), tuple(np.flatnonzero(is_flipped)))
        rolls = (self.shift + is_flipped * (1 + on_corners)) % turned.shape
        ends = [[np.s_[roll:, :-roll], np.s_[:roll, -roll:]] if roll else [np.s_[:, :]] for roll in rolls.tolist()]
        for corner in itertools.product(*ends):
            place, source = zip(*corner, strict=True)
            yield place, turned[source]

    def moved(self, image: NDArray[Scalar]) -> NDArray[Scalar]:
        """A copy with each voxel at its new place."""
        moved = np.empty(image.shape, image.dtype)
        for place, piece in self.pieces(image):
            moved[place] = piece
        return moved


def rotation_of(matrix: Integers, steps: Floats) -> Floats | None:
    """What `matrix` does in space, where a voxel's edges are the rows of `steps`. None if it changes lengths."""
    rotation = np.linalg.solve(steps, matrix.T @ steps).T.astype(float)
    if abs(rotation @ rotation.T - np.eye(len(steps))).max() > _ROUND_OFF:
        return None
    return np.rint(rotation) if abs(rotation - np.rint(rotation)).max() < _ROUND_OFF else rotation
