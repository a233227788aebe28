"""The plane waves of a model: frequencies, polarisations, velocities, and the following of branches."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fftsge.errors import InputError
from fftsge.model._christoffel import acoustic_roots
from fftsge.model._energy import REPEATED
from fftsge.model._symbols import Symbols

_CHUNK = 2**14  # wavevectors at a time, which bounds the temporaries
_LONG_WAVE = 1e-20  # k l that stands for the limit k -> 0


@dataclass(frozen=True, eq=False)
class Dispersion:
    """The d waves `polarisation * exp(i (k.x - omega t))` at each wavevector `k[..., d]`.

    `frequencies[..., branch]` are angular, and `phase_velocities[..., branch]` are omega / |k|. The complex unit
    `polarisations[..., branch, d]` have their largest component real and positive. `group_velocities[..., branch, d]`
    are d omega / d k. All are NaN for a wave whose frequency is not real. Where two frequencies coincide, the
    polarisations are one of many valid pairs, and the group velocities are those of that pair.
    """

    k: np.ndarray
    frequencies: np.ndarray
    polarisations: np.ndarray
    phase_velocities: np.ndarray
    group_velocities: np.ndarray

    def __repr__(self) -> str:
        return f"Dispersion: {self.k.shape[-1]} branches at wavevectors of shape {self.k.shape}"


def roots(symbols: Symbols, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ascending omega [n, d], NaN where not real, and unit polarisations [n, branch, d], at k[n, d]."""
    squares, vectors = acoustic_roots(symbols.stiffness(k), symbols.inertia(k), symbols.quartic)
    squares[~k.any(axis=1)] = 0
    real = squares >= 0
    vectors = np.where(real[..., None], vectors.mT, 1)
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=2, keepdims=True), 2)
    vectors = vectors / np.where(largest == 0, 1, largest)
    vectors /= np.maximum(np.linalg.norm(vectors, axis=2, keepdims=True), 1)
    return np.sqrt(np.where(real, squares, np.nan)), np.where(real[..., None], vectors, np.nan)


def frequencies(symbols: Symbols, k: np.ndarray) -> np.ndarray:
    flat = k.reshape(-1, k.shape[-1])
    return np.concatenate([roots(symbols, part)[0] for part in _chunks(flat)]).reshape(k.shape)


def modal_inertia(symbols: Symbols, k: np.ndarray, omega: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """v^H (R + 2 omega^2 G) v, [n, branch]: what divides a change of the operator to give that of omega^2."""
    inertia = np.einsum("nbi,nik,nbk->nb", vectors.conj(), symbols.inertia(k), vectors).real
    if symbols.quartic is None:
        return inertia
    return inertia + 2 * omega**2 * np.einsum("nbi,ik,nbk->nb", vectors.conj(), symbols.quartic, vectors).real


def dispersion(symbols: Symbols, k: np.ndarray, length: float, follow: bool) -> Dispersion:
    dim = k.shape[-1]
    if follow and k.ndim < 2:
        raise InputError(f"Expected a path of wavevectors k[..., n, {dim}] to follow branches along; got one.")
    at_rest = np.asarray(~k.any(axis=-1))
    moving = np.where(at_rest[..., None], _nearby_directions(k) * _LONG_WAVE / length, k) if follow else k
    parts = [_waves(symbols, part) for part in _chunks(moving.reshape(-1, dim))]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    omega, vectors, phase, group = (column.reshape(k.shape[:-1] + column.shape[1:]) for column in columns)
    for path in np.ndindex(k.shape[:-2]) if follow else ():
        order = _branch_order(omega[path], vectors[path], at_rest[path])
        for values in (omega, vectors, phase, group):
            values[path] = values[path][np.arange(len(order))[:, None], order]
    omega[at_rest] = 0
    return Dispersion(k.copy(), omega, vectors, phase, group)


def _chunks(k: np.ndarray) -> Iterator[np.ndarray]:
    return (k[start : start + _CHUNK] for start in range(0, max(len(k), 1), _CHUNK))


def _waves(symbols: Symbols, k: np.ndarray) -> tuple[np.ndarray, ...]:
    omega, vectors = roots(symbols, k)
    stiffening, weighting = (
        np.einsum("nbi,nikj,nbk->nbj", vectors.conj(), symbol.gradient(k), vectors).real
        for symbol in (symbols.stiffness, symbols.inertia)
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # at k = 0 a wave has no direction, and so no velocity
        phase = omega / np.linalg.norm(k, axis=1, keepdims=True)
        momentum = 2 * omega * modal_inertia(symbols, k, omega, vectors)
        group = (stiffening - omega[..., None] ** 2 * weighting) / momentum[..., None]
    group[(omega == 0) & k.any(axis=1, keepdims=True)] = 0
    return omega, vectors, phase, group


def _nearby_directions(k: np.ndarray) -> np.ndarray:
    """For each point of a path, the direction of the next one, or of the one before at the end."""
    if k.shape[-2] < 2:
        return np.zeros_like(k)
    nearby = np.concatenate([k[..., 1:, :], k[..., -2:-1, :]], axis=-2)
    norms = np.linalg.norm(nearby, axis=-1, keepdims=True)
    return nearby / np.where(norms > 0, norms, 1)


def _branch_order(omega: np.ndarray, vectors: np.ndarray, restart: np.ndarray) -> np.ndarray:
    """For each point [n], the permutation of its waves that best keeps the polarisations of the point before."""
    dim = omega.shape[-1]
    permutations = np.array(list(itertools.permutations(range(dim))))
    order = np.empty(omega.shape, int)
    known = np.zeros((dim, dim), complex)
    for point, (values, current) in enumerate(zip(omega, np.nan_to_num(vectors), strict=True)):
        if restart[point]:  # all branches meet at k = 0, and the path may leave in any direction
            known[:] = 0
        overlaps = np.abs(known.conj() @ current.T) ** 2
        order[point] = permutations[overlaps[np.arange(dim), permutations].sum(axis=1).round(9).argmax()]
        # Right on a crossing the polarisations are arbitrary, so the earlier ones are kept.
        alone = (np.abs(values[:, None] - values) <= REPEATED * values).sum(axis=1) == 1
        known = np.where(alone[order[point], None], current[order[point]], known)
    return order
