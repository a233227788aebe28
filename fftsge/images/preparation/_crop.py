"""Crop ranges: reading them, and suggesting ones that suit the FFT."""

from __future__ import annotations

import operator
import re
from collections.abc import Sequence
from numbers import Integral

from fftsge.errors import InputError
from fftsge.fourier import is_fast_length
from fftsge.images._axes import AXES, format_crop, format_shape

Range = slice | Sequence[int | None] | str | int | None

_LAYER = re.compile(r"\s*[+-]?\d{1,18}\s*")
_RANGE = re.compile(r"\s*([+-]?\d{1,18})?\s*:\s*([+-]?\d{1,18})?\s*")


def crop_window(ranges: str | Sequence[Range], shape: tuple[int, ...]) -> tuple[slice, ...]:
    """One slice for each axis. Unlike NumPy, refuses a range that is empty or runs outside the image."""
    parts = _parts(ranges)
    if not isinstance(parts, Sequence) or len(parts) != len(shape):
        example = ",".join(f"0:{count}" for count in shape)
        raise InputError(
            f"A crop needs one start:stop range for each axis of the {format_shape(shape)} image, got {ranges!r}. "
            f"Write it like {example}, with a bare : for a whole axis."
        )
    if len(shape) - len(sliced_axes(ranges)) < 2:
        raise InputError(
            f"The crop {ranges!r} leaves less than a 2D image. One number takes a slice of a 3D image, as in :,:,50; "
            "give start:stop for the other axes."
        )
    return tuple(_range(part, count, name) for part, count, name in zip(parts, shape, AXES, strict=False))


def crop_step(ranges: str | Sequence[Range], shape: tuple[int, ...]) -> str:
    """The crop, as an image's history tells it."""
    window, dropped = crop_window(ranges, shape), sliced_axes(ranges)
    return f"cropped to {format_crop(window, shape, dropped)}"


def sliced_axes(ranges: str | Sequence[Range]) -> tuple[int, ...]:
    """The axes for which a crop gives one number. They are dropped, as NumPy drops them."""
    return tuple(axis for axis, part in enumerate(_parts(ranges)) if _layer(part) is not None)


def _parts(ranges: str | Sequence[Range]) -> Sequence[Range]:
    return ranges.strip().strip("[]").split(",") if isinstance(ranges, str) else ranges


def _layer(part: Range) -> int | None:
    is_number = isinstance(part, Integral) or (isinstance(part, str) and _LAYER.fullmatch(part))
    return int(part) if is_number else None  # type: ignore[arg-type]


def _range(part: Range, count: int, name: str) -> slice:
    bounds: object = part
    if part is None:
        bounds = (None, None)
    elif (layer := _layer(part)) is not None:
        bounds = (layer, layer + 1 or None)
    elif isinstance(part, slice) and part.step in (None, 1):
        bounds = (part.start, part.stop)
    elif isinstance(part, str):
        bounds = (match := _RANGE.fullmatch(part)) and [text and int(text) for text in match.groups()]
    try:
        first, last = bounds  # type: ignore[misc]
        start = 0 if first is None else operator.index(first)  # type: ignore[has-type]
        stop = count if last is None else operator.index(last)  # type: ignore[has-type]
    except (TypeError, ValueError):
        raise InputError(
            f"The crop along {name} must be start:stop in whole voxels, got {part!r}. Write it like 0:{count}."
        ) from None
    start, stop = (bound + count if bound < 0 else bound for bound in (start, stop))
    if not 0 <= start < stop <= count:
        raise InputError(
            f"The crop {part!r} along {name} is empty or runs outside the image. Give start:stop within 0:{count}; "
            "the stop is left out."
        )
    return slice(start, stop)


def fast_crop(shape: Sequence[int]) -> str | None:
    """The largest centred crop whose sizes have no prime factor above 7, or None if `shape` is already so.

    The ranges are text for `Image.crop` and `--crop`. Crop scans only: a crop breaks a periodic cell.
    """
    if not 1 <= len(shape) <= 3 or not all(isinstance(count, Integral) and count > 0 for count in shape):
        raise InputError(f"Expected a shape of positive sizes, got {shape!r}. Pass image.array.shape.")
    sizes = [next(size for size in range(count, 0, -1) if is_fast_length(size, 7)) for count in shape]
    if sizes == list(shape):
        return None
    return format_crop([slice((n - size) // 2, (n + size) // 2) for n, size in zip(shape, sizes, strict=True)], shape)
