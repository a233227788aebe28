"""The d acoustic roots of (Q - omega^2 R - omega^4 G) v = 0, for many matrices at once."""

import numpy as np

_ROUND_OFF = 1e-13  # of omega^2, relative to the largest
_NOT_REAL = 1e-7


def acoustic_roots(Q: np.ndarray, R: np.ndarray, G: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Ascending omega^2 [n, d], NaN where complex, and the vectors as columns [n, d, d], in no set scale."""
    regular = is_positive(R) if G is None else is_positive(R) & is_positive(Q)
    squares, vectors = np.empty(Q.shape[:2]), np.empty(Q.shape, complex)
    if regular.any():
        pencil = Q[regular], R[regular]
        squares[regular], vectors[regular] = definite_roots(*pencil) if G is None else _hyperbolic_roots(*pencil, G)
    if not regular.all():
        squares[~regular], vectors[~regular] = _general_roots(Q[~regular], R[~regular], G)
    largest = np.where(np.isfinite(squares), np.abs(squares), 0).max(axis=1, keepdims=True)
    squares[(squares < 0) & (squares > -_ROUND_OFF * largest)] = 0  # a mechanism
    return squares, vectors


def definite_roots(Q: np.ndarray, R: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For positive definite R and no G. The vectors have V^H R V = 1."""
    whitening = _whitening(R)
    squares, vectors = np.linalg.eigh(whitening @ Q @ whitening.conj().mT)
    return squares, whitening.conj().mT @ vectors


def _hyperbolic_roots(Q: np.ndarray, R: np.ndarray, G: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For positive definite Q and R. In 1 / omega^2 the problem is Hermitian, and a singular G only adds zeros."""
    dim = len(G)
    values, axes = np.linalg.eigh(G)
    whitening = _whitening(Q)
    coupling = whitening @ (axes * np.sqrt(np.maximum(values, 0)))
    blocks = [[whitening @ R @ whitening.conj().mT, coupling], [coupling.conj().mT, np.zeros_like(Q)]]
    inverses, vectors = np.linalg.eigh(np.block(blocks))
    inverses, vectors = inverses[:, : dim - 1 : -1], vectors[:, :dim, : dim - 1 : -1]
    return 1 / inverses, whitening.conj().mT @ vectors


def _general_roots(Q: np.ndarray, R: np.ndarray, G: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """For any signs. An imaginary shift keeps the matrix that is inverted regular where Q or R is singular."""
    dim = Q.shape[-1]
    size = np.linalg.norm(Q, axis=(1, 2)) / np.linalg.norm(R, axis=(1, 2))
    size = np.where(size > 0, size, 1.0)[:, None, None]
    mass, quartic = size * R, size**2 * (np.zeros((dim, dim)) if G is None else G)
    shifted = np.linalg.inv(Q - 1j * mass + quartic)
    companion = shifted @ (mass + 2j * quartic)
    if G is not None:
        companion = np.block([[companion, shifted @ quartic], [np.zeros_like(Q) + np.eye(dim), np.zeros_like(Q)]])
    inverses, vectors = np.linalg.eig(companion)
    finite = np.abs(inverses) > 1e-10
    roots, vectors = 1j + 1 / np.where(finite, inverses, 1), vectors[:, :dim]
    strain, inertia, extra = (np.einsum("nib,nik,nkb->nb", vectors.conj(), T, vectors).real for T in (Q, R, quartic))
    # A branch whose inertia has turned negative left through infinity, and keeps its place on top.
    rank = np.where(~finite | ((roots.real < 0) & (inertia < 0)), np.inf, roots.real)
    # Each root has a partner in the scalar quadratic of its own vector, and an acoustic one is the smaller.
    spurious = np.where(finite, np.arctan2(np.abs(roots) ** 2 * extra, np.abs(strain)), np.inf)
    acoustic = np.argsort(spurious, axis=1)[:, :dim]
    order = np.take_along_axis(acoustic, np.take_along_axis(rank, acoustic, 1).argsort(axis=1), 1)
    real = finite & (np.abs(roots.imag) <= _NOT_REAL * (1 + np.abs(roots)))
    squares = np.where(real, roots.real * size[:, 0], np.nan)
    return np.take_along_axis(squares, order, 1), np.take_along_axis(vectors, order[:, None], 2)


def is_positive(matrices: np.ndarray) -> np.ndarray:
    values = np.linalg.eigvalsh(matrices)
    return values[:, 0] > _ROUND_OFF * np.abs(values[:, -1])


def _whitening(matrices: np.ndarray) -> np.ndarray:
    return np.linalg.inv(np.linalg.cholesky(matrices))
