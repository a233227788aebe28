"""The `Voxels` of `_integrands` for a batch of cut voxels, whose terms are arrays [monomial, voxel]."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fftsge._runtime import kernel
from fftsge.cell import Cuts, Floats
from fftsge.solver._laws import Term, Terms, along_edges
from fftsge.solver._layout import Field, Integers, Layout
from fftsge.solver._moduli import Moduli
from fftsge.solver._stacks import products
from fftsge.solver.schemes.cut._law import (
    Bonded,
    Part,
    Parts,
    bending_floor,
    gram_matrices,
    monomial_weights,
    voxels_last,
)
from fftsge.tensors import voigt_slots

_BATCH = 1024  # voxels, whose arrays then stay in the cache


@kernel
def _add_inner(weights: Floats, first: Floats, second: Floats, out: Floats) -> None:
    for monomial in range(len(weights)):
        for voxel in range(len(out)):
            out[voxel] += weights[monomial, 0] * first[monomial, voxel] * second[monomial, voxel]


class Shapes(NamedTuple):
    """What all voxels have in common. A displacement's coefficients are the `signs` times its corners' values."""

    signs: Floats  # [monomial, corner], with corners in C order
    strains: Floats  # [n, monomial, p, coefficient]
    along_edges: Floats
    slopes: Floats  # the gradient of each local coordinate, [axis, q]

    @classmethod
    def of(cls, steps: Floats) -> "Shapes":
        dim, slopes = len(steps), 2 * np.linalg.inv(steps).T
        corners, count = np.array(list(itertools.product((-1.0, 1.0), repeat=dim))), 2**dim
        signs = np.array([corners[:, [bool(S >> a & 1) for a in range(dim)]].prod(axis=1) for S in range(count)])
        derivatives = [[[S == T | 1 << a != T for S in range(count)] for T in range(count)] for a in range(dim)]
        slots = np.eye(dim * (dim + 1) // 2)[voigt_slots(dim)]
        strains = np.einsum("pqn,aq,ats->ntps", slots, slopes, np.array(derivatives)) / count
        edges = steps / np.linalg.norm(steps, axis=1, keepdims=True)
        return cls(signs, strains, np.array(along_edges(edges.tolist())), slopes)


class CutVoxels:
    """Voxels with the same solid parts. Stresses and weighted values are projected on the multilinear fields."""

    def __init__(self, cuts: Cuts, layout: Layout, moduli: Moduli, shapes: Shapes) -> None:
        self.dim, self._layout, self._signs = layout.dim, layout, shapes.signs
        self.places = cuts.at @ np.array(layout.strides)
        self._corners = layout.corners[:, None] + self.places
        self._strains = (shapes.strains @ shapes.signs).reshape(-1, self.dim << self.dim)
        self._weights = monomial_weights(self.dim)[:, None]
        self._constant = np.eye(2**self.dim, 1)
        is_present = cuts.fractions[0] > 0
        solids = np.flatnonzero(is_present & moduli.is_solid[cuts.rows])
        self._rows, self.fill = cuts.rows[solids], cuts.fractions[:, solids].sum(axis=1)
        grams = [gram_matrices(cuts.moments[:, part]) for part in solids]
        parts = [
            Part(gram, moduli.voigt(moduli.table[row]), shapes.along_edges, gram[:, 0, 0] * (1 / self.fill - 1).clip(0))
            for gram, row in zip(grams, self._rows, strict=True)
        ]
        self.law: Parts | Bonded = Parts(parts)
        if len(parts) == is_present.sum() == 2:
            normals = cuts.normals @ shapes.slopes
            softer = min(moduli.voigt(moduli.table[self._rows]), key=lambda voigt: voigt[-1, -1])
            floor = bending_floor(softer, shapes.along_edges, self.dim)
            self.law = Bonded(parts, grams, normals / np.linalg.norm(normals, axis=1, keepdims=True), floor)
        self._grams = [voxels_last(gram) / self._weights[..., None] for gram in grams]
        self.densities = moduli.beta  # of each row; an integral may put its own weights here

    def _stacked(self, terms: Terms) -> Floats:
        stack = np.empty((len(terms), *self._corners.shape))
        for entry, term in zip(stack, terms, strict=True):
            entry[...] = term
        return stack

    def stress(self, strain: Terms) -> Terms:
        stress = self.law(self._stacked(strain))
        return list(np.multiply(stress, 1 / self._weights, out=stress))

    def parasitic(self, strain: Terms) -> Floats:
        """See `Part`. Between two solids the jump modes take it up."""
        return self.law.parasitic(self._stacked(strain)).ravel() if isinstance(self.law, Parts) else np.empty(0)

    def weighted(self, values: Terms) -> Terms:
        gram = sum(self.densities[row] * gram for row, gram in zip(self._rows, self._grams, strict=True))
        return list(products(np.asarray(gram), self._stacked(values)))

    def uniform(self, number: Term) -> Term:
        return self._constant * np.asarray(number)

    def value(self, field: Field) -> Terms:
        return list(self._signs / len(self._signs) @ field.take(self._corners, axis=1))

    def strain(self, field: Field) -> Terms:
        corners = field.take(self._corners, axis=1).reshape(-1, len(self.places))
        return list((self._strains @ corners).reshape(-1, *self._corners.shape))

    def inner(self, left: Terms, right: Terms) -> Term:
        total = np.zeros(len(self.places))
        for pair in zip(left, right, strict=True):
            first, second = map(np.asarray, pair)
            if first.shape[1] == 1:
                first, second = second, first
            if second.shape[1] == 1:  # the same in all voxels
                total += (second * self._weights)[:, 0] @ first
            else:
                _add_inner(self._weights, first, second, total)
        return total

    def _scatter(self, out: Field, forces: Floats) -> None:
        for target, values in zip(out, forces.reshape(self.dim, -1), strict=True):
            np.add.at(target, self._corners.ravel(), values)

    def add_divergence(self, out: Field, stress: Terms, scale: Term) -> None:
        weighted = self._stacked(stress) * (self._weights * np.asarray(scale) / self._layout.size)
        self._scatter(out, self._strains.T @ weighted.reshape(len(self._strains), -1))

    def add_force(self, out: Field, force: Terms) -> None:
        self._scatter(
            out, (self._signs * self._weights).T / (len(self._signs) * self._layout.size) @ self._stacked(force)
        )

    def add_to_voxel(self, out: Field, values: Terms) -> None:
        out[: len(values), self.places] += np.array(values)


def batches(cuts: Cuts, layout: Layout, moduli: Moduli, shapes: Shapes) -> Iterator[tuple[Integers, CutVoxels]]:
    """Each with the numbers of its voxels among the `cuts`."""
    kinds = (cuts.fractions > 0) @ 2 ** np.arange(len(cuts.rows))
    for kind in np.unique(kinds):
        numbers = np.flatnonzero(kinds == kind)
        for chosen in np.array_split(numbers, -(-len(numbers) // _BATCH)):
            yield chosen, CutVoxels(cuts.taking(chosen), layout, moduli, shapes)
