"""The cell's stiffness and mass, projected on the modes found so far, for any wavevector of a set."""

import math
from typing import NamedTuple

import numpy as np

from fftsge.cell import Floats
from fftsge.solver import BlochOperator, Complex
from fftsge.waves.bloch._lobpcg import Modes

_VECTORS_A_MODE = 60
_SPANNED = 1e-11
_NEGLIGIBLE = 0.2  # of a mode's allowed residual
_SHARE = 0.25  # of a mode's mass, which a Ritz vector must hold to be its heir
_NEIGHBOURLY = 1.8  # in phase
_BATCH = 10  # vectors multiplied at a time


def _fewest_samples(pencil: BlochOperator, phases: Floats) -> tuple[Floats, Floats]:
    """Wavevectors whose matrices combine into those of all `phases`, and the map from the pencil's weights to theirs.

    A line needs two to five.
    """
    some = phases[:: len(phases) // 200 + 1] if _is_line(phases) else pencil.samples
    weights = np.stack([pencil.sample_weights(each) for each in some], axis=1)
    rest, chosen = weights.copy(), list[int]()
    while (sizes := np.linalg.norm(rest, axis=2)).max() > _SPANNED:
        chosen.append(index := int(sizes.sum(axis=0).argmax()))
        for part, size in zip(rest, sizes[:, index], strict=True):
            if size > _SPANNED:
                part -= np.outer(part @ part[index], part[index] / size**2)
    return some[chosen], np.linalg.pinv(weights[:, chosen], rcond=_SPANNED / 10).astype(float)


def _is_line(phases: Floats) -> bool:
    extents = np.linalg.svd(phases - phases[0], compute_uv=False)
    return bool(np.all(extents[1:] <= 1e-9 * extents[0]))


class Guess(NamedTuple):
    """Ritz vectors. The `idle` ones at the top need no check. Unless `is_whole`, a band has left without a trace."""

    vectors: Complex
    idle: int
    is_whole: bool


class ReducedModel:
    """The basis is real, so it holds the modes of -k too. It is orthonormal in K + shift M at k = 0.

    It serves `phases` [n, d], and if they lie on a line, all of that. It takes at most half of the `spare` bytes, and
    stays so small that building and solving it cost less than iterating.
    """

    def __init__(self, pencil: BlochOperator, phases: Floats, bands: int, block: int, spare: float) -> None:
        self._bands, self._block = bands, block
        self._anchors: list[tuple[Floats, Complex]] = []  # where modes were added, and the wanted ones in the basis
        self._pencil, self._shift, self.size = pencil, 0.0, 0
        self._samples, self._to_samples = _fewest_samples(pencil, phases)
        paying = int(12 * block * math.sqrt(len(phases) / len(self._samples)))
        most = min(_VECTORS_A_MODE * block, 4 * math.isqrt(pencil.unknowns), paying)
        self._room = max(min(most, int(spare / 2 / (8 * pencil.unknowns + 64 * len(self._samples) * most))), 0)
        self.is_full = self._room < 4 * block
        self._basis = np.empty((0, pencil.unknowns))
        self._grams = np.empty((2, 2, len(self._samples), 0, 0))  # [real or imaginary, K or M, sample], transposed

    def guess(self, phases: Floats) -> Guess | None:
        """The lowest Ritz vectors, and the heirs of the wanted modes of the neighbours.

        At high contrast the basis may put a band far too high, even near its own modes. So a band that seems to have
        risen must pass the check too.
        """
        if (solution := self._solve(phases, min(3 * self._block, self.size))) is None:
            return None
        mixtures, mass = solution
        inertias, shares, is_whole = mixtures.conj() @ mass, np.zeros(len(mixtures)), True
        for modes in self._neighbours(phases):
            modes = np.pad(modes, [(0, 0), (0, self.size - modes.shape[1])])
            overlaps = abs(inertias @ modes.T) ** 2 / np.maximum(np.vecdot(modes, modes @ mass.T).real, 1e-300)
            shares = np.maximum(shares, overlaps.sum(axis=1))
            is_checked = (overlaps.sum(axis=1) > _SHARE) | (np.arange(len(shares)) < self._block - 1)
            is_whole &= bool(overlaps[is_checked].sum(axis=0).min() > 2 * _SHARE)
        heirs = [index for index in range(self._block - 1, len(shares)) if shares[index] > _SHARE]
        mixtures = mixtures[[*range(self._block - 1), *(heirs or [self._block - 1])]]
        vectors = np.empty((len(mixtures), self._pencil.unknowns), complex)
        vectors.real, vectors.imag = np.split(np.vstack([mixtures.real, mixtures.imag]) @ self._basis[: self.size], 2)
        return Guess(vectors, int(not heirs), is_whole)

    def _neighbours(self, phases: Floats) -> list[Complex]:
        """The modes of the nearest anchor on each side."""
        found: list[tuple[Floats, Complex]] = []
        for there, modes in sorted(self._anchors, key=lambda anchor: math.dist(anchor[0], phases)):
            distance = math.dist(there, phases)
            if distance < _NEIGHBOURLY and all(math.dist(there, other) > distance for other, _ in found):
                found.append((there, modes))
        return [modes for _, modes in found]

    def _solve(self, phases: Floats, count: int) -> tuple[Complex, Complex] | None:
        """The `count` lowest Ritz vectors in the basis, of mass 1, and the mass matrix."""
        import scipy.linalg

        if self.size < self._block:
            return None
        weights = self._pencil.sample_weights(phases)[:, None] @ self._to_samples
        real, imaginary = weights[:, None] @ self._grams.reshape(2, 2, -1, self.size**2)
        stiffness, mass = (real - 1j * imaginary).reshape(2, self.size, self.size)
        mass = np.tril(mass) + np.tril(mass, -1).conj().T
        try:  # M may be singular, and K too
            top = self.size - count, self.size - 1
            mixtures = scipy.linalg.eigh(mass, stiffness + self._shift * mass, subset_by_index=top)[1].T[::-1]
        except np.linalg.LinAlgError:
            return None
        masses = np.maximum(np.vecdot(mixtures, mixtures @ mass.T).real, 1e-12 / self._shift)
        return (mixtures / np.sqrt(masses)[:, None], mass) if len(mixtures) == count else None

    def add(self, phases: Floats, modes: Modes) -> None:
        """Take in what the basis lacks of these modes. This changes the pencil's wavevector."""
        if self.is_full:
            return
        if not self.size:
            self._shift = float(modes.values.max())
            self._basis = np.empty((self._room, self._pencil.unknowns))  # a page costs nothing until it is used
            self._extend(self._new_directions(self._pencil.translations(), least=0))
        energies = np.maximum(modes.values, 1e-6 * self._shift) / (1 + modes.values)  # they are normal in K + M
        vectors = modes.vectors / (modes.allowed * np.sqrt(energies))[:, None]
        self._extend(self._new_directions(vectors, _NEGLIGIBLE))
        if solution := self._solve(phases, self._bands):
            self._anchors += [(phases, solution[0]), (-phases, solution[0].conj())]

    def _products(self, vectors: Floats | Complex) -> Complex:
        """[K or M, vector, unknown]."""
        rows = np.empty((3, *vectors.shape), complex)
        rows[0] = vectors
        self._pencil.multiply(rows)
        return rows[1:]

    def _in_metric(self, vectors: Floats) -> Floats:
        """At k = 0 the matrices are real, so each complex product serves two of an even number of vectors."""
        forces, inertia = self._products(vectors[::2] + 1j * vectors[1::2])
        forces += self._shift * inertia
        return np.stack([forces.real, forces.imag], axis=1).reshape(vectors.shape)

    def _new_directions(self, modes: Complex, least: float) -> Floats:
        """Orthonormal vectors along which `modes` leave the basis by more than `least`, the greatest first."""
        self._pencil.set_phases(0 * self._samples[0])
        basis, vectors = self._basis[: self.size], np.vstack([modes.real, modes.imag])
        vectors -= self._in_metric(vectors) @ basis.T @ basis
        forces = self._in_metric(vectors)
        overlaps = forces @ basis.T  # what round-off has left
        values, mixtures = np.linalg.eigh(forces @ vectors.T - overlaps @ overlaps.T)
        kept = np.flatnonzero(values > max(least**2, 1e-13 * values[-1]))[::-1]
        mixtures = (mixtures[:, kept] / np.sqrt(values[kept])).T
        return mixtures @ vectors - mixtures @ overlaps @ basis

    def _extend(self, vectors: Floats) -> None:
        old, new = self.size, min(self.size + len(vectors), self._room)
        self._basis[old:new] = vectors[: new - old]
        grams = np.pad(self._grams, [(0, 0)] * 3 + [(0, new - old)] * 2)
        for sample, phases in enumerate(self._samples):
            self._pencil.set_phases(phases)
            for start in range(old, new, _BATCH):
                stop = min(start + _BATCH, new)
                products = self._products(self._basis[start:stop])
                parts = np.array([products.real, products.imag]).reshape(-1, self._pencil.unknowns)
                grams[:, :, sample, start:stop, :stop] = (parts @ self._basis[:stop].T).reshape(2, 2, -1, stop)
        self._grams, self.size, self.is_full = grams, new, new == self._room
