"""Effective tensors for the tests of models and waves, and their plane-wave matrices written out from the formulas."""

import functools

import assembled
import numpy as np

from fftsge.model._tensors import RANKS, EffectiveTensors


@functools.cache
def recorded(dim, length=1.0, weight="solid"):
    """The tensors of the recorded cell without symmetry."""
    values = assembled.load_case(dim)[weight]
    return EffectiveTensors(**{name: values[name] for name in RANKS}, length=length)


def uniform(dim, **tensors):
    """An isotropic medium whose higher tensors are zero unless given."""
    zeros = {name: np.zeros((dim,) * rank) for name, rank in RANKS.items()}
    return EffectiveTensors(**zeros | {"C0": assembled.isotropic(2.5, 0.25, dim), "rho0": 4.0} | tensors)


def perturbation(dim, seed):
    """Random tensors with the index symmetries of the effective ones."""
    random = np.random.default_rng(seed)
    t = {name: random.normal(size=(dim,) * rank) for name, rank in RANKS.items()}
    for name, pairs in (("C0", (0, 2)), ("C1", (0, 2)), ("C2", (0, 3))):
        for axis in pairs:
            t[name] = t[name] + t[name].swapaxes(axis, axis + 1)
    t["C0"] = t["C0"] + t["C0"].transpose(2, 3, 0, 1)
    t["C1"] = t["C1"] - t["C1"].transpose(2, 3, 0, 1, 4)
    t["C2"] = t["C2"] + t["C2"].transpose(3, 4, 5, 0, 1, 2)
    t["B1"] = t["B1"] - t["B1"].transpose(1, 0, 2)
    t["B2"] = t["B2"] + t["B2"].transpose(2, 3, 0, 1)
    t["beta2"] = t["beta2"] @ t["beta2"].T
    return t


def exaggerated(dim, seed=0, length=1.0):
    """A made-up medium in which every tensor matters at k l near 1."""
    t, sizes = perturbation(dim, seed), {"C1": 0.04, "C2": 0.01, "B1": 0.1, "B2": 0.02, "beta2": 0.01}
    C0 = assembled.isotropic(2.5, 0.25, dim) + 0.02 * t["C0"]
    return uniform(dim, C0=C0, length=length, **{name: size * t[name] for name, size in sizes.items()})


def matrices(model, k):
    """Q and R at k[..., d]."""
    Q = (
        np.einsum("ijkl,...j,...l->...ik", model.C, k, k)
        + 1j * np.einsum("ijklm,...j,...l,...m->...ik", model.M, k, k, k)
        + np.einsum("ijnklm,...j,...n,...l,...m->...ik", model.A, k, k, k, k)
    )
    if model.rho is None:
        return Q, 0 * Q
    R = 1j * np.einsum("ikl,...l->...ik", model.K, k) + np.einsum("ilkm,...l,...m->...ik", model.J, k, k)
    return Q, R + model.rho * np.eye(model.dim)


def load_matrices(model, k):
    """L and N of F_theta = (L - omega^2 N) F, at one wavevector."""
    L = (1 + model.theta * model.length**2 * k @ k) * np.eye(model.dim)
    if model.kind != "dynamic":
        return L, 0 * L
    q = np.einsum("ijkl,j,l->ik", model.C, k, k)
    return L + model.length**2 * q @ model.beta2, model.length**2 * model.rho * model.beta2
