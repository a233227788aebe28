"""Which cell problems follow from others by the cell's symmetry.

A function is linear in its load, the tensor T of its indices. If an operation x -> R x + t maps the cell onto itself,
and u(x) belongs to T, then R u(x) at the point R x + t belongs to the turned T.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fftsge.cell import Floats, Operation
from fftsge.homogenization.theory._keys import Key
from fftsge.solver import Field, Scheme
from fftsge.tensors import voigt_pairs, voigt_slots

_ROUND_OFF = 1e-10
_MOST_GAIN = 4  # by which a sum of images may magnify their residuals


class Image(NamedTuple):
    """`factor` times the function of `source`, moved by `operation`."""

    factor: float
    operation: Operation
    source: Key


def _load(key: Key, dim: int) -> Floats:
    tensor = np.zeros((dim,) * len(key.indices))
    tensor[key.indices] = 1
    return (tensor + tensor.swapaxes(0, 1)) / 2 if key.family == "chi" else tensor


def _turned(tensor: Floats, rotations: Floats) -> Floats:
    """[rotation, component]."""
    turned = np.broadcast_to(tensor, (len(rotations), *tensor.shape))
    for _ in range(tensor.ndim):
        turned = np.einsum("gij,gj...->g...i", rotations, turned)
    return turned.reshape(len(rotations), -1)


def _factors(load: Floats, loads: Floats, may_add: bool) -> Floats | None:
    """Those by which the rows of `loads` sum to `load`. One row alone is preferred."""
    for sign in (1, -1):
        if (is_same := abs(sign * loads - load).max(axis=1) < _ROUND_OFF).any():
            return sign * np.eye(1, len(loads), is_same.argmax())[0]
    if not may_add:
        return None
    factors = np.linalg.lstsq(loads.T, load, rcond=_ROUND_OFF)[0].astype(float)
    return factors if abs(factors @ loads - load).max() < _ROUND_OFF and abs(factors).sum() <= _MOST_GAIN else None


def images_among(keys: Sequence[Key], operations: Sequence[Operation], may_add: bool) -> dict[Key, list[Image]]:
    """The keys whose functions are images of earlier ones, or with `may_add` sums of images. The rest are solved."""
    if len(operations) < 2:
        return {}
    rotations = np.array([operation.rotation for operation in operations])
    found: dict[Key, list[Image]] = {}
    solved: dict[Key, Floats] = {}
    for key in keys:
        load, kin = _load(key, rotations.shape[1]), [source for source in solved if source.family == key.family]
        factors = _factors(load.ravel(), np.vstack([solved[source] for source in kin]), may_add) if kin else None
        if factors is None:
            solved[key] = _turned(load, rotations)
            continue
        table = factors.reshape(len(kin), -1)
        found[key] = [Image(table[s, g], operations[g], kin[s]) for s, g in np.argwhere(abs(table) > _ROUND_OFF)]
    return found


def add_image(scheme: Scheme, image: Image, source: Field, out: Field) -> None:
    """Add to the nodes of `out`, which is then to be wrapped."""
    for p, q in np.argwhere(factors := image.factor * image.operation.rotation):
        for place, piece in image.operation.pieces(scheme.nodal(source)[q], on_corners=scheme.is_local):
            target = scheme.nodal(out)[p][place]
            if abs(factors[p, q]) == 1:  # with no temporary array
                (np.add if factors[p, q] > 0 else np.subtract)(target, piece, out=target)
            else:
                target += factors[p, q] * piece


def first_moves(operations: Sequence[Operation], dim: int) -> list[tuple[Floats, list[tuple[int, float]]]]:
    """The rotations that only permute the first functions, with the Voigt number that each goes to and its sign."""
    pairs, slots, moves = voigt_pairs(dim), voigt_slots(dim).tolist(), []
    for rotation in [operation.rotation for operation in operations] or [np.eye(dim)]:
        if np.count_nonzero(rotation) == dim:
            axes, signs = abs(rotation).argmax(axis=0).tolist(), rotation.sum(axis=0).tolist()
            moves.append((rotation, [(slots[axes[i]][axes[j]], signs[i] * signs[j]) for i, j in pairs]))
    return moves


class PairImage(NamedTuple):
    """Two first functions are the images of the `source` pair under `rotation`, up to the product `sign`."""

    source: tuple[int, int]
    sign: float
    rotation: Floats
    vanishes: bool  # whether the pair is its own negative, so that any number that is bilinear in it is zero


def pair_images(operations: Sequence[Operation], dim: int) -> dict[tuple[int, int], PairImage]:
    """Each pair of Voigt numbers, in one of its orders. Sources are (a, b) with a <= b, and b is the least possible."""
    pairs, moves = voigt_pairs(dim), first_moves(operations, dim)
    found: dict[tuple[int, int], PairImage] = {}
    for b, a in np.transpose(np.tril_indices(len(pairs))).tolist():
        if (a, b) not in found and (b, a) not in found:
            orbit = [((to[a][0], to[b][0]), to[a][1] * to[b][1], rotation) for rotation, to in moves]
            vanishes = any(sign < 0 and {*pair} == {a, b} for pair, sign, _ in orbit)
            for pair, sign, rotation in orbit:
                if pair not in found and pair[::-1] not in found:
                    found[pair] = PairImage((a, b), sign, rotation, vanishes)
    return found
