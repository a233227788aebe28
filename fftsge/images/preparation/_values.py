"""Which values an image holds, and whether they are labels or greys."""

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError

_CHUNK = 1 << 20
_KEPT_VALUES = 1 << 18
FEW_LABELS = 32


def finite_values(image: ArrayLike) -> np.ndarray:
    array = np.asarray(image)
    if array.dtype.kind not in "biuf" or not array.size:
        raise InputError(
            f"Expected an array of real numbers, got {array.dtype} of shape {array.shape}. Pass image.array."
        )
    if array.dtype.kind == "f" and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        raise InputError(
            f"Expected finite values, but {np.count_nonzero(~np.isfinite(array))} voxels are NaN or infinite. "
            "Crop them away or replace them, for example with numpy.nan_to_num."
        )
    return array


def value_counts(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in ascending order, and how many voxels hold each."""
    if array.dtype.kind == "f" or array.dtype.itemsize > 2:
        return np.unique(array.ravel(order="K"), return_counts=True)
    flat, lowest = array.ravel(order="K"), int(array.min())
    counts = np.zeros(int(array.max()) - lowest + 1, dtype=np.int64)
    for start in range(0, flat.size, _CHUNK):
        counts += np.bincount(flat[start : start + _CHUNK].astype(np.intp) - lowest, minlength=len(counts))
    present = np.flatnonzero(counts)
    return (present + lowest).astype(array.dtype), counts[present]


class Histogram:
    """The `value_counts` of an image of `size` voxels that comes in pieces. Very many values are gathered in bins."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.values: np.ndarray = np.empty(0, bool)
        self.counts: np.ndarray = np.empty(0)

    def add(self, piece: np.ndarray) -> None:
        values, counts = value_counts(piece)
        most = max(128, _KEPT_VALUES * piece.size // self._size)
        if len(values) > (most if piece.dtype.kind == "f" else _KEPT_VALUES):
            starts = np.linspace(0, len(values), most, endpoint=False).astype(int)
            values, counts = values[starts], np.add.reduceat(counts, starts)
        self.values, places = np.unique(np.concatenate([self.values, values]), return_inverse=True)
        self.counts = np.bincount(places, np.concatenate([self.counts, counts]))


def looks_segmented(array: np.ndarray, few: int = FEW_LABELS) -> bool:
    """Few values, or many grains: most voxels equal a neighbour, even leaving out the background."""
    values, counts = value_counts(array)
    if len(values) <= few:
        return True
    background = values[counts.argmax()]
    for axis in range(array.ndim):
        layers = np.moveaxis(array, axis, 0)
        foreground = layers[1:] != background
        if 2 * np.count_nonzero((layers[1:] == layers[:-1]) & foreground) < np.count_nonzero(foreground):
            return False
    return True


def describe_values(values: np.ndarray) -> str:
    """'0, 85, 170', or '212 values from 0 to 255'."""
    if len(values) <= 12:
        return ", ".join(f"{value:.10g}" for value in values.tolist())
    return f"{len(values)} values from {values[0]:.10g} to {values[-1]:.10g}"
