"""The theta that makes an energy positive on plane waves alone.

For a wave along n, with s = 1 / (k l), the energy is a multiple of s^2 T0(n) + s T1(n) + T2(n) + theta T0(n). So the
theta needed is the largest eigenvalue of -(s^2 T0 + s T1 + T2) against T0, at its maximum over n and s.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from fftsge.model._energy import Critical, Energy, top_eigenspace

_STARTS = 8
_FRACTIONS = np.array([0.05, 0.35, 0.65, 1.0])  # of the largest s that can matter; s = 0 is stationary, so avoided


def on_plane_waves(energy: Energy) -> Critical:
    """The limit of positivity over every plane wave."""
    energy.check_regular()
    directions = _directions(energy.dim)
    if energy.part == "strain":  # the peak is narrowest where a wave is slowest, and may fall between the samples
        softness = functools.partial(_softness, energy)
        softest = [_climb(softness, directions[best])[1] for best in _apart(directions, softness(directions), 3)]
        directions = np.concatenate([directions, softest])
    _, first, second = _whitened(energy, directions)
    slownesses = np.linalg.eigvalsh(first)[:, -1:] / 2 * _FRACTIONS
    heights = np.linalg.eigvalsh(_deficit(first[:, None], second[:, None], slownesses))[..., -1]
    scale = max(np.abs(second).max(), slownesses.max() ** 2, 1e-300)

    def height(direction: np.ndarray, slowness: float) -> np.ndarray:
        _, first, second = _whitened(energy, direction)
        return np.linalg.eigvalsh(_deficit(first, second, slowness * np.sqrt(scale)))[-1] / scale

    starts = _apart(directions, heights.max(axis=1), _STARTS)
    peaks = [_climb(height, directions[i], slownesses[i, heights[i].argmax()] / np.sqrt(scale)) for i in starts]
    _, direction, (slowness,) = max(peaks, key=lambda peak: peak[0])
    slowness *= np.sqrt(scale)
    amplitudes, first, second = _whitened(energy, direction)
    value, vectors = top_eigenspace(_deficit(first, second, slowness))
    x = amplitudes @ vectors
    return Critical(value, energy.weights(slowness * x, 1j * x[:, None] * direction[:, None]))


def _amplitudes(energy: Energy, n: np.ndarray) -> np.ndarray:
    """The strain or velocity [..., a, i] of a wave along n[..., d] that is polarised along i."""
    if energy.part == "strain":
        return np.tensordot(n, energy.basis, (-1, -1))
    return np.broadcast_to(energy.basis, n.shape[:-1] + energy.basis.shape)


def _softness(energy: Energy, n: np.ndarray) -> np.ndarray:
    x = _amplitudes(energy, n)
    return -np.linalg.eigvalsh(x.mT @ energy.zeroth @ x)[..., 0] / np.trace(energy.zeroth)


def _whitened(energy: Energy, n: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The amplitudes for which T0 is the identity, and T1 and T2 on them."""
    x = _amplitudes(energy, n)
    x = x @ np.linalg.inv(np.linalg.cholesky(x.mT @ energy.zeroth @ x)).mT
    first = x.mT @ np.tensordot(n, energy.first, (-1, -1)) @ x
    second = x.mT @ np.einsum("anbm,...n,...m->...ab", energy.second, n, n) @ x
    return x, 0.5j * (first - first.mT), second


def _deficit(first: np.ndarray, second: np.ndarray, slowness: np.ndarray) -> np.ndarray:
    s = np.asarray(slowness)[..., None, None]
    return -(s**2 * np.eye(first.shape[-1]) + s * first + second)


def _climb(
    height: Callable[..., np.ndarray], start: np.ndarray, *others: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """The local maximum of height(unit vector, *others), and where it is."""
    from scipy.optimize import minimize

    tangents = np.linalg.svd(start[None])[2][1:]

    def point(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        direction = start + 0.05 * x[: len(tangents)] @ tangents  # a first step stays on this peak
        return direction / np.linalg.norm(direction), x[len(tangents) :]

    def depth(x: np.ndarray) -> float:
        direction, rest = point(x)
        return -float(height(direction, *rest))

    best = minimize(depth, [0.0] * len(tangents) + list(others), method="BFGS", jac="3-point", options={"gtol": 1e-9})
    return -best.fun, *point(best.x)


def _apart(directions: np.ndarray, heights: np.ndarray, count: int) -> list[int]:
    """The highest samples that lie at least 8 degrees from each other."""
    chosen, remaining = [], heights.copy()
    for _ in range(count):
        chosen.append(int(remaining.argmax()))
        remaining[np.abs(directions @ directions[chosen[-1]]) > 0.99] = -np.inf
    return chosen


@functools.cache
def _directions(dim: int) -> np.ndarray:
    """Unit vectors that cover half of the circle or sphere, its axes and diagonals among them."""
    if dim == 2:
        angles = np.linspace(0, np.pi, 360, endpoint=False)
        return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    steps = np.tan(np.linspace(-np.pi / 4, np.pi / 4, 33))
    face = np.array([(1, *pair) for pair in itertools.product(steps, repeat=2)])
    cube = np.concatenate([np.roll(face, shift, axis=1) for shift in range(3)])
    return cube / np.linalg.norm(cube, axis=1, keepdims=True)
