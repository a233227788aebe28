"""The second-order tensors by the direct route: mean stresses of third functions. It checks the reciprocity sums."""

import functools

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.homogenization._keys import Key, chi, chi_keys, zeta_keys
from fftsge.homogenization._problems import strain_of
from fftsge.homogenization._run import Run
from fftsge.solver._layout import Field
from fftsge.tensors._forms import voigt_slots


def second_order(run: Run) -> dict[str, Floats]:
    """C1, C2, B1, B2 and beta2, once the first functions are kept."""
    problems, dim = run.problems, run.problems.dim
    slots = voigt_slots(dim)

    def means(key: Key, field: Field) -> Floats:
        """The mean stress [i, j], and below it <beta u>."""
        stress = problems.scheme.mean_stress(strain_of(key, {**run.functions, key: field}, dim))
        return np.vstack([stress[slots], problems.mass_mean(field)])

    def solve(keys: list[Key], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        run.announce(keys)
        rows = [run.step(key, functools.partial(means, key), keep=key.order == 2)[1] for key in keys]
        values = np.reshape(rows or np.zeros((*shape, dim + 1, dim)), (*shape, dim + 1, dim))
        return values[..., :dim, :], values[..., dim, :]

    size = len(chi_keys(dim, 1))
    stress1, means2 = solve(chi_keys(dim, 2), (size, dim))
    stress_zeta2, beta2 = solve(zeta_keys(dim, 2) if problems.has_zeta else [], (dim,))
    stress2, _ = solve(chi_keys(dim, 3), (size, dim, dim))
    stress_zeta3, _ = solve(zeta_keys(dim, 3), (dim, dim))
    means1 = np.array([[problems.mass_mean(run.functions[chi(k, l)]) for l in range(dim)] for k in range(dim)])
    return {
        "C1": np.einsum("klmij->ijklm", stress1[slots]),
        "C2": np.einsum("klmnij->ijnklm", stress2[slots]),
        "B1": np.einsum("kil->ikl", stress_zeta2) + np.einsum("kli->ikl", means1),
        "B2": np.einsum("kmil->ilkm", stress_zeta3) + np.einsum("mkli->ilkm", means2[slots]),
        "beta2": beta2.T,
    }
