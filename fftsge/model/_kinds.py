"""The four kinds of model: their tensors from the effective ones, and the transpose of that map."""

from typing import Any

import numpy as np

from fftsge.errors import InputError
from fftsge.model._tensors import RANKS, EffectiveTensors

KINDS = ("dynamic", "static", "leading", "fourth-order")
MODEL_RANKS = {"C": 4, "M": 5, "A": 6, "rho": 0, "K": 3, "J": 4, "beta2": 2}

Tensors = dict[str, Any]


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


def model_tensors(tensors: EffectiveTensors, theta: float, kind: str) -> Tensors:
    """C, M, A, rho, K, J and beta2, with real lengths. Those that the kind lacks are None."""
    check_kind(kind)
    if reason := missing_for(tensors, kind):
        raise InputError(f"A {kind} model needs {reason}.")
    C0, C1, C2, rho0, B1, B2, beta2 = _unpacked(tensors)
    dim, length, eye = tensors.dim, tensors.length, np.eye(tensors.dim)
    model: Tensors = dict.fromkeys(MODEL_RANKS) | {"C": C0}
    if kind == "leading":
        model |= {name: np.zeros((dim,) * MODEL_RANKS[name]) for name in ("MA" if rho0 is None else "MAKJ")}
        return model | {"rho": rho0}
    A = theta * np.einsum("ijkl,nm->ijnklm", C0, eye) - C2
    if kind != "static":
        J = theta * np.einsum("ik,lm->ilkm", eye, eye) - B2
        if kind == "dynamic":
            A += np.einsum("ba,anij,bmkl->ijnklm", beta2, C0, C0)
            J += np.einsum("ia,alkm->ilkm", beta2, C0) + np.einsum("ka,amil->ilkm", beta2, C0)
        model |= {"rho": rho0, "K": length * rho0 * B1, "J": length**2 * rho0 * J, "beta2": beta2}
    return model | {"M": length * C1, "A": length**2 * A}


def pull_back(tensors: EffectiveTensors, theta: float, kind: str, weights: Tensors) -> tuple[Tensors, float]:
    """The derivatives of sum(weights * model tensors): for each effective tensor that matters, and for theta."""
    C0, _, _, rho0, B1, _, beta2 = _unpacked(tensors)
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
        terms += [("B2", -J), ("rho0", np.vdot(weights["J"], model_tensors(tensors, theta, kind)["J"]) / rho0)]
        slope += np.einsum("ilil", J)
        if kind == "dynamic":
            both = J + J.transpose(2, 3, 0, 1)
            terms += [("beta2", np.einsum("ilkm,alkm->ia", both, C0)), ("C0", np.einsum("ilkm,ia->alkm", both, beta2))]
    return added(*({name: term} for name, term in terms)), float(slope)


def added(*parts: Tensors) -> Tensors:
    """The sum of dicts of weights."""
    total: Tensors = {}
    for part in parts:
        total |= {name: total.get(name, 0.0) + term for name, term in part.items()}
    return total


def _unpacked(tensors: EffectiveTensors) -> list[Any]:
    return [getattr(tensors, name) for name in RANKS]
