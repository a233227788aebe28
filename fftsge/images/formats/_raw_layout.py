"""Whether a raw file looks scrambled by its stated shape or byte order: the right ones give a far smoother image."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from fftsge.images._axes import format_shape
from fftsge.images.formats._stored import Voxels

_RUNS, _RUN = 16, 1 << 14  # the sample: runs of voxels, spread through the file
_FEWEST = 512  # in fewer voxels, chance can look like structure
_FAR_SMOOTHER = 0.5


def layout_notes(line: Voxels, reach: int, shape: tuple[int, ...]) -> list[str]:
    """`line` reads the file as one long row, of which the first `reach` voxels may be sampled. `shape` has x first."""
    orders = {order: _strides(order) for order in itertools.permutations(shape) if min(shape) > 1}
    longest = max((max(strides) for strides in orders.values()), default=reach)
    if (span := reach - longest) < _FEWEST:
        return []
    run = min(_RUN, span)
    starts = np.unique(np.linspace(0, span - run, min(_RUNS, math.ceil(span / run)), dtype=np.int64)).tolist()

    def sample(shift: int) -> np.ndarray:
        return np.concatenate([line((slice(start + shift, start + shift + run),)) for start in starts])

    base, known = sample(0), {}

    def roughness(stride: int) -> float:
        if stride not in known:
            known[stride] = _mean_square(sample(stride), base)
        return known[stride]

    return _shape_notes(shape, orders, roughness) or _byte_order_notes(base)


def _strides(shape: tuple[int, ...]) -> set[int]:
    return {math.prod(shape[:axis]) for axis in range(len(shape))}


def _mean_square(values: np.ndarray, others: np.ndarray | float) -> float:
    with np.errstate(all="ignore"):
        return float(np.mean((values.astype(float) - others) ** 2))


def _shape_notes(
    shape: tuple[int, ...], orders: dict[tuple[int, ...], set[int]], roughness: Callable[[int], float]
) -> list[str]:
    worst = {order: max(map(roughness, strides)) for order, strides in orders.items()}
    # A short step is smooth in any image. The step to the next row or slice is also smoother than half of it,
    # and one that changes nothing is a period of a pattern.
    likely = [
        order
        for order, strides in orders.items()
        if worst[order] < _FAR_SMOOTHER * worst[shape]
        and all(0 < roughness(stride) < _FAR_SMOOTHER * roughness(stride // 2) for stride in strides - orders[shape])
    ]
    if not likely:
        return []
    best = min(likely, key=lambda order: sum(map(roughness, orders[order])))
    return [
        f"The image looks scrambled: with the shape {format_shape(best)} it is far smoother. The first number is the "
        f"axis that runs fastest in the file. Try shape={best}, or --shape {','.join(map(str, best))}."
    ]


def _byte_order_notes(values: np.ndarray) -> list[str]:
    def relative_roughness(row: np.ndarray) -> float:
        ranks = np.unique(row, return_inverse=True)[1]  # swapped floats are of any size
        return _mean_square(ranks[1:], ranks[:-1]) / max(ranks.var(), 1e-30)

    swapped = values.view(values.dtype.newbyteorder())
    if values.itemsize == 1 or len(np.unique(values.view(f"u{values.itemsize}"))) <= 256:
        return []
    if relative_roughness(swapped) >= _FAR_SMOOTHER * relative_roughness(values):
        return []
    return [
        "The values look scrambled: with the other byte order the image is far smoother. "
        f'Try dtype="{swapped.dtype.str}", or --dtype "{swapped.dtype.str}".'
    ]
