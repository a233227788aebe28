"""A legacy VTK file of STRUCTURED_POINTS: one array, on points or in cells, as text or big-endian binary."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._flat import flat_voxels
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import stated
from fftsge.images.formats._stored import Stored, Voxels
from fftsge.images.formats._voxels import SAVE_SMALLER, check_size, read_text_voxels
from fftsge.images.formats._vtk_layout import Array, find_layout, words


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
    with path.open("rb") as file, contextlib.ExitStack() as stack:
        layout = find_layout(file)
        # Vectors and tensors beside an image are results, and are read only if they are asked for.
        images = [name for name, array in layout.arrays.items() if array.components == 1 or array.is_colour]
        array = layout.arrays[request.choose(images if images and request.dataset is None else layout.arrays)]
        space = array.shape[: 2 if layout.is_flat else 3]
        shape = (*space[::-1], array.components)
        if layout.is_text or array.dtype == bool:
            voxels: Voxels = (_text if layout.is_text else _bits)(file, array).reshape(shape).__getitem__
        else:
            file.seek(array.start)
            voxels = stack.enter_context(flat_voxels(file, shape, array.dtype))
        yield Stored(
            shape,
            "zyx"[-len(space) :] + ("s" if array.is_colour else "c"),
            array.dtype,
            voxels,
            spacing=stated(layout.spacing),
            directions=np.reshape(layout.direction, (3, 3)).T,
        )


def _text(file: IO[bytes], array: Array) -> np.ndarray:
    check_size(array.shape, array.components * array.dtype.itemsize, SAVE_SMALLER)
    values, filled = np.empty(math.prod(array.shape) * array.components, array.dtype), 0
    dtype = np.dtype(float if array.is_colour else np.uint8 if array.dtype == bool else array.dtype)
    file.seek(array.start)
    for some in filter(None, words(file, len(values))):
        numbers = read_text_voxels(b" ".join(some), [len(some)], dtype)
        # As text, a colour's bytes run from 0 to 1.
        values[filled : (filled := filled + len(some))] = _bytes(numbers) if array.is_colour else numbers
    return values


def _bytes(shares: np.ndarray) -> np.ndarray:
    if not 0 <= shares.min() <= shares.max() <= 1:
        raise InputError("its COLOR_SCALARS are not all from 0 to 1, as they must be in text. Save them as SCALARS.")
    return np.rint(255 * shares)


def _bits(file: IO[bytes], array: Array) -> np.ndarray:
    check_size(array.shape, 1.2 * array.components, SAVE_SMALLER)
    count = math.prod(array.shape) * array.components
    file.seek(array.start)
    return np.unpackbits(np.frombuffer(file.read((count + 7) // 8), np.uint8), count=count).view(bool)
