"""The effective tensors as reciprocity sums, in the scheme's units. The letters a and b are Voigt numbers."""

import itertools
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from fftsge.cell import Floats
from fftsge.homogenization.theory._keys import Key, chi_keys, zeta_keys
from fftsge.homogenization.theory._problems import CellProblems, Functions, strain_of
from fftsge.solver import Field, Strain
from fftsge.tensors import from_voigt, voigt_slots

Sums = dict[str, Floats]


class Solutions(Protocol):
    """Whoever solves the problems. Only the functions that later loads need stay in memory."""

    @property
    def functions(self) -> Functions: ...

    def each(self, keys: Sequence[Key], sums: Callable[[Key, Field], Floats]) -> dict[Key, Floats]:
        """The `sums` of each function, taken as soon as it is solved."""

    def works(self, forces: Field) -> list[float]:
        """The work of nodal forces on each first function that is solved so far."""


def first_order(problems: CellProblems, solutions: Solutions) -> Sums:
    """C0_ab = <S0[b]_a>, less the work of the residual, which squares the solver's error."""

    def column(key: Key, chi1: Field) -> Floats:
        work = solutions.works(problems.solver.residual)
        return problems.scheme.mean_stress(strain_of(key, {key: chi1}, problems.dim))[: len(work)] - work

    return {"C0": from_upper_columns(list(solutions.each(chi_keys(problems.dim, 1), column).values()))}


def second_order(problems: CellProblems, solutions: Solutions) -> Sums:
    """C1, C2, B1, B2 and beta2, from the first functions and one second function at a time."""
    scheme, dim, slots = problems.scheme, problems.dim, voigt_slots(problems.dim)
    firsts = chi_keys(dim, 1)
    chi1, size = [solutions.functions[key] for key in firsts], len(firsts)
    strains = [strain_of(key, solutions.functions, dim) for key in firsts]

    def sums(key: Key, u: Field) -> Floats:
        """<beta u>, then for u = chi2[b, m] each <eps(chi2[a, n]) : C : eps(u)>, as the one's load on the other."""
        earlier = strains[: firsts.index(key.parent) + 1] if key.family == "chi" else []
        loads = [scheme.skew_moment(strain, Strain(u, uniform=np.zeros((dim, dim)))) for strain in earlier]
        return np.concatenate([problems.mass_mean(u), *loads])

    C1, C2, beta2 = np.zeros((size, size, dim)), np.zeros((size, dim, size, dim)), np.zeros((dim, dim))
    beta_chi2, beta_chi1_chi1 = np.zeros((size, dim, dim)), np.zeros((size, size))
    for key, values in solutions.each(chi_keys(dim, 2) + zeta_keys(dim, 2) * problems.has_zeta, sums).items():
        if key.family == "zeta":  # beta2_ik = <beta zeta2[k]_i>
            beta2[key.indices] = values
        else:
            b, m = firsts.index(key.parent), key.indices[-1]
            beta_chi2[b, m], C2[: b + 1, :, b, m] = values[:dim], values[dim:].reshape(-1, dim)

    for a, b in itertools.combinations_with_replacement(range(size), 2):
        # C2_anbm = <eps(chi2[a, n]) : C : eps(chi2[b, m]) - (chi1[a] e_n) : C : (chi1[b] e_m)>
        dyads, beta_chi1_chi1[a, b] = scheme.products(chi1[a], chi1[b])
        block = C2[a, :, b] - dyads
        C2[a, :, b] = block if a < b else (block + block.T) / 2
        C2[b, :, a], beta_chi1_chi1[b, a] = C2[a, :, b].T, beta_chi1_chi1[a, b]
        if a < b:  # C1_abm = <S0[a] : (chi1[b] e_m) - S0[b] : (chi1[a] e_m)>
            C1[a, b] = scheme.skew_moment(strains[a], strains[b])
            C1[b, a] = -C1[a, b]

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


def from_upper_columns(columns: Sequence[Sequence[float] | Floats]) -> Floats:
    """The tensor of the symmetric Voigt matrix whose column b is given down to its diagonal."""
    voigt = np.zeros((len(columns), len(columns)))
    for b, column in enumerate(columns):
        voigt[b, : b + 1] = voigt[: b + 1, b] = column
    return from_voigt(voigt)
