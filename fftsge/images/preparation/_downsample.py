"""Blocks of voxels to single voxels."""

import math
from collections.abc import Callable

import numpy as np


def _mean(blocks: np.ndarray) -> np.ndarray:
    means = blocks.mean(axis=1, dtype=float)
    # Whole greys stay whole, so that ranges such as 0-62 and 63-255 still cover them all.
    return means if blocks.dtype.kind == "f" else np.rint(means)


def _majority(blocks: np.ndarray) -> np.ndarray:
    """A tie goes to the value met first in the block. Taking the lowest would shrink the other phases."""
    winners = blocks[:, 0].copy()
    mixed = (blocks != blocks[:, :1]).any(axis=1)
    size = blocks.shape[1]
    order = np.argsort(blocks[mixed], axis=1, kind="stable")
    ranked = np.take_along_axis(blocks[mixed], order, axis=1)
    starts = np.ones(ranked.shape, dtype=bool)
    starts[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    scores = np.zeros(ranked.shape, dtype=np.int64)
    scores[starts] = size * np.diff(np.flatnonzero(starts), append=starts.size) - order[starts]
    winners[mixed] = ranked[np.arange(len(ranked)), scores.argmax(axis=1)]
    return winners


METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "majority": _majority,
    "mean": _mean,
    "sample": lambda blocks: blocks[:, 0],
}


def reduce_blocks(array: np.ndarray, factors: tuple[int, ...], method: str) -> np.ndarray:
    """One voxel for each whole block of `factors` voxels, a layer at a time to bound the memory."""
    shape = tuple(count // factor for count, factor in zip(array.shape, factors, strict=True))
    whole = array[tuple(slice(count * factor) for count, factor in zip(shape, factors, strict=True))]
    blocks = whole.reshape([size for pair in zip(shape, factors, strict=True) for size in pair])
    blocks = blocks.transpose(*range(0, blocks.ndim, 2), *range(1, blocks.ndim, 2))
    reduced = np.empty(shape, dtype=array.dtype)
    for index, layer in enumerate(blocks):
        reduced[index] = METHODS[method](layer.reshape(-1, math.prod(factors))).reshape(shape[1:])
    return reduced
