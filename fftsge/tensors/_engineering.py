"""The moduli that a tensile, shear or pressure test would measure."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors._forms import as_real, as_stiffness, from_mandel, to_mandel, voigt_labels, voigt_pairs

# A solve's error enters the stiffness squared, so a smaller ratio of eigenvalues is noise at the usual tolerances.
_SINGULAR_RATIO = 1e-11
_SAMPLES, _STARTS, _SEARCH_STEPS = 2000, 32, 80


@dataclass(frozen=True, eq=False)
class EngineeringConstants:
    """Moduli along the coordinate axes, in the unit of the stiffness. In 2D they are those of the plane problem.

    young: [d], along x, y, z.
    shear: [3] in the planes yz, xz, xy, or [1] in 2D.
    poisson: [d, d]; entry [i, j] is the contraction along j over the extension along i, under tension along i.
    bulk: pressure over the loss of volume (of area in 2D).
    """

    young: np.ndarray
    shear: np.ndarray
    poisson: np.ndarray
    bulk: float

    def to_dict(self) -> dict[str, Any]:
        """The attributes as numbers and nested lists."""
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}

    def __str__(self) -> str:
        return "\n".join(f"{title:18}{text}" for title, text in constants_in_words(self).items())


def constants_in_words(
    constants: EngineeringConstants, modulus: Callable[[float], str] = "{:.5g}".format, gap: str = "  "
) -> dict[str, str]:
    """A line for each kind of constant, by its name."""
    dim = len(constants.young)
    planes = voigt_labels(dim)[dim:]
    ratios = np.round(constants.poisson, 10) + 0.0
    rows = {
        "Young's moduli": zip("xyz", map(modulus, constants.young), strict=False),
        "shear moduli": zip(planes, map(modulus, constants.shear), strict=True),
        "Poisson's ratios": zip(planes, (f"{ratios[pair]:.5g}" for pair in voigt_pairs(dim)[dim:]), strict=True),
    }
    lines = {title: gap.join(map(" ".join, row)) for title, row in rows.items()}
    return lines | {"bulk modulus": modulus(constants.bulk)}


def is_positive_definite(stiffness: ArrayLike) -> bool:
    """Whether a stiffness resists every strain, beyond round-off."""
    eigenvalues = np.linalg.eigvalsh(to_mandel(as_stiffness(stiffness)))
    return bool(eigenvalues[0] > _SINGULAR_RATIO * eigenvalues[-1])


def compliance_of(stiffness: ArrayLike) -> np.ndarray:
    mandel = to_mandel(as_stiffness(stiffness))
    if not is_positive_definite(stiffness):
        eigenvalues = np.linalg.eigvalsh(mandel)
        raise InputError(
            f"Expected a positive definite stiffness, got eigenvalues from {eigenvalues[0]:.3g} to "
            f"{eigenvalues[-1]:.3g}. Some strain meets no resistance, as when the solid does not wrap round its cell "
            "in every direction. Use the stiffness matrix itself, or crop and mirror the image."
        )
    return from_mandel(np.linalg.inv(mandel))


def engineering_constants(stiffness: ArrayLike) -> EngineeringConstants:
    """The constants of a stiffness tensor [d, d, d, d] or Voigt matrix. Raises InputError if it is singular."""
    compliance = compliance_of(stiffness)
    dim = len(compliance)
    normal = np.einsum("iijj->ij", compliance)
    young = 1 / np.diag(normal)
    poisson = -young[:, None] * normal
    np.fill_diagonal(poisson, 0)
    shear = np.array([1 / (4 * compliance[i, j, i, j]) for i, j in voigt_pairs(dim)[dim:]])
    return EngineeringConstants(young, shear, poisson, float(1 / normal.sum()))


def directional_young(stiffness: ArrayLike, directions: ArrayLike) -> np.ndarray:
    """Young's modulus [...] along `directions` [..., d] of any length, in the unit of the stiffness."""
    compliance = compliance_of(stiffness)
    directions = as_real(directions, "directions")
    if directions.shape[-1:] != compliance.shape[:1]:
        raise InputError(f"Expected directions of shape [..., {len(compliance)}], got shape {directions.shape}.")
    lengths = np.linalg.norm(directions, axis=-1, keepdims=True)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError("Expected finite directions that are not zero, got a zero, NaN or infinite one.")
    return 1 / _stretch(compliance, directions / lengths)


def extreme_young(stiffness: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest Young's modulus [2] over all directions, and unit vectors [2, d] that have them."""
    compliance = compliance_of(stiffness)
    dim = len(compliance)
    stencil = np.array(list(itertools.product((0, -1, 1), repeat=dim)), dtype=float)
    sample = np.concatenate([np.eye(dim), np.random.default_rng(0).normal(size=(_SAMPLES, dim))])
    sample /= np.linalg.norm(sample, axis=1, keepdims=True)
    extremes = []
    for signed in (compliance, -compliance):
        # A pattern search from each of the best samples: two peaks can be nearly equal.
        best = sample[np.argsort(-_stretch(signed, sample))[:_STARTS]]
        steps = np.full((_STARTS, 1, 1), 0.05)
        for _ in range(_SEARCH_STEPS):
            trials = best[:, None] + steps * stencil
            trials /= np.linalg.norm(trials, axis=-1, keepdims=True)
            choice = _stretch(signed, trials).argmax(axis=1)
            moved, best = best, trials[np.arange(_STARTS), choice]
            steps[np.linalg.norm(best - moved, axis=1) < steps[:, 0, 0] / 2] /= 2
        found = best[_stretch(signed, best).argmax()]
        extremes.append(found * np.sign(found[np.abs(found).argmax()]))
    return 1 / _stretch(compliance, np.array(extremes)), np.array(extremes)


def _stretch(compliance: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """The strain along unit vectors [..., d] under a unit tension along them."""
    dyad = unit[..., :, None] * unit[..., None, :]
    return np.sum(np.tensordot(dyad, compliance) * dyad, axis=(-2, -1))
