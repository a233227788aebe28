"""The coarse correction for Bloch waves. Its pieces are split by stiffness, and on a small grid they are the nodes."""

import itertools

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from fftsge.cell import Floats
from fftsge.solver._layout import Complex
from fftsge.solver.preconditioners.coarse._pieces import galerkin_sum, label_pieces, rigid_motions
from fftsge.solver.preconditioners.coarse._space import Inverse, factorised, stiffened
from fftsge.solver.schemes._elements import VoxelElements

# These keep a factorisation about as cheap as the iterations.
_DIRECT_NODES = {2: 70_000, 3: 1000}
_VOXELS_PER_PIECE, _MOST_PIECES = 200, {2: (20_000, 50_000), 3: (400, 2500)}
_GREEN, _JACOBI = 0.3, 0.5
_SLACK = 1e-14  # the rigid motions of a piece of one or two nodes are not independent


def _voxel_pieces(strengths: Floats) -> NDArray[np.int32]:
    """Face-joined pieces of one decade of stiffness in each block, numbered from 1, stiffer decades last."""
    solid = strengths > 0
    decades = np.log10(strengths.max() / np.where(solid, strengths, np.nan)) // 1
    masks = [decades == decade for decade in np.unique(decades[solid])[::-1]]
    most, before = np.clip(strengths.size // _VOXELS_PER_PIECE, *_MOST_PIECES[strengths.ndim]), np.inf
    for block in (3, 4, 5, 6, 8, 11, 16):
        pieces, count = np.zeros(strengths.shape, np.int32), 0
        for mask in masks:
            labels, found = label_pieces(mask, block)
            pieces[mask], count = labels[mask] + count, count + found
        if count <= most or count > 0.9 * before:  # larger blocks do not help with dust
            break
        before = count
    return pieces


def _node_pieces(scheme: VoxelElements) -> NDArray[np.int64]:
    """A node follows its stiffest voxel. If that lies across the seam, the phase parts them, so it is another piece."""
    owners = _voxel_pieces(scheme.moduli.strengths[scheme.layout.voxels(scheme.rows)]).astype(np.int64) << scheme.dim
    for axis in range(scheme.dim):
        behind = np.roll(owners, 1, axis)
        np.moveaxis(behind, axis, 0)[0] |= 1 << axis
        owners = np.where(behind >> scheme.dim > owners >> scheme.dim, behind, owners)
    return owners


class BlochCorrection:
    """For vectors that hold each component at `nodes`, which are places in a field.

    The coarse stiffness is assembled once, with the pieces' images beyond each seam as unknowns of their own. A
    wavevector then only folds those back with its phases.
    """

    def __init__(self, scheme: VoxelElements, nodes: NDArray[np.intp]) -> None:
        layout, dim, moduli = scheme.layout, scheme.dim, scheme.moduli
        self._is_exact, self._dim = len(nodes) <= _DIRECT_NODES[dim], dim
        self.green_share = 0.0 if self._is_exact else _GREEN / moduli.strengths[moduli.in_use].max()
        if self._is_exact:
            pieces, motions = np.arange(len(nodes)), np.broadcast_to(np.eye(dim), (len(nodes), dim, dim))
        else:
            layout.nodal(owners := layout.zeros(dtype=np.int64))[...] = _node_pieces(scheme)
            _, anchors, pieces = np.unique(owners[nodes], return_index=True, return_inverse=True)
            steps = layout.coordinates(nodes)
            edges = scheme.grid.steps / np.linalg.norm(scheme.grid.steps, axis=1).max()
            motions = rigid_motions((steps - steps[anchors][pieces]) @ edges)
        spread = scipy.sparse.bsr_array((motions, pieces, np.arange(len(nodes) + 1))).tocsr()
        self._spread = spread[np.arange(len(nodes) * dim).reshape(-1, dim).T.ravel()]
        self._spread.eliminate_zeros()
        self._stiffness, self._diagonal = self._assembled(scheme, nodes, pieces, motions)
        self._lumped = np.tile(scheme.nodal_shares(moduli.beta)[nodes], dim)
        self._mass = self._spread.T @ scipy.sparse.diags_array(self._lumped) @ self._spread
        self._usual_shift = 1e-2 * moduli.least_shear / moduli.beta.max()  # below the optical bands, as a rule
        self._factor: tuple[Floats, float, Inverse] | None = None

    @staticmethod
    def _assembled(
        scheme: VoxelElements, nodes: NDArray[np.intp], pieces: NDArray[np.intp], motions: Floats
    ) -> tuple[scipy.sparse.csr_array, Floats]:
        """P^T K P on the pieces and their images, and the diagonal of K."""
        layout, count = scheme.layout, int(pieces.max()) + 1
        numbers, images = layout.zeros(2, dtype=np.int32)
        numbers[nodes] = np.arange(len(nodes))
        layout.wrap(numbers)
        for axis in range(scheme.dim):
            np.moveaxis(layout.padded(images), axis, 0)[-1] += 2 ** (scheme.dim - 1 - axis)
        voxels = np.flatnonzero(scheme.rows)
        corners, diagonal = voxels[:, None] + layout.corners, np.zeros((len(nodes), scheme.dim))

        def elements(part: slice) -> tuple[Floats, Floats]:
            matrices = scheme.matrices_at(voxels[part])
            np.add.at(diagonal, numbers[corners[part]], np.einsum("vipip->vip", matrices))
            return motions[numbers[corners[part]]], matrices

        columns = (pieces[numbers[corners]] + count * images[corners]).astype(np.int32)
        return galerkin_sum(columns, count << scheme.dim, motions.shape[2], elements).tocsr(), diagonal.T.ravel()

    def _inverse(self, phases: Floats, shift: float) -> Inverse:
        shift = float(np.clip(shift, 1e-6 * self._usual_shift, self._usual_shift))
        if self._factor is None or (self._factor[0] != phases).any() or self._factor[1] > 10 * shift:
            self._factor = None  # frees the old factors first
            images = np.exp(1j * np.array(list(itertools.product((0, 1), repeat=self._dim))) @ phases)
            fold = scipy.sparse.kron(images[:, None], scipy.sparse.eye_array(self._mass.shape[0]), "csr")
            matrix = fold.conj().T @ self._stiffness @ fold + shift * self._mass
            self._factor = phases, shift, factorised(stiffened(matrix, _SLACK))
        return self._factor[2]

    def __call__(self, residuals: Complex, phases: Floats, shift: float) -> Complex:
        """Roughly (K + shift M)^-1 times each row. `phases` [d] are k . a for each lattice vector."""
        result = np.ascontiguousarray((self._spread @ self._inverse(phases, shift)(self._spread.T @ residuals.T)).T)
        if not self._is_exact:
            result += residuals * (_JACOBI / (self._diagonal + shift * self._lumped))
        return result
