"""Resampled voxels ranked and given values, so that each value keeps its share of the volume."""

from collections.abc import Sequence

import numpy as np


def _ranking(scores: np.ndarray) -> np.ndarray:
    """Flat indices by rising score. A tie goes by the neighbours, which keeps walls whole, and then by lot."""
    from scipy import ndimage

    around = ndimage.uniform_filter(scores.astype(np.float32), 3)
    lots = np.random.default_rng(0).random(scores.size, dtype=np.float32)
    return np.lexsort((lots, around.ravel(), scores.ravel()))


def _portions(counts: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers in the proportions of `counts`, which sum to `total`."""
    return np.diff(np.rint(np.cumsum(counts) / counts.sum() * total).astype(np.int64), prepend=0)


def greys_with_shares(means: np.ndarray, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The image in the order of `means`, with the histogram of `values` and `counts`. Any threshold keeps its share."""
    greys = np.empty(means.size, values.dtype)
    greys[_ranking(means)] = np.repeat(values, _portions(counts, means.size))
    return greys.reshape(means.shape)


def labels_with_shares(labels: np.ndarray, fills: Sequence[np.ndarray], counts: np.ndarray) -> np.ndarray:
    """Each label, the rarest first, takes its share of the voxels: the free ones that it `fills` most."""
    *rare, commonest = np.argsort(counts, kind="stable")
    portions = _portions(counts, fills[0].size)
    image, free = np.full(fills[0].size, labels[commonest]), np.ones(fills[0].size, bool)
    for index in rare:
        fullest = _ranking(fills[index])[::-1]
        taken = fullest[free[fullest]][: portions[index]]
        image[taken], free[taken] = labels[index], False
    return image.reshape(fills[0].shape)
