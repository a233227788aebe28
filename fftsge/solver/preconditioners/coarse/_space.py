"""What a coarse space offers, and the reference voxel that its matrix is made of.

Each voxel counts as the reference medium times its strength. That is P^T K P itself for phases that differ by a factor,
and close enough to precondition with otherwise.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from fftsge.cell import Floats
from fftsge.solver._layout import Field, Parity
from fftsge.solver.schemes._elements import VoxelElements
from fftsge.solver.schemes._scheme import Scheme

Inverse = Callable[[np.ndarray], np.ndarray]  # real loads, or complex ones for Bloch waves

# The integrals over [0, 1] of two linear shape functions, by whether the first and the second are differentiated.
LINE = np.array([[[[2, 1], [1, 2]], [[-3, 3], [-3, 3]]], [[[-3, -3], [3, 3]], [[6, -6], [-6, 6]]]]) / 6


class Space(Protocol):
    green: float  # gamma
    jacobi: float  # omega

    def restrict(self, forces: Field) -> Floats:
        """P^T forces."""

    def prolong(self, values: Floats, out: Field) -> None:
        """Add P values."""

    def inverse(self, parity: Parity) -> Inverse:
        """A symmetric positive approximation of (P^T K P)^-1."""


def voxel_matrix(scheme: Scheme) -> Floats:
    """The stiffness matrix of a reference voxel, [corner, p, corner, q], with corners in C order."""
    assert isinstance(scheme, VoxelElements)
    return scheme.voxel_matrices(scheme.moduli.reference)


def stiffened(matrix: scipy.sparse.sparray, share: float) -> scipy.sparse.csr_array:
    """The matrix with `share` of its diagonal added, which makes free motions harmless. Unused unknowns get 1."""
    diagonal = matrix.diagonal().real
    return (matrix + scipy.sparse.diags_array(np.where(diagonal > 0, share * diagonal, 1 - diagonal))).tocsr()


def factorised(matrix: scipy.sparse.sparray) -> Inverse:
    options = {"SymmetricMode": True}
    return scipy.sparse.linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
