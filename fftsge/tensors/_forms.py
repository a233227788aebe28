"""Voigt and Mandel matrices of fourth-order tensors."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError

_PAIRS = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}


def as_real(value: ArrayLike, name: str) -> np.ndarray:
    """`value` as a float64 array, or InputError."""
    try:
        if not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"Expected {name} as a regular array of real numbers, got {value!r:.80}.")


def voigt_pairs(dim: int) -> tuple[tuple[int, int], ...]:
    """The index pairs in Voigt order: xx, yy, zz, yz, xz, xy in 3D and xx, yy, xy in 2D."""
    if dim not in _PAIRS:
        raise InputError(f"Expected 2 or 3 dimensions, got {dim!r}.")
    return _PAIRS[dim]


def voigt_slots(dim: int) -> np.ndarray:
    """The Voigt number of each pair of indices, [d, d]. Indexing with it turns a Voigt axis into two tensor axes."""
    return np.array([[voigt_pairs(dim).index((min(i, j), max(i, j))) for j in range(dim)] for i in range(dim)])


def voigt_labels(dim: int) -> tuple[str, ...]:
    """The names of the Voigt components, such as ('xx', 'yy', 'xy')."""
    return tuple("xyz"[i] + "xyz"[j] for i, j in voigt_pairs(dim))


def to_voigt(tensor: ArrayLike) -> np.ndarray:
    """The Voigt matrices [..., n, n] of stiffness tensors [..., d, d, d, d], acting on engineering shear strain."""
    tensor = as_real(tensor, "a stiffness tensor")
    if tensor.shape[-4:] not in ((2,) * 4, (3,) * 4):
        raise InputError(
            f"Expected a tensor of shape [..., d, d, d, d] with d = 2 or 3, got shape {tensor.shape}. "
            "Convert a Voigt matrix with from_voigt."
        )
    i, j = np.transpose(voigt_pairs(tensor.shape[-1]))
    return tensor[..., i[:, None], j[:, None], i, j]


def from_voigt(matrix: ArrayLike) -> np.ndarray:
    """The stiffness tensors [..., d, d, d, d] of Voigt matrices [..., n, n], with n = 3 in 2D and 6 in 3D."""
    matrix, dim = _as_matrices(matrix)
    slot = voigt_slots(dim)
    return matrix[..., slot[:, :, None, None], slot]


def to_mandel(tensor: ArrayLike) -> np.ndarray:
    """The Mandel matrices [..., n, n] of tensors [..., d, d, d, d]. They keep norms, inverses and eigenvalues."""
    voigt, dim = _as_matrices(to_voigt(tensor))
    return voigt * mandel_factors(dim)


def from_mandel(matrix: ArrayLike) -> np.ndarray:
    """The tensors [..., d, d, d, d] of Mandel matrices [..., n, n]."""
    matrix, dim = _as_matrices(matrix)
    return from_voigt(matrix / mandel_factors(dim))


def isotropic_voigt(young: ArrayLike, poisson: ArrayLike) -> np.ndarray:
    """The 3D Voigt stiffness [..., 6, 6] of isotropic materials, in the unit of `young`. The arguments broadcast."""
    young, poisson = as_real(young, "Young's modulus"), as_real(poisson, "Poisson's ratio")
    if not (allowed := (poisson > -1) & (poisson < 0.5)).all():
        raise InputError(f"Expected a Poisson's ratio above -1 and below 0.5, got {poisson[~allowed].flat[0]}.")
    return lame_voigt(*lame_constants(young, poisson, None), 3)


def lame_constants(young: np.ndarray, poisson: np.ndarray, plane: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Lamé's lambda and mu; under plane stress, the lambda of the in-plane law."""
    shear = young / (2 * (1 + poisson))
    return 2 * shear * poisson / (1 - poisson if plane == "stress" else 1 - 2 * poisson), shear


def lame_voigt(lame: np.ndarray, shear: np.ndarray, dim: int) -> np.ndarray:
    """Isotropic Voigt matrices [..., n, n]."""
    normal = (np.arange(dim * (dim + 1) // 2) < dim).astype(float)
    return np.multiply.outer(lame, np.outer(normal, normal)) + np.multiply.outer(shear, np.diag(1 + normal))


def mandel_factors(dim: int) -> np.ndarray:
    """The ratios [n, n] of Mandel to Voigt stiffness entries."""
    counts = [1.0 if i == j else 2.0 for i, j in voigt_pairs(dim)]
    return np.sqrt(np.outer(counts, counts))


def as_stiffness(stiffness: ArrayLike) -> np.ndarray:
    """One finite, symmetric stiffness tensor [d, d, d, d], given as that or as a Voigt matrix."""
    stiffness = as_real(stiffness, "a stiffness")
    if stiffness.shape not in ((3, 3), (6, 6), (2,) * 4, (3,) * 4):
        raise InputError(
            f"Expected one stiffness tensor [d, d, d, d] or Voigt matrix (3 x 3 or 6 x 6), got shape {stiffness.shape}."
        )
    if not np.isfinite(stiffness).all():
        raise InputError("Expected a finite stiffness, got NaN or infinity.")
    tensor = from_voigt(stiffness) if stiffness.ndim == 2 else stiffness
    voigt = to_voigt(tensor)
    symmetric = from_voigt((voigt + voigt.T) / 2)
    if np.abs(tensor - symmetric).max() > 1e-3 * np.abs(tensor).max():
        raise InputError("Expected a stiffness with C_ijkl = C_klij = C_jikl, got one without. Check its entries.")
    return symmetric


def _as_matrices(matrix: ArrayLike) -> tuple[np.ndarray, int]:
    matrix = as_real(matrix, "a matrix")
    if matrix.shape[-2:] not in ((3, 3), (6, 6)):
        raise InputError(f"Expected a 3 x 3 (2D) or 6 x 6 (3D) matrix, got shape {matrix.shape}.")
    return matrix, 2 if matrix.shape[-1] == 3 else 3
