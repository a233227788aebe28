"""Clusters of a periodic solid, and the directions in which the largest wraps round the cell."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.images._axes import AXES, format_crop, format_shape, join_words

_CHUNK = 1 << 20


@dataclass(frozen=True, eq=False)
class Connectivity:
    """How the solid of a periodic image hangs together. Voxels join through faces, not edges or corners.

    Attributes:
        largest: Boolean image of the largest cluster. With one cluster it is the input itself.
        clusters: The number of clusters.
        solid_fraction: The solid's share of the whole volume.
        largest_fraction: The largest cluster's share of the whole volume.
        directions: Independent directions, in whole cells, along which the largest cluster joins its own copies.
    """

    largest: np.ndarray = field(repr=False)
    clusters: int
    solid_fraction: float
    largest_fraction: float
    directions: tuple[tuple[int, ...], ...]

    @property
    def rank(self) -> int:
        """The number of independent directions in which the largest cluster wraps."""
        return len(self.directions)

    @property
    def spans(self) -> bool:
        """Whether the largest cluster wraps in every direction, as an invertible stiffness needs."""
        return self.rank == self.largest.ndim

    @property
    def wraps(self) -> tuple[bool, ...]:
        """For each axis, whether the largest cluster joins a copy of itself straight along that axis."""
        axes = np.eye(self.largest.ndim, dtype=int)
        return tuple(len(_independent(np.array([*self.directions, axis]))) == self.rank for axis in axes)

    def explain(self) -> str:
        """The directions that do not wrap, and the crop or mirroring of this image that makes them wrap."""
        if not self.clusters:
            return "The image has no solid. Check which labels or grey values are given a material."
        if self.spans:
            return "The largest cluster of solid wraps round the cell in every direction."
        open_axes = [name for name, wraps in zip(AXES, self.wraps, strict=False) if not wraps]
        text = f"The largest cluster of solid does not wrap round the cell along {join_words(open_axes, 'or')}"
        if self.rank > sum(self.wraps):
            text += f": it wraps only diagonally, along {join_words([str(step) for step in self.directions])}"
        return f"{text}. {_remedy(self.largest)}"


def as_solid(solid: ArrayLike) -> np.ndarray:
    mask = np.asarray(solid)
    if mask.dtype != bool or mask.ndim not in (2, 3) or not mask.size:
        raise InputError(
            f"Expected a 2D or 3D boolean image of the solid, got {mask.dtype} of shape {mask.shape}. "
            "Pass cell.solid, or a comparison such as image.array >= 63."
        )
    return mask


def connectivity(solid: ArrayLike) -> Connectivity:
    """Find the clusters of a boolean image `[x, y]` or `[x, y, z]` that repeats periodically."""
    solid = as_solid(solid)
    voxels = int(np.count_nonzero(solid))
    if voxels == solid.size:
        return Connectivity(solid, 1, 1.0, 1.0, _independent(np.eye(solid.ndim, dtype=int)))
    if voxels == 0:
        return Connectivity(solid, 0, 0.0, 0.0, ())
    pieces, count = _label(solid)
    before, after, steps = _seams(pieces, count)
    root, position = _merge(count, before, after, steps)
    clusters = int(np.count_nonzero(root == np.arange(count + 1))) - 1
    if clusters == 1:
        winner, largest, largest_voxels = 1, solid, voxels
    else:
        sizes = np.bincount(root, weights=_sizes(pieces, count))
        winner = int(sizes.argmax())
        largest, largest_voxels = (root == winner)[pieces], int(sizes[winner])
    # A seam that closes a loop leaves over the number of cells that the loop has crossed.
    windings = (position[before] + steps - position[after])[root[before] == winner]
    return Connectivity(largest, clusters, voxels / solid.size, largest_voxels / solid.size, _independent(windings))


def _label(solid: np.ndarray) -> tuple[np.ndarray, int]:
    """The pieces of the image taken alone, numbered from 1."""
    from scipy import ndimage

    if solid.flags.f_contiguous:  # several times faster along the order in memory
        pieces, count = ndimage.label(solid.T)
        return pieces.T, count
    return ndimage.label(solid)


def _sizes(pieces: np.ndarray, count: int) -> np.ndarray:
    flat = pieces.ravel(order="K")
    sizes = np.zeros(count + 1, dtype=np.int64)
    for start in range(0, flat.size, _CHUNK):  # bincount copies its input to 64 bits
        sizes += np.bincount(flat[start : start + _CHUNK], minlength=count + 1)
    sizes[0] = 0
    return sizes


def _seams(pieces: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of pieces that touch across a face, and the step from the first one's cell to the second one's."""
    pairs = []
    for axis in range(pieces.ndim):
        layers = np.moveaxis(pieces, axis, 0)
        touching = (layers[-1] > 0) & (layers[0] > 0)
        pairs.append(np.unique(layers[-1][touching].astype(np.int64) * (count + 1) + layers[0][touching]))
    steps = np.repeat(np.eye(pieces.ndim, dtype=np.int32), [len(part) for part in pairs], axis=0)
    before, after = np.divmod(np.concatenate(pairs), count + 1)
    return before, after, steps


