"""The stress law of cut voxels.

A strain is an array [n, monomial, voxel] of the coefficients of 1, x, y, xy, ... A law turns it into the integrals of
its stress against the same monomials, as means over the voxel. docs/explanation/smooth-cells.md has the equations.
"""

from collections.abc import Sequence

import numpy as np

from fftsge._runtime import kernel
from fftsge.cell import Floats
from fftsge.solver._laws import kept_slots
from fftsge.solver._stacks import inverses, products
from fftsge.tensors import voigt_slots

# The share of a full voxel's resistance to bending that the empty part keeps, and that any part has at least.
_EMPTY, _LEAST = 0.01, 1e-6
_BENDING, _SLACK = 0.1, 1e-12


def monomial_weights(dim: int) -> Floats:
    """The mean square of each monomial over a full voxel. Bit `a` of its number says whether it holds axis `a`."""
    return np.array([3.0 ** -number.bit_count() for number in range(2**dim)])


def gram_matrices(moments: Floats) -> Floats:
    """W [voxel, monomial, monomial]: the means of their products, from the moments [voxel, 3, ..., 3] of a part."""
    bits = [np.arange(2 ** (moments.ndim - 1)) >> axis & 1 for axis in range(moments.ndim - 1)]
    return moments[:, *(np.add.outer(powers, powers) for powers in bits)]


