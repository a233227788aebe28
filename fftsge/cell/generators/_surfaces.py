"""The triply periodic minimal surfaces, as the zero levels of their usual trigonometric approximations."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.cell.generators._fields import PeriodicField, level_for, share_below

Waves = Sequence[np.ndarray]  # the sines, or the cosines, of 2 pi x, 2 pi y and 2 pi z

_SAMPLES = 48  # along each axis; a multiple of 4 keeps every symmetry
_DIRECTIONS = 20_000


@dataclass(frozen=True)
class Surface:
    title: str
    # Of the sines, the cosines and the number 1. Every term has the same degree, so that it works in fixed point.
    formula: Callable[[Waves, Waves, int], np.ndarray]
    degree: int
    neck: tuple[float, float, float]  # the middle of the narrowest passage of the labyrinth where it is positive

    def __call__(self, points: Floats) -> Floats:
        """At points [point, 3], in fractions of the cell."""
        return self.formula(*_waves(points), 1)

    def at_centres(self, resolution: int) -> tuple[np.ndarray, int]:
        """In fixed point, where values that a symmetry makes equal are equal to the last bit; and the scale."""
        angles, one = 4 * np.arange(resolution) + 2, 2 ** min(57 // self.degree, 28)
        sines, cosines = (np.ix_(*[_sine(angles + shift, resolution, one)] * 3) for shift in (0, resolution))
        return self.formula(sines, cosines, one), one**self.degree


SURFACES = {
    "gyroid": Surface("the gyroid", lambda s, c, _: s[0] * c[1] + s[1] * c[2] + s[2] * c[0], 2, (1 / 4, 1 / 8, 0)),
    "schwarz_p": Surface("Schwarz's P surface", lambda s, c, _: c[0] + c[1] + c[2], 1, (1 / 2, 0, 0)),
    "schwarz_d": Surface(
        "Schwarz's D surface",
        lambda s, c, _: s[0] * (s[1] * s[2] + c[1] * c[2]) + c[0] * (s[1] * c[2] + c[1] * s[2]),
        3,
        (1 / 4, 1 / 4, 1 / 4),
    ),
    "neovius": Surface(
        "Neovius's surface",
        lambda s, c, one: 3 * one**2 * (c[0] + c[1] + c[2]) + 4 * c[0] * c[1] * c[2],
        3,
        (math.acos(-3 / 4) / math.tau, math.acos(-3 / 4) / math.tau, 0),
    ),
    "iwp": Surface(
        "Schoen's I-WP surface",
        lambda s, c, one: 3 * one**2 - (c[0] - c[1]) ** 2 - (c[1] - c[2]) ** 2 - (c[2] - c[0]) ** 2,
        2,
        (1 / 4, 1 / 4, 1 / 4),
    ),
}


def _waves(points: Floats) -> tuple[list[Floats], list[Floats]]:
    from fftsge.cell.generators._kernels import waves

    sines, cosines = waves(np.ascontiguousarray(points))
    return list(sines), list(cosines)


def _sine(angles: np.ndarray, right_angle: int, one: int) -> np.ndarray:
    folded = abs((angles - right_angle) % (4 * right_angle) - 2 * right_angle) - right_angle
    return np.sign(folded) * np.rint(one * np.sin(np.pi / 2 * abs(folded) / right_angle)).astype(np.int64)


def _samples(surface: Surface, count: int = 64) -> Floats:
    """On a grid that shares no symmetry with the surface, so that its errors cancel."""
    angles = [2 * np.pi * (np.arange(count) + shift) / count for shift in (0.11, 0.29, 0.43)]
    return surface.formula(np.ix_(*np.sin(angles)), np.ix_(*np.cos(angles)), 1)


@functools.lru_cache(maxsize=256)
def level_of_fraction(surface: Surface, fraction: float, is_sheet: bool) -> float:
    """The level c for which |f| < c, or for a network -f < c, takes `fraction` of the cell."""
    return level_for(-_samples(surface), fraction, is_sheet)


@functools.cache
def least_network(surface: Surface) -> float:
    """The fraction at which the network's necks close."""
    return share_below(-_samples(surface), -surface(np.array([surface.neck]))[0])


def level_of_neck(surface: Surface, diameter: float) -> float:
    """The least level c for which a ball of this diameter fits in the neck of the network -f < c."""
    number = np.arange(_DIRECTIONS)
    height, angle = (2 * number + 1) / _DIRECTIONS - 1, np.pi * (1 + math.sqrt(5)) * number
    width = np.sqrt(1 - height**2)
    sphere = np.column_stack([width * np.cos(angle), width * np.sin(angle), height])
    return float(max(-surface(surface.neck + share * diameter / 2 * sphere).min() for share in (0.25, 0.5, 0.75, 1)))


@functools.cache
def signed_distance(surface: Surface) -> PeriodicField:
    """From the surface, in cell lengths. The nearest of a cloud of its points is found, and then moved along it."""
    from scipy.spatial import KDTree

    shape = (_SAMPLES,) * 3
    grid = np.indices(shape).reshape(3, -1).T / _SAMPLES
    values, slopes = _with_gradient(surface, grid)
    cloud = _projected(surface, grid[abs(values) < 0.7 / _SAMPLES * np.linalg.norm(slopes, axis=1)])
    # Every formula is the same after x -> y -> z, so a third of the grid is enough.
    number = np.arange(len(grid)).reshape(shape)
    twins = np.minimum.reduce([number, number.transpose(1, 2, 0), number.transpose(2, 0, 1)])
    firsts, twin = np.unique(twins.ravel(), return_inverse=True)
    grid = grid[firsts]
    foot = cloud[KDTree(cloud % 1 % 1, boxsize=1).query(grid)[1]]  # a tiny negative number wraps to 1 at first
    foot += np.rint(grid - foot)
    distance = np.linalg.norm(grid - foot, axis=1)
    for _ in range(3):
        slopes, away = _with_gradient(surface, foot)[1], grid - foot
        foot = _projected(surface, grid - slopes * (np.vecdot(away, slopes) / np.vecdot(slopes, slopes))[:, None], 2)
        distance = np.minimum(distance, np.linalg.norm(grid - foot, axis=1))
    return PeriodicField(np.copysign(distance[twin], values).reshape(shape))


def _projected(surface: Surface, points: Floats, steps: int = 5) -> Floats:
    """Points near the surface, moved onto it by Newton's method."""
    for _ in range(steps):
        values, slopes = _with_gradient(surface, points)
        points = points - slopes * (values / np.vecdot(slopes, slopes))[:, None]
    return points


def _with_gradient(surface: Surface, points: Floats) -> tuple[Floats, Floats]:
    """The gradient [point, 3] is by central differences, which are exact on a quadratic in each sine and cosine."""
    sines, cosines = _waves(points)

    def along_tangent(axis: int, sign: int) -> Floats:
        s, c = sines.copy(), cosines.copy()
        s[axis], c[axis] = s[axis] + sign * c[axis], c[axis] - sign * s[axis]
        return surface.formula(s, c, 1)

    slopes = [np.pi * (along_tangent(axis, 1) - along_tangent(axis, -1)) for axis in range(3)]
    return surface.formula(sines, cosines, 1), np.column_stack(slopes)
