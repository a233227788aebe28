"""The derivatives of a weighted sum of the tensors, for each voxel's stiffness and density, in the scheme's units.

Write X for the first functions, and U for the second ones, chi2 and zeta2 alike. C2, B2 and beta2 are sums of the
products K(U_A, U_B), which are stationary in U: the adjoint of U is a combination of the U, and costs no solve. What
remains is the dependence on X, which takes one adjoint solve for each first function.
docs/explanation/method.md has the terms. The letters a and b are Voigt numbers.
"""

import functools
from typing import NamedTuple

import numpy as np

from fftsge.cell import Floats
from fftsge.homogenization.theory._keys import chi_keys, zeta_keys
from fftsge.homogenization.theory._problems import CellProblems, Functions
from fftsge.solver import Divergence, Dyad, Field, Strain, Traction
from fftsge.tensors import voigt_slots


class Sensitivities(NamedTuple):
    """Voxel means, stored at each voxel's first corner."""

    stiffness: Field  # the upper triangle of a Voigt matrix
    beta: Field


class _Weights:
    """The weights of the integrals that the tensors are made of."""

    def __init__(self, weights: dict[str, Floats], dim: int) -> None:
        size = dim * (dim + 1) // 2
        slot = np.eye(size)[voigt_slots(dim)]

        def symmetric(matrix: Floats) -> Floats:
            return (matrix + matrix.T) / 2

        self.c0 = symmetric(np.einsum("ijkl,ija,klb->ab", weights["C0"], slot, slot))
        c1 = np.einsum("ijklm,ija,klb->abm", weights["C1"], slot, slot)
        self.c1 = c1 - c1.swapaxes(0, 1)  # of <X_b (x) e_m : C : strain_a>
        c2 = symmetric(np.einsum("ijnklm,ija,klb->anbm", weights["C2"], slot, slot).reshape(size * dim, -1))
        self.c2 = c2.reshape(size, dim, size, dim)
        b1, b2 = weights["B1"], weights["B2"]
        self.means = np.einsum("rkl,kla->ar", b1, slot) - np.einsum("irl,ila->ar", b1, slot)  # of <beta X_a>
        self.products = -symmetric(np.einsum("ilkm,ila,kmb->ab", b2, slot, slot))  # of <beta X_a . X_b>
        mixed = (np.einsum("nlkm,mka->nal", b2, slot) + np.einsum("ilnm,ila->nam", b2, slot)).reshape(dim, -1) / 2
        self.gram = np.block([[c2, mixed.T], [mixed, symmetric(weights["beta2"])]])  # of K(U_A, U_B)


def _mix(weights: Floats, fields: Floats) -> Floats:
    """Linear combinations of stacked fields; the last axis of `weights` runs over the stack."""
    return np.tensordot(weights, fields, 1)


def sensitivities(
    problems: CellProblems, functions: Functions, weights: dict[str, Floats], c0: Floats, by_mass: bool
) -> Sensitivities:
    """`weights` has an entry of order 1 or less for every tensor, and `c0` is C0. The cell must be whole."""
    scheme, dim = problems.scheme, problems.dim
    keys, w, axes = chi_keys(dim, 1), _Weights(weights, dim), np.eye(dim)
    size = len(keys)
    out = Sensitivities(scheme.layout.zeros(size * (size + 1) // 2), scheme.layout.zeros(1))
    firsts = np.stack([functions[key] for key in keys])
    units = np.array([key.unit_strain(dim) for key in keys])

    if not any(weights[name].any() for name in weights if name != "C0"):
        for a in np.flatnonzero(w.c0.any(axis=1)).tolist():
            paired = Strain(_mix(w.c0[a], firsts), uniform=_mix(w.c0[a], units))
            scheme.add_stiffness_sensitivity(Strain(firsts[a], uniform=units[a]), paired, out.stiffness)
        return out

    zero = scheme.zeros()
    seconds = np.stack([functions.get(key, zero) for key in chi_keys(dim, 2) + zeta_keys(dim, 2)])
    for n, dual in enumerate(_mix(w.gram[-dim:], seconds), size * dim):
        scheme.add_stiffness_sensitivity(Strain(seconds[n]), Strain(-dual), out.stiffness)
        if not by_mass:  # else the load of zeta2, beta - w, stays zero
            scheme.add_density_sensitivity(dual, zero, 2 * axes[n - size * dim], out.beta)

    for a, key in enumerate(keys):
        duals = _mix(w.gram[a * dim : (a + 1) * dim], seconds)
        columns = tuple(_mix(w.c1[a].T, firsts) + 2 * duals)
        partner = _mix(w.products[a], firsts)

        load = problems.solver.new_load()
        scheme.add_forces(Strain(columns=columns), Divergence(load, 1.0))
        scheme.add_inertia(partner, load, 2.0)
        scheme.add_body_force(w.means[a], scheme.moduli.beta, load)
        for n, dual in enumerate(duals):
            dyads, mixture = _mix(-w.c2[a, n].T, firsts), w.c1[:, a, n]
            pulled = Strain(_mix(mixture, firsts) - 2 * dual, uniform=_mix(mixture, units), columns=tuple(2 * dyads))
            scheme.add_forces(pulled, traction=Traction(load, axes[n]))
            scheme.add_stiffness_sensitivity(
                Strain(dyad=Dyad(firsts[a], axes[n])), Strain(-2 * dual, columns=tuple(dyads)), out.stiffness
            )
            scheme.add_stiffness_sensitivity(Strain(seconds[a * dim + n]), Strain(-dual), out.stiffness)
            if by_mass:
                scheme.add_density_sensitivity(dual, zero, -2 * c0[key.indices][n], out.beta)
        net = problems.balance(load, key.parity(dim))
        adjoint, stiffness = scheme.zeros(), functools.partial(float, c0[key.indices * 2])
        problems.solver.solve(adjoint, key.parity(dim), False, f"adjoint of {key.name}", lambda _: None, stiffness)

        paired = Strain(_mix(w.c0[a], firsts) - adjoint, uniform=_mix(w.c0[a], units), columns=columns)
        scheme.add_stiffness_sensitivity(Strain(firsts[a], uniform=units[a]), paired, out.stiffness)
        scheme.add_density_sensitivity(firsts[a], partner, w.means[a] - net * by_mass, out.beta)
    return out
