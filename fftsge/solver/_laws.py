"""The stress laws, for whole images and for vectors of voxels alike.

`moduli` are lambda and mu, or the upper triangle of a Voigt matrix. Symmetric tensors are lists in Voigt order, strains
with engineering shears.

Inside a voxel element a strain is a sum of the monomials 1, x, y, xy, ... The enhanced element lets each monomial relax
until it puts no traction on the faces across its own axes. So it keeps only the stresses along the other edges, and has
the stiffness R^T (R S R^T)^-1 R, where S is the compliance and R takes a strain to its components along those edges.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fftsge.tensors import voigt_pairs


class Term(Protocol):
    """A quantity in many voxels at once: an image, a vector register, an array of those, or one number for all."""

    def __add__(self, other: Self, /) -> "Term": ...
    def __radd__(self, other: int, /) -> "Term": ...
    def __sub__(self, other: Self, /) -> "Term": ...
    def __mul__(self, other: Self, /) -> "Term": ...


@runtime_checkable
class _Invertible(Protocol):
    def reciprocal(self) -> Term: ...


Terms = Sequence[Term]
TermArray = NDArray[np.object_]


def upper_triangle(size: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(size), 2))


def term_array(entries: Terms | Sequence[Terms]) -> TermArray:
    return np.array(entries, dtype=object)


def _reciprocal(term: Term) -> Term:
    assert isinstance(term, _Invertible)  # only voxel elements divide, and their terms are registers
    return term.reciprocal()


def hooke(moduli: Terms, strain: Terms) -> Terms:
    if len(moduli) == 2:
        (lame, shear), dim = moduli, 2 if len(strain) == 3 else 3
        pressure, twice_shear = sum(strain[1:dim], strain[0]) * lame, shear + shear
        return [pressure + entry * twice_shear for entry in strain[:dim]] + [entry * shear for entry in strain[dim:]]
    entries = dict(zip(upper_triangle(len(strain)), moduli, strict=True))
    return [sum(part * entries[min(a, b), max(a, b)] for b, part in enumerate(strain)) for a in range(len(strain))]


def solve_symmetric(matrix: Mapping[tuple[int, int], Term] | TermArray, loads: Terms) -> Terms:
    """Solve by L D L^T in every lane, reading the lower triangle. A pivot that is not positive gives a zero."""
    size, values, lower = len(loads), list(loads), {}
    entries = {(p, q): matrix[p, q] for q, p in upper_triangle(size)}
    for q in range(size):
        pivot = _reciprocal(entries[q, q])
        for p in range(q + 1, size):
            lower[p, q] = entries[p, q] * pivot
            values[p] = values[p] - values[q] * lower[p, q]
            for r in range(q + 1, p + 1):
                entries[p, r] -= lower[p, q] * entries[r, q]
        values[q] = values[q] * pivot
    for q in reversed(range(size)):
        values[q] = values[q] - sum(values[p] * lower[p, q] for p in range(q + 1, size))
    return values


def along_edges(edges: Sequence[Terms]) -> list[Terms]:
    """The rows of R for all pairs of `edges` [edge, d], in Voigt order. It is the identity for a box."""
    pairs = voigt_pairs(len(edges))

    def entry(a: Terms, b: Terms, is_shear: bool, p: int, q: int) -> Term:
        return a[p] * b[q] + a[q] * b[p] if is_shear else a[p] * b[q]

    return [[entry(edges[i], edges[j], i != j, p, q) for p, q in pairs] for i, j in pairs]


def kept_slots(dim: int, monomial: int) -> list[int]:
    """The pairs of edges that carry a monomial's stress. Bit `a` of its number says whether it holds axis `a`."""
    return [slot for slot, (i, j) in enumerate(voigt_pairs(dim)) if not (monomial >> i | monomial >> j) & 1]


def relaxed_lame(lame: Term, shear: Term, axes: int) -> Term:
    """The lambda of an isotropic solid that is free along so many axes: with one, that of plane stress."""
    return lame * (shear + shear) * _reciprocal(lame * axes + (shear + shear)) if axes else lame


def _compliance(moduli: Terms, rows: TermArray, dim: int) -> TermArray:
    """rows S rows^T."""
    if len(moduli) == 2:
        (lame, shear), traces = moduli, rows[:, :dim].sum(axis=1)
        flexibility = _reciprocal(shear + shear)
        coupling = flexibility * flexibility * relaxed_lame(lame, shear, dim)
        counts = term_array([1 if slot < dim else 2 for slot in range(len(rows))])
        return (rows * counts) @ rows.T * flexibility - np.multiply.outer(traces, traces) * coupling
    entries = {(q, p): entry for (p, q), entry in zip(upper_triangle(len(rows)), moduli, strict=True)}
    return rows @ term_array(solve_symmetric(entries, list(rows.T)))


def enhanced_stress(moduli: Terms, edges: Sequence[Terms], strain: Terms) -> Terms:
    """The stress of a strain whose entries are arrays of the monomials' coefficients."""
    dim, rows, coefficients = len(edges), term_array(along_edges(edges)), term_array(strain)
    compliance, stress = _compliance(moduli, rows, dim), np.zeros_like(coefficients)
    stress[:, 0] = hooke(moduli, list(coefficients[:, 0]))
    for monomial in range(1, 2**dim - 1):
        kept = kept_slots(dim, monomial)
        along = solve_symmetric(compliance[np.ix_(kept, kept)], rows[kept] @ coefficients[:, monomial])
        stress[:, monomial] = term_array(along) @ rows[kept]
    return list(stress)


def enhanced_strain(moduli: Terms, edges: Sequence[Terms], strain: Terms) -> Terms:
    """The strain with its incompatible modes added, to which Hooke's law gives the enhanced stress."""
    compliance = _compliance(moduli, term_array(np.eye(len(strain), dtype=int).tolist()), len(edges))
    relaxed = compliance @ term_array(enhanced_stress(moduli, edges, strain))
    relaxed[:, 0] = term_array(strain)[:, 0]
    return list(relaxed)
