"""Axis names, and sizes and crops written as people type them."""

from collections.abc import Iterable, Sequence

AXES = "xyz"


def format_shape(shape: Iterable[int]) -> str:
    return " x ".join(str(count) for count in shape)


def format_crop(window: Sequence[slice], shape: Sequence[int]) -> str:
    """Half-open ranges as `--crop` and `Image.crop` take them, such as '35:100,:,:'."""
    bounds = (part.indices(count)[:2] for part, count in zip(window, shape, strict=True))
    return ",".join(
        ":" if stop - start == n else f"{start}:{stop}" for (start, stop), n in zip(bounds, shape, strict=True)
    )


def join_words(words: Sequence[str], last: str = "and") -> str:
    """'x', 'x and y', 'x, y and z'."""
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def list_names(names: Iterable[object]) -> str:
    """The first few of what may be thousands of names."""
    words = [str(name) for name in names]
    return join_words(words if len(words) <= 8 else [*words[:7], f"{len(words) - 7} more"])