def _merge(count: int, before: np.ndarray, after: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Union-find on all seams at once: each piece's root, and the cell it lies in when its root lies in cell 0."""
    root = np.arange(count + 1)
    position = np.zeros((count + 1, steps.shape[1]), dtype=np.int32)
    while (apart := root[before] != root[after]).any():
        before, after, steps = before[apart], after[apart], steps[apart]
        gap = position[before] + steps - position[after]
        gap[root[before] > root[after]] *= -1
        low, high = np.minimum(root[before], root[after]), np.maximum(root[before], root[after])
        # Each root hangs itself on its lowest neighbour, so no cycle can form.
        order = np.argsort(low)
        chosen = order[np.unique(high[order], return_index=True)[1]]
        root[high[chosen]], position[high[chosen]] = low[chosen], gap[chosen]
        while (root[root] != root).any():
            position += position[root]
            root = root[root]
    return root, position


def _independent(vectors: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """A basis of the span of integer vectors, in reduced echelon form, by exact elimination."""
    rows = vectors[vectors.any(axis=1)].astype(np.int64)
    basis = np.empty((0, vectors.shape[1]), dtype=np.int64)
    for axis in range(vectors.shape[1]):
        if len(candidates := np.flatnonzero(rows[:, axis])):
            pivot = rows[candidates[0]] * np.sign(rows[candidates[0], axis])
            rows = rows * pivot[axis] - rows[:, [axis]] * pivot
            basis = np.vstack([basis * pivot[axis] - basis[:, [axis]] * pivot, pivot])
    return tuple(tuple((row // np.gcd.reduce(row)).tolist()) for row in basis)


def _bounds(mask: np.ndarray) -> tuple[slice, ...]:
    others = (tuple(other for other in range(mask.ndim) if other != axis) for axis in range(mask.ndim))
    filled = (np.flatnonzero(mask.any(axis=axes)) for axes in others)
    return tuple(slice(int(layers[0]), int(layers[-1]) + 1) for layers in filled)


def _remedy(cluster: np.ndarray) -> str:
    mirror = "mirror it (cell.mirrored(), or --mirror)"
    window = _bounds(cluster)
    if cluster[window].shape != cluster.shape and connectivity(cluster[window]).spans:
        return (
            f"An empty border cuts every periodic path. If the image is a scan, crop the border to leave "
            f"{_crop_advice(window, cluster)}. If opposite faces then match badly, also {mirror}."
        )
    # Mirroring joins a piece to its own reflections only, so one piece must reach every face by itself.
    pieces, count = _label(cluster)
    window = _bounds(pieces == _sizes(pieces, count).argmax())
    if cluster[window].shape == cluster.shape:
        return f"It reaches every face, but opposite faces do not join it up. If the image is a scan, {mirror}."
    extents = [
        f"from {name} = {part.start} to {part.stop - 1}"
        for name, part, length in zip(AXES, window, cluster.shape, strict=False)
        if part.stop - part.start < length
    ]
    return (
        f"Its main piece reaches only {join_words(extents)}, so mirroring alone does not help. If the image is a scan, "
        f"crop it to {_crop_advice(window, cluster)} and then {mirror}."
    )


def _crop_advice(window: tuple[slice, ...], image: np.ndarray) -> str:
    ranges = format_crop(window, image.shape)
    return f'{format_shape(image[window].shape)} voxels (--crop {ranges} or image.crop("{ranges}"))'
