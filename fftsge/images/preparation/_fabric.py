"""The fabric tensor of an image, from the mean intercept length of its interfaces."""

import itertools
from dataclasses import dataclass

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images.preparation._rotate import inner_box

_BLUR = 1.0  # voxels: enough to turn a staircase's normals into those of the surface that it draws
_NORMALS = 1 << 17
_DIRECTIONS = 100
_ROUNDS = 6
_LONGEST = 100  # times the shortest intercept; along fibres and layers there is none
_DISTINCT = 1.03  # two lengths any closer fix no axis


@dataclass(frozen=True, eq=False)
class Fabric:
    """The ellipsoid of the mean length between interfaces along each direction.

    Attributes:
        lengths: Its semi-axes [d], the longest first, scaled to a mean of 1.
        axes: Their unit vectors as rows, [d, d]. A porous solid is usually stiffest along the first.
    """

    lengths: np.ndarray
    axes: np.ndarray

    @property
    def tensor(self) -> np.ndarray:
        """The fabric tensor [d, d], whose trace is d."""
        return np.asarray(self.axes.T * self.lengths @ self.axes)

    @property
    def anisotropy(self) -> float:
        """The longest semi-axis over the shortest, 100 at most."""
        return float(self.lengths[0] / self.lengths[-1])


def _directions(dim: int) -> np.ndarray:
    """Unit vectors spread evenly over half of all directions."""
    steps = np.arange(_DIRECTIONS) + 0.5
    if dim == 2:
        return np.column_stack([np.cos(np.pi * steps / _DIRECTIONS), np.sin(np.pi * steps / _DIRECTIONS)])
    heights, angles = steps / _DIRECTIONS, np.pi * (3 - np.sqrt(5)) * steps
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _interfaces(mask: np.ndarray, spacing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points of the blurred mask's slopes, [n, d] from the centre, and its gradients there, which weigh the area."""
    from scipy import ndimage

    check_memory(16 * mask.size, "Measuring the fabric", "Crop or downsample the image first.")
    blur = _BLUR * spacing.max() / spacing
    smooth = ndimage.gaussian_filter(mask.view(np.uint8), blur, output=np.float32, mode="nearest")
    inner = tuple(slice(2, -2) if count > 8 else slice(None) for count in mask.shape)
    places = np.flatnonzero((smooth[inner] > 0.01) & (smooth[inner] < 0.99))
    if len(places) > _NORMALS:
        places = np.random.default_rng(0).choice(places, _NORMALS, replace=False)
    at = np.unravel_index(places, shape := smooth[inner].shape)
    slopes = [
        np.gradient(smooth, step, axis=axis)[inner][at] if mask.shape[axis] > 1 else np.zeros(len(places))
        for axis, step in enumerate(spacing / spacing.min())
    ]
    return (np.column_stack(at) + 0.5 - np.divide(shape, 2)) * spacing, np.column_stack(slopes).astype(float)


def _fitted(normals: np.ndarray) -> Fabric:
    """A line along n meets interfaces at a rate that is the integral of |n . normal|, so no rays need be cast."""
    directions = _directions(dim := normals.shape[1])
    rates = np.array([np.abs(normals @ direction).sum() for direction in directions])
    if not rates.any():
        raise InputError("Expected interfaces to measure the fabric on; the image has none. Check the threshold.")
    products = (directions[:, :, None] * directions[:, None, :]).reshape(len(directions), -1)
    values, vectors = np.linalg.eigh(np.linalg.lstsq(products, rates**2)[0].reshape(dim, dim))
    lengths = np.maximum(values, values[-1] / _LONGEST**2) ** -0.5
    axes = vectors.T * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(dim)])[:, None]
    return Fabric(lengths / lengths.mean(), axes)


def fabric_of(mask: np.ndarray, spacing: np.ndarray) -> Fabric:
    return _fitted(_interfaces(mask, spacing)[1])


def kept_fabric(mask: np.ndarray, spacing: np.ndarray) -> Fabric:
    """That of the box which its own aligning turn keeps. A scan's middle may well differ from its corners."""
    points, normals = _interfaces(mask, spacing)
    fabric, weights = _fitted(normals), np.zeros(len(points))
    for _ in range(_ROUNDS):
        turn = aligning_turn(fabric)
        is_kept = (2 * np.abs(points @ turn.T) < inner_box(turn, spacing * mask.shape)).all(axis=1)
        if normals[is_kept].any():
            weights = weights / 2 + is_kept  # earlier boxes fade, which damps a swing between two
            fabric = _fitted(normals * weights[:, None])
    return fabric


def aligning_turn(fabric: Fabric) -> np.ndarray:
    """The smallest rotation that lays the fabric's distinct axes along the image's, since it loses the least."""
    dim, gaps = len(fabric.axes), fabric.lengths[:-1] > _DISTINCT * fabric.lengths[1:]
    if not gaps.any():
        return np.eye(dim)
    if gaps.all():
        turns = (
            fabric.axes[list(order)] * np.array(signs)[:, None]
            for order in itertools.permutations(range(dim))
            for signs in itertools.product((1, -1), repeat=dim)
        )
        return max((turn for turn in turns if np.linalg.det(turn) > 0), key=np.trace)
    axis = fabric.axes[0 if gaps[0] else -1]
    target = np.eye(dim)[np.argmax(axis)]
    skew = np.outer(target, axis) - np.outer(axis, target)
    return np.asarray(np.eye(dim) + skew + skew @ skew / (1 + axis @ target))
