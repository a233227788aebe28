"""The maxima of a cheap function of a direction, and perhaps of further numbers."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

_DIFFERENCE = 1e-5
_LONGEST_STEP = 0.1
_STEP_FACTORS = 0.25 ** np.arange(10)
_ITERATIONS = 60


@functools.cache
def sample_directions(dim: int) -> np.ndarray:
    """Unit vectors that cover half of the circle or sphere, its axes and diagonals among them."""
    if dim == 2:
        angles = np.linspace(0, np.pi, 180, endpoint=False)
        return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    steps = np.tan(np.linspace(-np.pi / 4, np.pi / 4, 19))
    face = np.array([(1, *pair) for pair in itertools.product(steps, repeat=2)])
    cube = np.concatenate([np.roll(face, shift, axis=1) for shift in range(3)])
    return cube / np.linalg.norm(cube, axis=1, keepdims=True)


def best_apart(directions: np.ndarray, heights: np.ndarray, count: int) -> list[int]:
    """The highest samples that lie at least 11 degrees from each other."""
    chosen, remaining = [], heights.copy()
    for _ in range(count):
        chosen.append(int(remaining.argmax()))
        remaining[np.abs(directions @ directions[chosen[-1]]) > 0.98] = -np.inf
    return chosen


def climb(height: Callable[[np.ndarray], np.ndarray], starts: np.ndarray, dim: int) -> np.ndarray:
    """The local maxima above starts[m, :], highest first. A point is a unit vector of `dim` numbers, then any others.

    `height` takes arrays of points, and is of order 1. Newton's method runs on all the starts in the same calls,
    which costs far less than a general optimiser on each.
    """
    points, heights = starts.copy(), height(starts)
    free = starts.shape[1] - 1
    eye = np.eye(free)
    stencil = _DIFFERENCE * np.array([eye[:, None] * a + eye * b for a in (0.5, -0.5) for b in (0.5, -0.5)])
    rising = np.arange(len(points))
    for _ in range(_ITERATIONS):
        here = points[rising]
        tangents = np.linalg.svd((here * (np.arange(free + 1) < dim))[:, None])[2][:, 1:]
        around = height(_moved(here, stencil.reshape(-1, free) @ tangents, dim)).reshape(-1, 4, free, free)
        slopes = np.diagonal(around[:, 0] - around[:, 3], axis1=1, axis2=2) / (2 * _DIFFERENCE)
        curvatures, axes = np.linalg.eigh(np.tensordot(around, (1, -1, -1, 1), (1, 0)) / _DIFFERENCE**2)
        along = slopes[:, None] @ axes
        along /= np.maximum(np.abs(curvatures[:, None]), np.abs(along) / _LONGEST_STEP + 1e-4)
        trials = _moved(here, _STEP_FACTORS[:, None] * (along @ axes.mT @ tangents), dim)
        reached = height(trials)
        gains = reached.max(axis=1) - heights[rising]
        better = gains > 0
        points[rising[better]] = trials[better, reached.argmax(axis=1)[better]]
        heights[rising[better]] = reached.max(axis=1)[better]
        if not (rising := rising[gains > 1e-14]).size:
            break
    return points[np.argsort(-heights)]


def _moved(points: np.ndarray, steps: np.ndarray, dim: int) -> np.ndarray:
    moved = points[:, None] + steps
    moved[..., :dim] /= np.linalg.norm(moved[..., :dim], axis=-1, keepdims=True)
    return moved
