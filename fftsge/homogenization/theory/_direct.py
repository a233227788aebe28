"""The second-order tensors by the direct route: mean stresses of third functions. It checks the reciprocity sums."""

import numpy as np

from fftsge.cell import Floats
from fftsge.homogenization.theory._keys import Key, chi, chi_keys, zeta_keys
from fftsge.homogenization.theory._problems import CellProblems, strain_of
from fftsge.homogenization.theory._sums import Solutions, Sums
from fftsge.solver import Field
from fftsge.tensors import voigt_slots


def second_order(problems: CellProblems, solutions: Solutions) -> Sums:
    """C1, C2, B1, B2 and beta2, once the first functions are kept."""
    dim, slots = problems.dim, voigt_slots(problems.dim)

    def means(key: Key, field: Field) -> Floats:
        """The mean stress [i, j], and below it <beta u>."""
        stress = problems.scheme.mean_stress(strain_of(key, {**solutions.functions, key: field}, dim))
        return np.vstack([stress[slots], problems.mass_mean(field)])

    def solve(keys: list[Key], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        rows = list(solutions.each(keys, means).values())
        values = np.reshape(rows or np.zeros((*shape, dim + 1, dim)), (*shape, dim + 1, dim))
        return values[..., :dim, :], values[..., dim, :]

    size = len(chi_keys(dim, 1))
    stress1, means2 = solve(chi_keys(dim, 2), (size, dim))
    stress_zeta2, beta2 = solve(zeta_keys(dim, 2) if problems.has_zeta else [], (dim,))
    stress2, _ = solve(chi_keys(dim, 3), (size, dim, dim))
    stress_zeta3, _ = solve(zeta_keys(dim, 3), (dim, dim))
    means1 = np.array([[problems.mass_mean(solutions.functions[chi(k, l)]) for l in range(dim)] for k in range(dim)])
    return {
        "C1": np.einsum("klmij->ijklm", stress1[slots]),
        "C2": np.einsum("klmnij->ijnklm", stress2[slots]),
        "B1": np.einsum("kil->ikl", stress_zeta2) + np.einsum("kli->ikl", means1),
        "B2": np.einsum("kmil->ilkm", stress_zeta3) + np.einsum("mkli->ilkm", means2[slots]),
        "beta2": beta2.T,
    }
