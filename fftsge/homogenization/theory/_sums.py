"""The effective tensors as reciprocity sums, in the scheme's units. The letters a and b are Voigt numbers."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from fftsge.cell import Floats, Operation
from fftsge.homogenization.theory._columns import Rows, turned
from fftsge.homogenization.theory._images import Image, PairImage
from fftsge.homogenization.theory._keys import Key, chi_keys, zeta_keys
from fftsge.homogenization.theory._problems import CellProblems, Functions, strain_of
from fftsge.solver import Field, Strain
from fftsge.tensors import from_voigt, voigt_slots

Sums = dict[str, Floats]


class Solutions(Protocol):
    """Whoever solves the problems. Only the functions that later loads need stay in memory."""

    @property
    def functions(self) -> Functions: ...

    @property
    def images(self) -> Mapping[Key, Sequence[Image]]:
        """The keys so far that are mapped and not solved."""

    @property
    def operations(self) -> Sequence[Operation]: ...

    @property
    def pairs(self) -> Mapping[tuple[int, int], PairImage]: ...

    def each(self, keys: Sequence[Key], sums: Callable[[Key, Field], Floats]) -> dict[Key, Floats]:
        """The `sums` of each function, taken as soon as it is solved. Those that symmetry gives are left out."""

    def works(self, forces: Field) -> list[float]:
        """The work of nodal forces on each first function that is solved so far."""


def first_order(problems: CellProblems, solutions: Solutions) -> Sums:
    """C0_ab = <S0[b]_a>, less the work of the residual, which squares the solver's error."""

    def column(key: Key, chi1: Field) -> Floats:
        work = solutions.works(problems.solver.residual)
        return problems.scheme.mean_stress(strain_of(key, {key: chi1}, problems.dim))[: len(work)] - work

    keys = chi_keys(problems.dim, 1)
    found = solutions.each(keys, column)
    return {"C0": from_upper_columns([found.get(key) for key in keys], solutions.pairs)}


def second_order(problems: CellProblems, solutions: Solutions) -> Sums:
    """C1, C2, B1, B2 and beta2, from the first functions and one second function at a time."""
    scheme, dim, slots = problems.scheme, problems.dim, voigt_slots(problems.dim)
    firsts = chi_keys(dim, 1)
    chi1, size = [solutions.functions[key] for key in firsts], len(firsts)
    strains = [strain_of(key, solutions.functions, dim) for key in firsts]
    products = functools.cache(lambda a, b: scheme.products(chi1[a], chi1[b]))
    rows_of = functools.cache(lambda key: Rows(key, solutions.images, solutions.operations, dim))

    def sums(key: Key, u: Field) -> Floats:
        """<beta u>, then for u = chi2[b, m] each <eps(chi2[a, n]) : C : eps(u)>, as the one's load on the other."""
        rows = rows_of(key)
        loads = np.zeros((rows.count, dim))
        for a in rows.integrated:
            loads[a] = scheme.skew_moment(strains[a], Strain(u, uniform=np.zeros((dim, dim))))
        return np.append(problems.mass_mean(u), loads)

    def column(key: Key, values: Floats) -> Floats:
        """With C2_anbm = <eps(chi2[a, n]) : C : eps(chi2[b, m]) - (chi1[a] e_n) : C : (chi1[b] e_m)> for the loads.

        In a stiff grain these two nearly cancel, and so do their errors, but only if both are of the very same chi1.
        So the difference is mapped, and never its terms.
        """
        rows = values.reshape(-1, dim).copy()
        for a in rows_of(key).integrated:
            b, m = firsts.index(key.parent), key.indices[-1]
            rows[1 + a] -= products(a, b)[0][:, m] if a <= b else products(b, a)[0][m]
        return rows_of(key).completed(rows)

    keys = chi_keys(dim, 2) + zeta_keys(dim, 2) * problems.has_zeta
    columns = {key: column(key, values) for key, values in solutions.each(keys, sums).items()}
    C2, beta2, beta_chi2 = np.zeros((size, dim, size, dim)), np.zeros((dim, dim)), np.zeros((size, dim, dim))
    for key in keys:
        terms = [x.factor * turned(columns[x.source], x.operation.rotation) for x in solutions.images.get(key, ())]
        rows = np.sum(terms, axis=0) if terms else columns[key]
        if key.family == "zeta":  # beta2_ik = <beta zeta2[k]_i>
            beta2[key.indices] = rows[0]
        else:
            b, m = firsts.index(key.parent), key.indices[-1]
            beta_chi2[b, m], C2[: b + 1, :, b, m] = rows[0], rows[1 : b + 2]
    for a, b in itertools.combinations_with_replacement(range(size), 2):
        C2[b, :, a] = C2[a, :, b].T if a < b else (C2[a, :, a] + C2[a, :, a].T) / 2

    # C1_abm = <S0[a] : (chi1[b] e_m) - S0[b] : (chi1[a] e_m)>
    moments = functools.cache(lambda a, b: scheme.skew_moment(strains[a], strains[b]))
    has_centre = any(operation.rotation.trace() == -dim for operation in solutions.operations)
    C1, beta_chi1_chi1 = np.zeros((size, size, dim)), np.zeros((size, size))
    for (a, b), (source, sign, rotation, vanishes) in solutions.pairs.items():
        if a != b and not has_centre:
            C1[a, b] = sign * rotation @ moments(*source)
            C1[b, a] = -C1[a, b]
        beta_chi1_chi1[a, b] = beta_chi1_chi1[b, a] = 0 if vanishes else sign * products(*source)[1]

    beta_chi1, beta_chi2 = np.array([problems.mass_mean(u) for u in chi1])[slots], beta_chi2[slots]
    return {
        "C1": C1[:, slots][slots],
        "C2": C2[:, :, slots][slots],
        # <beta (chi1[kl]_i - chi1[il]_k)>
        "B1": np.einsum("kli->ikl", beta_chi1) - np.einsum("ilk->ikl", beta_chi1),
        # <beta (chi2[mkl]_i + chi2[ilm]_k - chi1[il] . chi1[km])>
        "B2": np.einsum("mkli->ilkm", beta_chi2) + np.einsum("ilmk->ilkm", beta_chi2) - from_voigt(beta_chi1_chi1),
        "beta2": (beta2 + beta2.T) / 2,
    }


def from_upper_columns(
    columns: Sequence[Sequence[float] | Floats | None], pairs: Mapping[tuple[int, int], PairImage]
) -> Floats:
    """The tensor of the symmetric Voigt matrix whose column b is given down to its diagonal, or else by symmetry."""
    voigt = np.zeros((len(columns), len(columns)))
    for b, column in enumerate(columns):
        voigt[b, : b + 1] = voigt[: b + 1, b] = 0 if column is None else column
    for (a, b), image in pairs.items():
        if columns[a] is None or columns[b] is None:
            voigt[a, b] = voigt[b, a] = 0 if image.vanishes else image.sign * voigt[image.source]
    return from_voigt(voigt)
