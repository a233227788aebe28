"""The four kinds of model: their tensors from the effective ones, and the transpose of that map."""

from typing import TypedDict

import numpy as np

from fftsge.errors import InputError
from fftsge.model._tensors import RANKS, EffectiveTensors

KINDS = ("dynamic", "static", "leading", "fourth-order")
MODEL_RANKS = {"C": 4, "M": 5, "A": 6, "rho": 0, "K": 3, "J": 4, "beta2": 2}

Weights = dict[str, np.ndarray]  # by the name of the tensor that each multiplies


class ModelTensors(TypedDict):
    """With real lengths. Those that a kind lacks are None."""

    C: np.ndarray
    M: np.ndarray
    A: np.ndarray
    rho: float | None
    K: np.ndarray | None
    J: np.ndarray | None
    beta2: np.ndarray | None


def check_kind(kind: str) -> None:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"Expected the kind of model to be one of {', '.join(map(repr, KINDS))}; got {kind!r}.")


def missing_for(tensors: EffectiveTensors, kind: str) -> str | None:
    """Why these tensors give no model of this kind, with the remedy; None if they do."""
    if kind != "leading" and (tensors.C1 is None or tensors.C2 is None):
        return 'second-order tensors, and this result stops at C0. Homogenize with order=2, or take kind="leading"'
    inertia = (tensors.rho0, tensors.B1, tensors.B2, tensors.beta2)
    if kind in ("dynamic", "fourth-order") and any(tensor is None for tensor in inertia):
        return 'densities, and this cell has none. Give every material a density, or take kind="static"'
    return None


def fullest_kind(tensors: EffectiveTensors) -> str:
    return next(kind for kind in KINDS if not missing_for(tensors, kind))


def model_tensors(tensors: EffectiveTensors, theta: float, kind: str) -> ModelTensors:
    check_kind(kind)
    if reason := missing_for(tensors, kind):
        raise InputError(f"A {kind} model needs {reason}.")
    C0, C1, C2, rho0, B1, B2, beta2 = (getattr(tensors, name) for name in RANKS)
    dim, length, eye = tensors.dim, tensors.length, np.eye(tensors.dim)
    M, A, K, J = (np.zeros((dim,) * MODEL_RANKS[name]) for name in "MAKJ")
    model = ModelTensors(C=C0, M=M, A=A, rho=None, K=None, J=None, beta2=None)
    if kind == "leading":
        return model if rho0 is None else model | {"rho": rho0, "K": K, "J": J}
    A = theta * np.einsum("ijkl,nm->ijnklm", C0, eye) - C2
    if kind != "static":
        J = theta * np.einsum("ik,lm->ilkm", eye, eye) - B2
        if kind == "dynamic":
            A += np.einsum("ba,anij,bmkl->ijnklm", beta2, C0, C0)
            J += np.einsum("ia,alkm->ilkm", beta2, C0) + np.einsum("ka,amil->ilkm", beta2, C0)
        model |= {"rho": rho0, "K": length * rho0 * B1, "J": length**2 * rho0 * J, "beta2": beta2}
    return model | {"M": length * C1, "A": length**2 * A}


def pull_back(tensors: EffectiveTensors, theta: float, kind: str, weights: Weights) -> tuple[Weights, float]:
    """The derivatives of sum(weights * model tensors): for each effective tensor that matters, and for theta."""
    C0, _, _, rho0, B1, _, beta2 = (getattr(tensors, name) for name in RANKS)
    length, slope = tensors.length, 0.0
    terms = [
        (own, weights[name]) for name, own in (("C", "C0"), ("rho", "rho0"), ("beta2", "beta2")) if name in weights
    ]
    if kind == "leading":
        weights = {}
    if "M" in weights:
        terms += [("C1", length * weights["M"])]
    if "A" in weights:
        A = length**2 * weights["A"]
        trace = np.einsum("ijnkln->ijkl", A)
        terms += [("C2", -A), ("C0", theta * trace)]
        slope += np.vdot(trace, C0)
        if kind == "dynamic":
            terms += [
                ("beta2", np.einsum("ijnklm,anij,bmkl->ba", A, C0, C0)),
                ("C0", np.einsum("ijnklm,ba,bmkl->anij", A, beta2, C0)),
                ("C0", np.einsum("ijnklm,ba,anij->bmkl", A, beta2, C0)),
            ]
    if "K" in weights:
        terms += [("B1", length * rho0 * weights["K"]), ("rho0", length * np.vdot(weights["K"], B1))]
    if "J" in weights:
        J = length**2 * rho0 * weights["J"]
        inertia = model_tensors(tensors, theta, kind)["J"]
        assert inertia is not None
        terms += [("B2", -J), ("rho0", np.vdot(weights["J"], inertia) / rho0)]
        slope += np.einsum("ilil", J)
        if kind == "dynamic":
            both = J + J.transpose(2, 3, 0, 1)
            terms += [("beta2", np.einsum("ilkm,alkm->ia", both, C0)), ("C0", np.einsum("ilkm,ia->alkm", both, beta2))]
    return added(*({name: term} for name, term in terms)), float(slope)


def added(*parts: Weights) -> Weights:
    """The sum of dicts of weights."""
    total: Weights = {}
    for part in parts:
        total |= {name: total.get(name, 0.0) + term for name, term in part.items()}
    return total
