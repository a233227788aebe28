"""Blocks of voxels to single voxels, a slab at a time, so that the fine image is never held whole."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images.preparation._loss import Sample, compared_window
from fftsge.images.preparation._shares import greys_with_shares, labels_with_shares
from fftsge.images.preparation._values import FEW_LABELS, Histogram, looks_segmented

METHODS = ("majority", "mean", "sample", "shares")

_PIECE = 1 << 22  # voxels
_REMEDY = "Crop it, or downsample it further."


def _as_blocks(piece: np.ndarray, factors: tuple[int, ...]) -> np.ndarray:
    """[*coarse shape, voxels of a block]."""
    shape = [count // factor for count, factor in zip(piece.shape, factors, strict=True)]
    blocks = piece.reshape([size for pair in zip(shape, factors, strict=True) for size in pair])
    return blocks.transpose(*range(0, blocks.ndim, 2), *range(1, blocks.ndim, 2)).reshape(*shape, -1)


def _majority(blocks: np.ndarray) -> np.ndarray:
    """A tie goes to the value met first in the block. Taking the lowest would shrink the other phases."""
    winners = blocks[..., 0].copy()
    mixed = (blocks != blocks[..., :1]).any(axis=-1)
    order = np.argsort(blocks[mixed], axis=1, kind="stable")
    ranked = np.take_along_axis(blocks[mixed], order, axis=1)
    starts = np.ones(ranked.shape, dtype=bool)
    starts[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    scores = np.zeros(ranked.shape, dtype=np.int64)
    scores[starts] = blocks.shape[-1] * np.diff(np.flatnonzero(starts), append=starts.size) - order[starts]
    winners[mixed] = ranked[np.arange(len(ranked)), scores.argmax(axis=1)]
    return winners


def _pieces(slabs: Iterable[np.ndarray], kept: tuple[int, ...], axis: int, factor: int) -> Iterator[np.ndarray]:
    """The first `kept` voxels, in pieces of whole blocks and of a bounded size."""
    thickness = factor * max(1, _PIECE * kept[axis] // (math.prod(kept) * factor))
    waiting: list[np.ndarray] = []
    left = kept[axis]
    across = tuple(slice(None) if index == axis else slice(count) for index, count in enumerate(kept))
    for slab in slabs:
        waiting.append(np.moveaxis(slab[across], axis, 0))
        while left and sum(map(len, waiting)) >= (count := min(thickness, left)):
            layers = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
            yield np.moveaxis(layers[:count], 0, axis)
            waiting, left = [layers[count:]], left - count
        if not left:
            return


class Reduced(NamedTuple):
    array: np.ndarray
    method: str
    was_segmented: bool
    is_averaged: bool
    before: Sample
    after: Sample


class _Tallies:
    """What each method needs of the blocks. Whether the image holds labels or greys shows only as it is read."""

    def __init__(self, shape: tuple[int, ...], factors: tuple[int, ...], method: str, segmented: bool | None) -> None:
        self.shape, self.factors, self.method, self.segmented = shape, factors, method, segmented
        self.histogram = Histogram(math.prod(shape) * math.prod(factors))
        self.images: dict[str, np.ndarray] = {}
        self.counts: dict[float, np.ndarray] = {}  # of each label in each block

    def _image(self, dtype: np.dtype) -> np.ndarray:
        check_memory(math.prod(self.shape) * dtype.itemsize, "Downsampling the image", _REMEDY)
        return np.zeros(self.shape, dtype)

    def _store(self, name: str, at: tuple[slice, ...], values: np.ndarray) -> None:
        if name not in self.images:
            self.images[name] = self._image(values.dtype)
        self.images[name][at] = values

    def add(self, piece: np.ndarray, at: tuple[slice, ...], grey_of: Callable[[np.ndarray], np.ndarray]) -> None:
        self.histogram.add(piece)
        is_few = len(self.histogram.values) <= FEW_LABELS
        if self.segmented is None and not is_few:
            self.segmented = looks_segmented(piece, few=0)
        blocks, method = _as_blocks(piece, self.factors), self.method
        if method == "sample":
            self._store(method, at, blocks[..., 0])
        if method == "majority" or (method == "auto" and self.segmented is not False):
            self._store("majority", at, _majority(blocks))
        if method == "mean" or (method != "sample" and method != "majority" and not self.segmented):
            greys = grey_of(blocks)
            means = greys.mean(axis=-1, dtype=float)
            if method == "shares":
                self._store("mean", at, means.astype(np.float32))
            else:  # whole greys stay whole, so that ranges such as 0-62 and 63-255 still cover them all
                self._store("mean", at, (means if greys.dtype.kind == "f" else np.rint(means)).astype(greys.dtype))
        if method == "shares" and is_few:
            for label in self.histogram.values.tolist():
                if label not in self.counts:
                    self.counts[label] = self._image(np.min_scalar_type(blocks.shape[-1]))
                self.counts[label][at] = np.count_nonzero(blocks == label, axis=-1)


def reduce_slabs(
    slabs: Iterable[np.ndarray],
    shape: tuple[int, ...],
    axis: int,
    factors: tuple[int, ...],
    method: str,
    segmented: bool | None,
    greys: np.ndarray | None,
) -> Reduced:
    """One voxel for each whole block of `factors` voxels, of the image of `shape` that `slabs` make up along `axis`.

    `segmented` is None if that is not known yet. A method that averages takes a palette's `greys` for its indices.
    """

    def grey_of(values: np.ndarray) -> np.ndarray:
        return values if greys is None else greys[values]

    coarse = tuple(count // factor for count, factor in zip(shape, factors, strict=True))
    kept = tuple(count * factor for count, factor in zip(coarse, factors, strict=True))
    window = compared_window(coarse, factors)
    fine = [slice(part.start * factor, part.stop * factor) for part, factor in zip(window, factors, strict=True)]
    tallies, parts, start = _Tallies(coarse, factors, method, segmented), [], 0
    for piece in _pieces(slabs, kept, axis, factors[axis]):
        stop = start + piece.shape[axis]
        tallies.add(piece, (slice(None),) * axis + (slice(start // factors[axis], stop // factors[axis]),), grey_of)
        within = slice(max(fine[axis].start - start, 0), max(fine[axis].stop - start, 0))
        parts.append(piece[(*fine[:axis], within, *fine[axis + 1 :])].copy())
        start = stop
    before = Sample(tallies.histogram.values, tallies.histogram.counts, np.concatenate(parts, axis))
    segmented = tallies.segmented is not False
    if method == "auto":
        method = "majority" if segmented else "mean"
    if is_averaged := method == "mean" or (method == "shares" and not segmented):
        before = before.mapped(grey_of)
    array = _with_shares(tallies, before, segmented) if method == "shares" else tallies.images[method]
    return Reduced(array, method, segmented, is_averaged, before, Sample.of(array, window))


def _with_shares(tallies: _Tallies, before: Sample, segmented: bool) -> np.ndarray:
    check_memory(40 * math.prod(tallies.shape), "Downsampling the image by shares", _REMEDY)
    if not segmented:
        return greys_with_shares(tallies.images["mean"], before.values, before.counts)
    if len(before.values) > FEW_LABELS:
        raise InputError(
            f'The method "shares" takes greys or up to {FEW_LABELS} labels, and the image has {len(before.values)} '
            'labels. Use "majority", or merge the labels first.'
        )
    return labels_with_shares(before.values, [tallies.counts[label] for label in before.values.tolist()], before.counts)
