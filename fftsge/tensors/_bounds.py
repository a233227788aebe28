"""Bounds on the moduli of a mixture, from its phases and their shares alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors._engineering import compliance_of
from fftsge.tensors._forms import as_real, as_stiffness, from_voigt, lame_constants, to_mandel

_Pair = tuple[np.ndarray, np.ndarray]  # bulk and shear moduli


class Moduli(NamedTuple):
    """The moduli of an isotropic material. In 2D they are those of the plane problem."""

    bulk: float
    shear: float
    young: float


@dataclass(frozen=True)
class Bounds:
    """Bounds on the `Moduli` of a mixture, in the unit of its phases' moduli. With a void, the lower ones are 0.

    voigt, reuss: upper and lower. They hold for the `mean_moduli` of any mixture.
    hashin_shtrikman_upper, hashin_shtrikman_lower: tighter, for a mixture that is isotropic as a whole. None unless
        every phase is isotropic.
    """

    voigt: Moduli
    reuss: Moduli
    hashin_shtrikman_upper: Moduli | None
    hashin_shtrikman_lower: Moduli | None


def modulus_bounds(
    fractions: ArrayLike,
    *,
    young: ArrayLike | None = None,
    poisson: ArrayLike | None = None,
    stiffness: ArrayLike | None = None,
    plane: str | None = None,
) -> Bounds:
    """The Voigt, Reuss and Hashin-Shtrikman bounds of phases that take the shares `fractions` [n] of the volume.

    Give `young` and `poisson`, each [n] or one value, with `plane` "strain" or "stress" for a 2D mixture. Or give
    `stiffness`, as Voigt matrices [n, 6, 6], or [n, 3, 3] in 2D. A phase of zero stiffness is void.
    """
    shares = as_real(fractions, "fractions")
    if shares.ndim != 1 or not (shares >= 0).all() or not abs(shares.sum() - 1) <= 1e-6:
        raise InputError(f"Expected fractions from 0 that add up to 1, one for each phase; got {fractions!r:.80}.")
    if stiffness is not None and young is None and poisson is None and plane is None:
        dim, stiff, soft = _of_matrices(stiffness, len(shares))
    elif stiffness is None and young is not None and poisson is not None:
        dim, stiff = 2 if plane else 3, _of_constants(young, poisson, plane, len(shares))
        soft = stiff
    else:
        raise InputError("Expected young and poisson (and a plane in 2D), or else stiffness alone.")
    present = shares > 0
    bulk, shear, soft_bulk, soft_shear = (moduli[present] for moduli in (*stiff, *soft))
    shares = shares[present] / shares.sum()

    def hashin_shtrikman(k: float, g: float) -> Moduli:
        """Walpole's form, whose reference medium (k, g) need not be one of the phases."""
        shift = g and g * (dim**2 * k + 2 * (dim + 1) * (dim - 2) * g) / (2 * dim * (k + 2 * g))
        return _moduli(_harmonic(shares, bulk, 2 * (dim - 1) / dim * g), _harmonic(shares, shear, shift), dim)

    is_isotropic = np.allclose([soft_bulk, soft_shear], [bulk, shear], rtol=1e-9, atol=0)
    return Bounds(
        _moduli(shares @ bulk, shares @ shear, dim),
        _moduli(_harmonic(shares, soft_bulk), _harmonic(shares, soft_shear), dim),
        hashin_shtrikman(bulk.max(), shear.max()) if is_isotropic else None,
        hashin_shtrikman(bulk.min(), shear.min()) if is_isotropic else None,
    )


def mean_moduli(stiffness: ArrayLike) -> Moduli:
    """Hill's mean over all orientations of a stiffness tensor or Voigt matrix. Raises InputError if it is singular."""
    tensor = as_stiffness(stiffness)
    dim = len(tensor)
    stiff, soft = _isotropic_part(to_mandel(tensor), dim), _isotropic_part(to_mandel(compliance_of(tensor)), dim)
    return _moduli((stiff[0] + 1 / soft[0]) / (2 * dim), (stiff[1] + 1 / soft[1]) / 4, dim)


def _moduli(bulk: ArrayLike, shear: ArrayLike, dim: int) -> Moduli:
    k, g = np.array([bulk, shear], dtype=float).tolist()
    return Moduli(k, g, k and g and 1 / (1 / (dim**2 * k) + (dim - 1) / (2 * dim * g)))


def _harmonic(shares: np.ndarray, moduli: np.ndarray, shift: float = 0) -> float:
    """The harmonic mean of `moduli + shift`, less the shift."""
    if not (moduli + shift).all():
        return 0.0
    weights = shares / (moduli + shift)
    return float(weights @ moduli / weights.sum())


def _isotropic_part(mandel: np.ndarray, dim: int) -> _Pair:
    """The eigenvalues, for pressure and for shear, of the mean of Mandel matrices over all orientations."""
    pressure = mandel[..., :dim, :dim].sum(axis=(-2, -1)) / dim
    return pressure, (np.trace(mandel, axis1=-2, axis2=-1) - pressure) / (mandel.shape[-1] - 1)


def _of_constants(young: ArrayLike, poisson: ArrayLike, plane: str | None, count: int) -> _Pair:
    if plane not in (None, "strain", "stress"):
        raise InputError(f'Expected plane to be "strain" or "stress", or None in 3D; got {plane!r}.')
    moduli, ratios = as_real(young, "young"), as_real(poisson, "poisson")
    if not {moduli.shape, ratios.shape} <= {(), (count,)}:
        raise InputError(f"Expected one young and poisson, or {count}; got shapes {moduli.shape} and {ratios.shape}.")
    if not (np.isfinite(moduli) & (moduli >= 0) & (ratios > -1) & (ratios < 0.5)).all():
        raise InputError("Expected Young's moduli from 0 (a void), and Poisson's ratios above -1 and below 0.5.")
    lame, shear = lame_constants(np.broadcast_to(moduli, count), ratios, plane)
    return lame + 2 * shear / (2 if plane else 3), shear


def _of_matrices(stiffness: ArrayLike, count: int) -> tuple[int, _Pair, _Pair]:
    """The dimension, and each phase's moduli from the mean of its stiffness and from that of its compliance."""
    voigt = as_real(stiffness, "stiffness")
    if voigt.shape not in ((count, 3, 3), (count, 6, 6)):
        raise InputError(f"Expected a stiffness of shape [{count}, 6, 6], or [{count}, 3, 3] in 2D; got {voigt.shape}.")
    dim, solid = 2 if voigt.shape[-1] == 3 else 3, voigt.any(axis=(1, 2))
    if not np.isfinite(voigt).all() or not (np.linalg.eigvalsh(voigt[solid]) > 0).all():
        raise InputError("Expected each stiffness to be positive definite, or zero for a void. Check its entries.")
    mandel = to_mandel(from_voigt(voigt))
    stiff, soft = _isotropic_part(mandel, dim), np.zeros((2, count))
    soft[:, solid] = np.reciprocal(_isotropic_part(np.linalg.inv(mandel[solid]), dim))
    return dim, (stiff[0] / dim, stiff[1] / 2), (soft[0] / dim, soft[1] / 2)
