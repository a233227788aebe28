"""Clusters of a periodic solid, and the directions in which the largest wraps round the cell."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.images._axes import AXES, crop_advice, filled_bounds, join_words
from fftsge.images.topology._cylinder import find_cylinder
from fftsge.images.topology._pieces import Loops, independent, label_pieces, mirrored_loops, periodic_loops, piece_sizes

_LOOSE_SHARE = 0.25  # a crop that keeps less of the solid than this is no remedy
_NETWORK_SHARE = 0.01  # of the solid; a stray fibre under it counts as an island


@dataclass(frozen=True, eq=False)
class Connectivity:
    """How the solid of a periodic image hangs together. Voxels join through faces, not edges or corners.

    Attributes:
        largest: Boolean image of the largest cluster that wraps in every direction, or of the largest if none does.
            With one cluster it is the input itself.
        clusters: The number of clusters.
        solid_fraction: The solid's share of the whole volume.
        largest_fraction: The largest cluster's share of the whole volume.
        directions: Independent directions, in whole cells, along which the largest cluster joins its own copies.
        networks_fraction: The share of the whole volume in other clusters that wrap, in any direction.
    """

    largest: np.ndarray = field(repr=False)
    clusters: int
    solid_fraction: float
    largest_fraction: float
    directions: tuple[tuple[int, ...], ...]
    networks_fraction: float = 0.0

    @property
    def rank(self) -> int:
        """The number of independent directions in which the largest cluster wraps."""
        return len(self.directions)

    @property
    def loose_share(self) -> float:
        """The share of the solid that lies outside the largest cluster."""
        return 1 - self.largest_fraction / self.solid_fraction if self.clusters else 0.0

    @property
    def spans(self) -> bool:
        """Whether the largest cluster wraps in every direction, as an invertible stiffness needs."""
        return self.rank == self.largest.ndim

    @property
    def wraps(self) -> tuple[bool, ...]:
        """For each axis, whether the largest cluster joins a copy of itself straight along that axis."""
        axes = np.eye(self.largest.ndim, dtype=int)
        return tuple(len(independent(np.array([*self.directions, axis]))) == self.rank for axis in axes)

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
        share = self.largest_fraction / self.solid_fraction
        if share < _LOOSE_SHARE:
            return (
                f"{text}. The solid lies in {self.clusters} separate clusters, and that one holds {100 * share:.2g} % "
                "of it. Check which labels or grey values are void, use a finer image if walls have come apart, or "
                "give the void a soft material."
            )
        return f"{text}. {_remedy(self.largest)}"


def as_solid(solid: ArrayLike) -> np.ndarray:
    mask = np.asarray(solid)
    if mask.dtype != bool or mask.ndim not in (2, 3) or not mask.size:
        raise InputError(
            f"Expected a 2D or 3D boolean image of the solid, got {mask.dtype} of shape {mask.shape}. "
            "Pass cell.solid, or a comparison such as image.array >= 63."
        )
    return mask


def connectivity(solid: ArrayLike, *, mirrored: bool = False) -> Connectivity:
    """Find the clusters of a boolean image `[x, y]` or `[x, y, z]` that repeats periodically.

    With `mirrored`, the image repeats by reflection, as in `Cell.mirrored`. The result then refers to the voxels of
    the image as given, and counts a cluster and its reflections as one.
    """
    solid = as_solid(solid)
    voxels = int(np.count_nonzero(solid))
    if voxels == solid.size:
        return Connectivity(solid, 1, 1.0, 1.0, independent(np.eye(solid.ndim, dtype=int)))
    if voxels == 0:
        return Connectivity(solid, 0, 0.0, 0.0, ())
    pieces, count = label_pieces(solid)
    loops = (mirrored_loops if mirrored else periodic_loops)(pieces, count)
    clusters = int(np.count_nonzero(loops.root == np.arange(count + 1))) - 1
    if clusters == 1:
        winner, largest, largest_voxels, others = 1, solid, voxels, 0
    else:
        sizes = np.bincount(loops.root, weights=piece_sizes(pieces, count))
        winner = _main_cluster(sizes, loops)
        largest, largest_voxels = (loops.root == winner)[pieces], int(sizes[winner])
        others = int(sizes[np.setdiff1d(loops.owners[loops.windings.any(axis=1)], winner)].sum())
    directions = independent(loops.windings[loops.owners == winner])
    size = solid.size
    return Connectivity(largest, clusters, voxels / size, largest_voxels / size, directions, others / size)


def check_one_network(found: Connectivity, task: str) -> None:
    """Refuse a second solid that runs through the cell. It is no island: it carries load, and moves by itself."""
    if (share := found.networks_fraction / found.solid_fraction) > _NETWORK_SHARE:
        raise InputError(
            f"Expected one network of solid for {task}; {100 * share:.2g} % of the solid wraps round the cell in a "
            "second network that is not joined to the first. Keep one on purpose (cell.largest_cluster(), or "
            "--largest-cluster), or fill the gap between them with a soft phase. Order 1 gives the stiffness of all."
        )


def _main_cluster(sizes: np.ndarray, loops: Loops) -> int:
    """The largest that wraps in every direction, since a loose core may outweigh its frame. Else the largest."""
    candidates = reduce(np.intersect1d, (loops.owners[crossed != 0] for crossed in loops.windings.T))
    for root in candidates[np.argsort(-sizes[candidates], kind="stable")]:
        if len(independent(loops.windings[loops.owners == root])) == loops.windings.shape[1]:
            return int(root)
    return int(sizes.argmax())


def _remedy(cluster: np.ndarray) -> str:
    if cylinder := find_cylinder(cluster):
        return cylinder.explain()
    mirror = "mirror it (cell.mirrored(), or --mirror)"
    window = filled_bounds(cluster)
    if cluster[window].shape != cluster.shape and connectivity(cluster[window]).spans:
        return (
            f"An empty border cuts every periodic path. If the image is a scan, crop the border to leave "
            f"{crop_advice(window, cluster.shape)}. If opposite faces then match badly, also {mirror}."
        )
    window = filled_bounds(connectivity(cluster, mirrored=True).largest)
    if cluster[window].shape == cluster.shape:
        return f"It reaches every face, but opposite faces do not join it up. If the image is a scan, {mirror}."
    extents = [
        f"from {name} = {part.start} to {part.stop - 1}"
        for name, part, length in zip(AXES, window, cluster.shape, strict=False)
        if part.stop - part.start < length
    ]
    return (
        f"Its main piece reaches only {join_words(extents)}, so mirroring alone does not help. If the image is a scan, "
        f"crop it to {crop_advice(window, cluster.shape)} and then {mirror}."
    )