def voxels_last(array: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


def _folded(factors: Floats, symmetric: Floats) -> tuple[Floats, Floats]:
    """[entry, term] and [term, voxel], whose product is that of factors [entry, s, t] and [s, t, voxel]."""
    s, t = np.triu_indices(len(symmetric))
    folded = factors[:, s, t] + factors[:, t, s] * (s != t)
    return folded[:, folded.any(axis=0)], symmetric[s[folded.any(axis=0)], t[folded.any(axis=0)]]


@kernel
def _stress(
    strain: Floats, voigt: Floats, volumes: Floats, means: Floats, kept: Floats, bending: Floats, out: Floats
) -> None:
    """That of a `Part`. Most entries of `voigt` and `kept` are zero."""
    size, monomials, count = strain.shape
    mean_strain, mean_stress = np.zeros((size, count)), np.zeros((size, count))
    bends, moments = np.zeros((len(kept), count)), np.zeros((len(kept), count))
    for a in range(size):
        for s in range(monomials):
            for v in range(count):
                mean_strain[a, v] += means[s, v] * strain[a, s, v]
            for k in range(len(kept)):
                factor = kept[k, a * monomials + s]
                for v in range(count if factor else 0):
                    bends[k, v] += factor * strain[a, s, v]
        for b in range(size):
            factor = voigt[b, a]
            for v in range(count if factor else 0):
                mean_stress[b, v] += factor * volumes[v] * mean_strain[a, v]
    for k in range(len(kept)):
        for j in range(len(kept)):
            for v in range(count):
                moments[k, v] += bending[k, j, v] * bends[j, v]
    for a in range(size):
        for s in range(monomials):
            for v in range(count):
                out[a, s, v] += means[s, v] * mean_stress[a, v]
            for k in range(len(kept)):
                factor = kept[k, a * monomials + s]
                for v in range(count if factor else 0):
                    out[a, s, v] += factor * moments[k, v]


class Part:
    """The enhanced element on one solid part of each voxel.

    With each monomial shifted to a mean of zero over the part, the mean strain keeps its full stiffness. The rest
    relaxes as in a whole voxel, and keeps only its stresses along the edges that are not its own.
    """

    def __init__(self, gram: Floats, voigt: Floats, along_edges: Floats, empty: Floats) -> None:
        """`empty` [voxel] is the share of the voxel's void that this part answers for."""
        count, dim = gram.shape[1], gram.shape[1].bit_length() - 1
        gram = voxels_last(gram)
        self._voigt, self._volumes, self._means = voigt, gram[0, 0].copy(), gram[0] / gram[0, 0]
        spread = gram[1:, 1:] - gram[0, 1:, None] * self._means[1:]
        spread += np.multiply.outer(np.diag(monomial_weights(dim)[1:]), _EMPTY * empty + _LEAST * self._volumes)
        monomials, slots = np.transpose([(S, slot) for S in range(1, count) for slot in kept_slots(dim, S)])
        rows = along_edges[slots]
        compliance = (rows @ np.linalg.solve(voigt, rows.T))[..., None]
        self._bending = inverses(inverses(spread)[monomials[:, None] - 1, monomials - 1] * compliance)
        self._kept = (rows[:, :, None] * np.eye(count)[monomials][:, None]).reshape(len(rows), -1)
        flexible = np.kron(np.linalg.inv(voigt), np.eye(count)) @ self._kept.T
        relaxing = np.eye(len(flexible)) - flexible @ np.linalg.solve(self._kept @ flexible, self._kept)
        self._relaxing = relaxing * np.tile(np.arange(count) > 0, len(voigt))[:, None]

    def __call__(self, strain: Floats) -> Floats:
        strain = np.ascontiguousarray(np.broadcast_to(strain, (len(strain), *self._means.shape)))
        _stress(
            strain, self._voigt, self._volumes, self._means, self._kept, self._bending, stress := np.zeros_like(strain)
        )
        return stress

    def parasitic(self, strain: Floats) -> Floats:
        """[n, voxel], whose square is the energy of what a whole voxel would relax, and the mean strain here cannot.

        A thin strut that bends gets such a shear where it lies off the voxel's centre, and is too stiff by it.
        """
        rest = products(
            self._means[None], (self._relaxing @ strain.reshape(self._kept.shape[1], -1)).reshape(strain.shape)
        )[:, 0]
        return np.asarray(np.linalg.cholesky(self._voigt).T @ rest * np.sqrt(self._volumes))

    def stiffness(self, strains: Floats) -> Floats:
        """The upper triangles [entry, voxel] between strains [n, monomial, mode] that are the same in every voxel."""
        kept, (i, j) = self._kept @ strains.reshape(self._kept.shape[1], -1), np.triu_indices(strains.shape[2])
        on_means = np.einsum("ase,ate->est", strains[..., i], np.tensordot(self._voigt, strains[..., j], 1))
        terms = (
            (on_means, self._means[:, None] * (self._means * self._volumes)),
            (kept.T[i, :, None] * kept.T[j, None], self._bending),
        )
        factors, values = zip(*(_folded(*term) for term in terms), strict=True)
        return np.hstack(factors) @ np.vstack(values)


class Parts:
    """Solid parts that share one strain."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts

    def __call__(self, strain: Floats) -> Floats:
        return sum((part(strain) for part in self._parts[1:]), self._parts[0](strain))

    def parasitic(self, strain: Floats) -> Floats:
        return np.concatenate([part.parasitic(strain) for part in self._parts])

    def stiffness(self, strains: Floats) -> Floats:
        return sum((part.stiffness(strains) for part in self._parts[1:]), self._parts[0].stiffness(strains))


def bending_floor(voigt: Floats, along_edges: Floats, dim: int) -> Floats:
    """[(n, monomial)] squared: a share of a whole voxel's resistance to bending, and none to a uniform strain."""
    whole = Part(np.diag(monomial_weights(dim))[None], voigt, along_edges, np.zeros(1))
    varying = np.eye(len(voigt) << dim).reshape(len(voigt), 2**dim, -1) * (np.arange(2**dim) > 0)[:, None]
    return _BENDING * np.array([whole(mode[..., None]).ravel() for mode in np.moveaxis(varying, -1, 0)])


class Bonded:
    """Two solid parts that fill the voxel. The strain may jump between them by sym(a n), where a is multilinear.

    A jump mode is such a strain on one side, less its projection on the voxel's multilinear fields. These modes
    would let the voxel bend freely in some way, so it keeps the `floor` of its softer material.
    """

    def __init__(self, parts: Sequence[Part], grams: Sequence[Floats], normals: Floats, floor: Floats) -> None:
        self._parts, self._floor, (count, dim) = parts, floor, normals.shape
        first = np.linalg.solve(grams[0] + grams[1], grams[0]).astype(float)
        self._shares = [voxels_last(np.eye(2**dim) - first), voxels_last(-first)]  # of a jump, on each side
        slots = np.eye(dim * (dim + 1) // 2)[voigt_slots(dim)]
        self._dyads = np.einsum("pqa,vq->apv", slots, normals)
        modes = np.eye(dim << dim).reshape(-1, dim, 2**dim, 1) * np.ones(count)
        matrices = np.array([self._misfit(self._stresses(0, mode)) for mode in modes]).T
        values, vectors = np.linalg.eigh(matrices)
        # The root of its inverse: the inverse itself would lose twice the digits to modes that are hardly independent.
        self._root = voxels_last(vectors / np.sqrt(abs(values) + _SLACK * values[:, -1:])[:, None])

    def _stresses(self, strain: Floats | int, jump: Floats) -> list[Floats]:
        """Of each part, when the jump's vector a [d, monomial, voxel] is added to the strain."""
        sides = (np.einsum("stv,ptv->psv", share, jump) for share in self._shares)
        return [
            part(strain + np.einsum("apv,psv->asv", self._dyads, side))
            for part, side in zip(self._parts, sides, strict=True)
        ]

    def _misfit(self, stresses: Sequence[Floats]) -> Floats:
        """The work of the parts' stresses on each jump mode, [mode, voxel]."""
        tractions = (np.einsum("apv,asv->psv", self._dyads, stress) for stress in stresses)
        first, second = (np.einsum("stv,psv->ptv", *pair) for pair in zip(self._shares, tractions, strict=True))
        return np.asarray(first + second).reshape(-1, first.shape[-1])

    def __call__(self, strain: Floats) -> Floats:
        misfit = np.einsum("klv,kv->lv", self._root, self._misfit([part(strain) for part in self._parts]))
        jump = np.einsum("klv,lv->kv", self._root, misfit)
        first, second = self._stresses(strain, -jump.reshape(self._dyads.shape[1], strain.shape[1], -1))
        return first + second + (self._floor @ strain.reshape(len(self._floor), -1)).reshape(strain.shape)

    def stiffness(self, strains: Floats) -> Floats:
        modes = np.moveaxis(strains, -1, 0)[..., None]
        misfits = np.array([self._misfit([part(mode) for part in self._parts]) for mode in modes]).T.copy()
        scaled = self._root.T.copy() @ misfits
        flat = strains.reshape(len(self._floor), -1)
        return (
            Parts(self._parts).stiffness(strains)
            + (flat.T @ self._floor @ flat - scaled.mT @ scaled).T[np.triu_indices(len(modes))]
        )
