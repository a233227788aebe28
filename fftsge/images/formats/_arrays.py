"""The choice among the many arrays that an HDF5 or MAT file may hold."""

import math
from collections.abc import Mapping

from fftsge.errors import InputError
from fftsge.images._axes import format_shape, join_words
from fftsge.images.formats._request import Request

_LISTED = 16
_MOST_COMPONENTS = 9


def choose_array(request: Request, shapes: Mapping[str, tuple[int, ...]]) -> str:
    """The path that the caller gave or the end of, or the only image. Shapes have the slowest axis first."""
    wanted = None if request.dataset is None else str(request.dataset).strip("/")
    if wanted is not None and wanted in shapes:
        return wanted
    # Numbers and lists are often stored with two axes.
    images = [name for name, shape in shapes.items() if sum(count > 1 for count in shape) >= 2] or list(shapes)
    if matches := [name for name in images if wanted and name.endswith(f"/{wanted}")]:
        images = [name for name in matches if len(shapes[name]) >= 3] or matches
    if len(images) == 1 and (matches or wanted is None):
        return images[0]
    if len(images) <= 2 and not matches:
        return request.choose(images)
    images.sort(key=lambda name: _unlikeness(shapes[name]))
    listed = [f"{name} ({_size(shapes[name])})" for name in images[:_LISTED]]
    listed += [f"{len(images) - _LISTED} more"] * (len(images) > _LISTED)
    problem = "more than one array" if wanted is None or matches else "no image array"
    raise InputError(
        f"it holds {problem}{f' named {wanted!r}' if wanted else ''}. Choose with dataset= or --dataset from "
        f"{join_words(listed)}.{' The last part of a name will do, if no other has it.' * ('/' in images[0])}"
    )


def _unlikeness(shape: tuple[int, ...]) -> tuple[bool, bool, int]:
    """Volumes of one value a voxel come first, then those of several, then tables. The larger of a kind come first."""
    return len(shape) < 3, len(shape) > 3 and 1 < shape[-1] <= _MOST_COMPONENTS, -math.prod(shape)


def _size(shape: tuple[int, ...]) -> str:
    if len(shape) == 4 and shape[-1] <= _MOST_COMPONENTS:
        return format_shape(shape[2::-1]) + f", {shape[-1]} components" * (shape[-1] > 1)
    return format_shape(shape[::-1])
