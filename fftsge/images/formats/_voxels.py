"""The size of an image, checked before any memory is taken, and voxels written as text."""

import math
from collections.abc import Sequence

import numpy as np

from fftsge._runtime import check_memory, format_bytes
from fftsge.errors import InputError
from fftsge.images._axes import format_shape

MAX_VOXELS = 2**31
NEED_LESS = "Crop it or downsample it as it is read, with --crop and --downsample (crop= and downsample=)."
SAVE_SMALLER = "It can only be decoded whole: save it as a TIFF stack, or crop it in the program that wrote it."
COPY_AGAIN = "Copy or export it again."


def check_size(shape: Sequence[int], bytes_per_voxel: float, remedy: str = NEED_LESS) -> None:
    """Refuse an image of this shape, x first, that is empty, over the limit, or too large for the free memory."""
    if min(shape, default=0) < 1:
        raise InputError(f"its size of {format_shape(shape) or 0} leaves no voxels. {COPY_AGAIN}")
    voxels = math.prod(int(count) for count in shape)
    if voxels > MAX_VOXELS:
        raise InputError(
            f"its {format_shape(shape)} voxels would need {format_bytes(voxels * bytes_per_voxel)} of memory, and the "
            f"limit is {MAX_VOXELS:,} voxels (1290^3). {remedy}"
        )
    check_memory(voxels * bytes_per_voxel, f"an image of {format_shape(shape)} voxels", remedy)


def image_axes(shape: Sequence[int]) -> list[int]:
    """The 2 or 3 axes left when further ones of length 1 are dropped, the last of those first."""
    spare = [axis for axis, count in enumerate(shape) if count == 1][::-1][: max(len(shape) - 3, 0)]
    axes = [axis for axis in range(len(shape)) if axis not in spare]
    if len(axes) not in (2, 3):
        raise InputError(
            f"expected a 2D or 3D image, but its shape is {tuple(map(int, shape))}. Save one channel of one time step."
        )
    return axes


def cut_short(shape: Sequence[int], needed: int, held: int) -> InputError:
    return InputError(
        f"it is truncated, or its header is wrong: {format_shape(shape)} voxels take {needed:,} bytes, and it holds "
        f"only {max(held, 0):,}. {COPY_AGAIN}"
    )


def read_text_voxels(text: str | bytes, shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    """Numbers parted by spaces, the first axis running fastest."""
    check_size(shape, 8 + dtype.itemsize, SAVE_SMALLER)
    values = np.fromstring(text.strip(), dtype=float if dtype.kind == "f" else np.int64, sep=" ")
    if values.size != math.prod(shape):
        raise InputError(
            f"it is truncated, or its header is wrong: it promises {format_shape(shape)} values and holds "
            f"{values.size:,}. {COPY_AGAIN}"
        )
    if dtype.kind != "f" and not np.iinfo(dtype).min <= values.min() <= values.max() <= np.iinfo(dtype).max:
        raise InputError(f"its values from {values.min()} to {values.max()} do not fit its type, {dtype.name}.")
    return values.astype(dtype).reshape(shape, order="F")
