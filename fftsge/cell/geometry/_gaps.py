"""Where the two sides of a thin gap or layer share a node, and so are welded."""

import itertools

import numpy as np
from numpy.typing import NDArray

from fftsge.cell._materials import Floats

_OPPOSED = 0.72  # the variance of the normals round a node: 0.5 at a right angle, and 1 between parallel walls
_LEAST_AREA = 0.5  # in faces of a voxel


def narrow_sides(at: NDArray[np.integer], surface: Floats, shape: tuple[int, ...], steps: Floats) -> NDArray[np.bool_]:
    """[voxel, 2]: whether the outside, or the inside, is such a layer at one of the voxel's nodes.

    `surface` is that of `Clipped`, and `steps` [d, d] are a voxel's edges. Round such a node the interface's normals
    are opposed: towards each other across a gap outside, and away from each other across a layer inside.
    """
    dim = len(shape)
    corners = np.array(list(itertools.product((0, 1), repeat=dim)))
    numbers = np.ravel_multi_index(tuple(np.moveaxis(at[:, None] + corners, -1, 0)), shape, mode="wrap")
    nodes = np.unique(numbers, return_inverse=True)[1].reshape(numbers.shape)

    def summed(values: Floats) -> Floats:
        return np.bincount(nodes.ravel(), np.broadcast_to(values, nodes.shape).ravel()).astype(float)

    normal, place = slice(1, 1 + dim), slice(4, 4 + dim)
    areas, normals, offsets = surface[:, 0, :1], surface[:, 0, normal], 1 - 2 * corners
    area, metric = summed(areas), np.linalg.inv(steps @ steps.T)
    mean_normal = np.array([summed(normals[:, [axis]]) for axis in range(dim)]) / np.maximum(area, 1e-300)
    places = np.array([summed(surface[:, 0, place][:, [axis]] + areas * offsets[:, axis]) for axis in range(dim)])
    outward = summed(surface[:, normal, place].trace(0, 1, 2)[:, None] + normals @ offsets.T)
    outward -= (mean_normal * places).sum(axis=0)
    squares = summed(np.einsum("vij,ij->v", surface[:, normal, normal], metric)[:, None])
    aligned = area * np.einsum("in,ij,jn->n", mean_normal, metric, mean_normal)
    is_opposed = (area > _LEAST_AREA) & (aligned < (1 - _OPPOSED) * squares)
    return np.stack([(is_opposed & side)[nodes].any(axis=1) for side in (outward <= 0, outward > 0)], axis=1)
