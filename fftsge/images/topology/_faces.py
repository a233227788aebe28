"""Whether opposite faces of an image join as well as its inner layers do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fftsge.images._axes import AXES, join_words
from fftsge.images.topology._connectivity import as_solid

# A seam is poor when it cuts over a quarter of the solid, and twice the share that any inner pair of layers cuts.
_CUT_SHARE = 0.25
_CUT_RATIO = 2.0
_CARRIED = 0.7  # or, in a coarse image whose layers all differ, when it carries on less than this share of their least
# With fewer layers or cut voxels than this, a periodic cell could look so by chance.
_FEWEST = 8


@dataclass(frozen=True)
class FaceMatch:
    """How the first and last layers along one axis meet when the image repeats.

    Attributes:
        axis: "x", "y" or "z".
        shared: The share of the face's area that is solid on both sides.
        across: The share of the emptier face's solid that meets solid on the other; 0 if a face is empty.
        inside: The same share for neighbouring layers inside the image, as their median.
        poor: Whether the seam cuts much more solid than any inner pair of layers, as in a porous scan.
    """

    axis: str
    shared: float
    across: float
    inside: float
    poor: bool


def _contact(first: np.ndarray, second: np.ndarray) -> tuple[int, int]:
    """Voxels that are solid in both layers, and in the emptier one."""
    return int(np.count_nonzero(first & second)), int(min(np.count_nonzero(first), np.count_nonzero(second)))


def _cuts_much(joined: int, area: int) -> bool:
    return area - joined >= max(_FEWEST, _CUT_SHARE * area)


def _is_outlier(across: float, least_inside: float) -> bool:
    return 1 - across > _CUT_RATIO * (1 - least_inside) or across < _CARRIED * least_inside


def _match(solid: np.ndarray, axis: int) -> FaceMatch:
    layers = np.moveaxis(solid, axis, 0)
    joined, area = _contact(layers[-1], layers[0])
    across = joined / max(area, 1)
    within = tuple(range(1, solid.ndim))
    counts = layers.sum(axis=within)
    areas = np.minimum(counts[:-1], counts[1:])
    shares = (layers[:-1] & layers[1:]).sum(axis=within) / np.maximum(areas, 1)
    comparable = shares[4 * areas >= area]  # a few stray voxels say nothing about a full face
    poor = _cuts_much(joined, area) and len(comparable) >= _FEWEST - 1 and _is_outlier(across, comparable.min())
    inside = float(np.median(shares[areas > 0])) if areas.any() else across
    return FaceMatch(AXES[axis], joined / layers[0].size, across, inside, bool(poor))


def face_match(solid: ArrayLike) -> tuple[FaceMatch, ...]:
    """The match of opposite faces of a boolean image `[x, y]` or `[x, y, z]`, for each axis."""
    solid = as_solid(solid)
    return tuple(_match(solid, axis) for axis in range(solid.ndim))


def face_warning(solid: ArrayLike) -> str | None:
    """What to tell the user if opposite faces match badly, else None. Reads only the faces when they match well."""
    solid = as_solid(solid)
    faces = (np.moveaxis(solid, axis, 0) for axis in range(solid.ndim))
    suspects = (
        _match(solid, axis) for axis, layers in enumerate(faces) if _cuts_much(*_contact(layers[-1], layers[0]))
    )
    if not (poor := [match for match in suspects if match.poor]):
        return None
    return (
        f"Opposite faces match badly along {join_words([match.axis for match in poor])}: they share solid on "
        f"{_percentages([match.shared for match in poor])} of their area, so only "
        f"{_percentages([match.across for match in poor])} of the solid carries on across them, against "
        f"{_percentages([match.inside for match in poor])} between inner layers. The image is not periodic, and its "
        "periodic stiffness is too soft. Mirror it to join the faces: cell.mirrored(), or --mirror."
    )


def _percentages(shares: list[float]) -> str:
    low, high = round(100 * min(shares)), round(100 * max(shares))
    return f"{low} %" if low == high else f"{low} to {high} %"
