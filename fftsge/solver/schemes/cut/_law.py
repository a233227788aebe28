"""The stress law of cut voxels.

A strain is an array [n, monomial, voxel] of the coefficients of 1, x, y, xy, ... A law turns it into the integrals of
its stress against the same monomials, as means over the voxel. docs/explanation/smooth-cells.md has the equations.
"""

from collections.abc import Sequence

import numpy as np

from fftsge.cell import Floats
from fftsge.solver._laws import kept_slots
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


def _inverses(matrices: Floats) -> Floats:
    inverses = np.linalg.inv(matrices)
    return (inverses + inverses.mT) / 2


class Part:
    """The enhanced element on one solid part of each voxel.

    With each monomial shifted to a mean of zero over the part, the mean strain keeps its full stiffness. The rest
    relaxes as in a whole voxel, and keeps only its stresses along the edges that are not its own.
    """

    def __init__(self, gram: Floats, voigt: Floats, along_edges: Floats, empty: Floats) -> None:
        """`empty` [voxel] is the share of the voxel's void that this part answers for."""
        count, dim = gram.shape[1], gram.shape[1].bit_length() - 1
        self._voigt, self._volumes = voigt, gram[:, 0, 0].copy()
        means = gram[:, 0] / gram[:, :1, 0]
        spread = (gram - gram[:, :, :1] * means[:, None])[:, 1:, 1:]
        spread += np.multiply.outer(_EMPTY * empty + _LEAST * self._volumes, np.diag(monomial_weights(dim)[1:]))
        monomials, slots = np.transpose([(S, slot) for S in range(1, count) for slot in kept_slots(dim, S)])
        rows = along_edges[slots]
        compliance = np.linalg.inv(spread)[:, monomials[:, None] - 1, monomials - 1] * (
            rows @ np.linalg.solve(voigt, rows.T)
        )
        self._means, self._bending = voxels_last(means), voxels_last(_inverses(compliance))
        self._kept = (rows[:, :, None] * np.eye(count)[monomials][:, None]).reshape(len(rows), -1)
        flexible = np.kron(np.linalg.inv(voigt), np.eye(count)) @ self._kept.T
        relaxing = np.eye(len(flexible)) - flexible @ np.linalg.solve(self._kept @ flexible, self._kept)
        self._relaxing = relaxing.reshape(len(voigt), count, -1) * (np.arange(count) > 0)[:, None]

    def __call__(self, strain: Floats) -> Floats:
        mean_stress = self._voigt @ np.einsum("asv,sv->av", strain, self._means) * self._volumes
        kept = np.einsum("klv,lv->kv", self._bending, self._kept @ strain.reshape(self._kept.shape[1], -1))
        stress = (self._kept.T @ kept).reshape(*strain.shape[:2], -1)
        stress += mean_stress[:, None] * self._means
        return stress

    def parasitic(self, strain: Floats) -> Floats:
        """[n, voxel], whose square is the energy of what a whole voxel would relax, and the mean strain here cannot.

        A thin strut that bends gets such a shear where it lies off the voxel's centre, and is too stiff by it.
        """
        rest = np.einsum("asv,sv->av", self._relaxing @ strain.reshape(self._kept.shape[1], -1), self._means)
        return np.asarray(np.linalg.cholesky(self._voigt).T @ rest * np.sqrt(self._volumes))

    def stiffness(self, strains: Floats) -> Floats:
        """[mode, mode, voxel] between strains [n, monomial, mode] that are the same in every voxel."""
        kept, count = self._kept @ strains.reshape(self._kept.shape[1], -1), len(self._volumes)
        pairs = np.einsum("asi,ab,btj->ijst", strains, self._voigt, strains, optimize=True)
        products = (self._means[:, None] * (self._means * self._volumes)).reshape(-1, count)
        matrices = pairs.reshape(-1, len(products)) @ products
        matrices += np.kron(kept, kept).T @ self._bending.reshape(-1, count)
        return matrices.reshape(*pairs.shape[:2], count)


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
    return _BENDING * whole.stiffness(varying)[..., 0]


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
        return Parts(self._parts).stiffness(strains) + (flat.T @ self._floor @ flat - scaled.mT @ scaled).T
