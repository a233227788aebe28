"""Axis names, and sizes and crops written as people type them."""

from collections.abc import Iterable, Sequence

import numpy as np

AXES = "xyz"


def format_shape(shape: Iterable[int]) -> str:
    return " x ".join(str(count) for count in shape)


def format_crop(window: Sequence[slice], shape: Sequence[int], dropped: Sequence[int] = ()) -> str:
    """Half-open ranges as `--crop` and `Image.crop` take them, such as '35:100,:,:'. A `dropped` axis is one number."""
    bounds = [part.indices(count)[:2] for part, count in zip(window, shape, strict=True)]
    return ",".join(
        str(start) if axis in dropped else ":" if stop - start == shape[axis] else f"{start}:{stop}"
        for axis, (start, stop) in enumerate(bounds)
    )


def filled_bounds(mask: np.ndarray) -> tuple[slice, ...]:
    """The smallest box that holds all of a mask."""
    others = (tuple(other for other in range(mask.ndim) if other != axis) for axis in range(mask.ndim))
    filled = (np.flatnonzero(mask.any(axis=axes)) for axes in others)
    return tuple(slice(int(layers[0]), int(layers[-1]) + 1) for layers in filled)


def crop_advice(window: Sequence[slice], shape: Sequence[int]) -> str:
    ranges = format_crop(window, shape)
    kept = (len(range(count)[part]) for part, count in zip(window, shape, strict=True))
    return f'{format_shape(kept)} voxels (--crop {ranges} or image.crop("{ranges}"))'


def join_words(words: Sequence[str], last: str = "and") -> str:
    """'x', 'x and y', 'x, y and z'."""
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def list_names(names: Iterable[object]) -> str:
    """The first few of what may be thousands of names."""
    words = [str(name) for name in names]
    return join_words(words if len(words) <= 8 else [*words[:7], f"{len(words) - 7} more"])
