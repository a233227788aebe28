"""Which values an image holds, and whether they are labels or greys."""

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError

_CHUNK = 1 << 20
_FEW_LABELS = 32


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


def looks_segmented(array: np.ndarray) -> bool:
    """Few values, or many grains: most voxels equal a neighbour, even leaving out the background."""
    values, counts = value_counts(array)
    if len(values) <= _FEW_LABELS:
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
