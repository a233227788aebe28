"""The effective tensors as reciprocity sums, in the scheme's units.

Each second function is summed as soon as it is solved, so only the first ones stay in memory. The letters a and b
are Voigt numbers.
"""

import functools
import itertools

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.homogenization._keys import Key, chi_keys, zeta_keys
from fftsge.homogenization._problems import strain_of
from fftsge.homogenization._run import Run
from fftsge.solver._layout import Field
from fftsge.solver._scheme import Strain
from fftsge.solver._vectors import Shortened, dot
from fftsge.tensors._forms import from_voigt, voigt_slots


def first_order(run: Run, keep: bool) -> dict[str, Floats]:
    """C0 in its energy form: the mean stress, less the work of the residual. Its error is the solver's squared.

    With it come the parts of C0 that a finer grid ("jumps") and the enhanced law ("locked") would release.
    """
    scheme, solver = run.problems.scheme, run.problems.solver
    keys = chi_keys(scheme.dim, 1)
    earlier: list[Field | Shortened] = []

    def works(forces: Field) -> list[float]:
        return [u.dot(forces) if isinstance(u, Shortened) else dot(u, forces, scheme.threads) for u in earlier]

    def column(key: Key, field: Field) -> Floats:
        work = [*works(solver.residual), dot(field, solver.residual, scheme.threads)]
        return scheme.mean_stress(strain_of(key, {key: field}, scheme.dim))[: len(work)] - work

    voigt, locked = np.zeros((2, len(keys), len(keys)))
    sketches = []
    run.announce(keys)
    for b, key in enumerate(keys):
        field, values = run.step(key, functools.partial(column, key), keep, needed=True)
        voigt[b, : b + 1] = voigt[: b + 1, b] = values
        sketches.append(run.problems.jumps(key, {key: field}))
        if scheme.can_lock:
            energy = scheme.locked_energy(Strain(field), forces := solver.new_load())
            locked[b, : b + 1] = locked[: b + 1, b] = [*works(forces), energy]
        if key != keys[-1]:
            earlier.append(field if key in run.functions else Shortened(field, scheme.threads))
    sums = {"C0": from_voigt(voigt), "jumps": from_voigt(np.inner(sketches, sketches))}
    return sums | {"locked": from_voigt(locked)} if scheme.can_lock else sums


def second_order(run: Run) -> dict[str, Floats]:
    """C1, C2, B1, B2 and beta2, once `first_order` has kept its functions."""
    problems, scheme, dim = run.problems, run.problems.scheme, run.problems.dim
    firsts, slots = chi_keys(dim, 1), voigt_slots(dim)
    strains, size = [strain_of(key, run.functions, dim) for key in firsts], len(firsts)
    zetas = zeta_keys(dim, 2) if problems.has_zeta else []
    # A mirrored cell's coarse correction is factorised anew for each parity, so equal ones go together.
    seconds = sorted(chi_keys(dim, 2), key=lambda key: key.parity(dim) if problems.layout.mirrored else ())
    run.announce(seconds + zetas)

    def sums(b: int, field: Field) -> Floats:
        """<beta chi2>, then the loads of chi2[a, n] applied to it."""
        second = Strain(field, uniform=np.zeros((dim, dim)))
        return np.concatenate([problems.mass_mean(field), *(scheme.skew_moment(s, second) for s in strains[: b + 1])])

    c2, mass_means2 = np.zeros((size, dim, size, dim)), np.zeros((size, dim, dim))
    for key in seconds:
        b, m = firsts.index(key.parent), key.indices[-1]
        values = run.step(key, functools.partial(sums, b), keep=False)[1].reshape(-1, dim)
        mass_means2[b, m], c2[: b + 1, :, b, m] = values[0], values[1:]
    beta2 = np.array([run.step(key, problems.mass_mean, keep=False)[1] for key in zetas] or np.zeros((dim, dim)))

    c1, mass_products = np.zeros((size, size, dim)), np.zeros((size, size))
    for a, b in itertools.combinations_with_replacement(range(size), 2):
        dyads, mass_products[a, b] = scheme.products(run.functions[firsts[a]], run.functions[firsts[b]])
        block = c2[a, :, b] - dyads
        c2[a, :, b] = block if a < b else (block + block.T) / 2
        c2[b, :, a], mass_products[b, a] = c2[a, :, b].T, mass_products[a, b]
        if a < b:
            c1[a, b] = scheme.skew_moment(strains[a], strains[b])
            c1[b, a] = -c1[a, b]

    means1 = np.array([problems.mass_mean(run.functions[key]) for key in firsts])[slots]
    means2 = mass_means2[slots]
    return {
        "C1": c1[:, slots][slots],
        "C2": c2[:, :, slots][slots],
        "B1": np.einsum("kli->ikl", means1) - np.einsum("ilk->ikl", means1),
        "B2": np.einsum("mkli->ilkm", means2) + np.einsum("ilmk->ilkm", means2) - from_voigt(mass_products),
        "beta2": (beta2 + beta2.T) / 2,
    }
