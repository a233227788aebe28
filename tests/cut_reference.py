"""Cut voxels by the definitions, with dense matrices: the incompatible modes are condensed, one voxel at a time."""

import itertools

import numpy as np

from fftsge.tensors import voigt_pairs


def dyad(a, n):
    return np.array([a[i] * n[j] + a[j] * n[i] if i != j else a[i] * n[i] for i, j in voigt_pairs(len(a))])


def gram(points, weights):
    """Of the monomials, from a quadrature of the part."""
    dim = points.shape[1]
    values = np.array([points[:, [bool(S >> a & 1) for a in range(dim)]].prod(axis=1) for S in range(2**dim)])
    return values * weights @ values.T


def full_gram(dim):
    return np.diag([3.0 ** -bin(S).count("1") for S in range(2**dim)])


def condensed(A, E):
    return A - A @ E @ np.linalg.pinv(E.T @ A @ E, 1e-13, hermitian=True) @ E.T @ A


def part_law(W, voigt, normals, hourglass):
    """[(n, monomial)] squared. `normals` [axis, d] are those of the voxel's faces."""
    dim = len(normals)
    W = W + hourglass * full_gram(dim) * (np.arange(2**dim) > 0)
    modes = []
    for S, axis, a in itertools.product(range(1, 2**dim), range(dim), np.eye(dim)):
        if S >> axis & 1:
            shifted = np.eye(2**dim)[S] - np.eye(2**dim)[0] * W[0, S] / W[0, 0]
            modes.append(np.kron(dyad(a, normals[axis]), shifted))
    return condensed(np.kron(voigt, W), np.array(modes).T)


def bonded_law(grams, voigts, normals, normal):
    dim, size = len(normal), len(voigts[0]) * len(grams[0])
    projection = np.linalg.solve(full_gram(dim), grams[0])
    dyads = np.array([dyad(a, normal) for a in np.eye(dim)]).T
    sides = [np.kron(dyads, np.eye(2**dim) - projection), np.kron(dyads, -projection)]
    maps = [np.hstack([np.eye(size), side]) for side in sides]
    A = sum(T.T @ part_law(W, C, normals, 0) @ T for T, W, C in zip(maps, grams, voigts, strict=True))
    return condensed(A, np.eye(len(A))[:, size:])[:size, :size]
