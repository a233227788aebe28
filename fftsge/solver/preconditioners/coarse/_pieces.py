"""The rigid motions of the connected pieces of solid in each block of voxels: how the struts of a foam swing."""

import math
from collections.abc import Callable

import numpy as np
import scipy.ndimage
import scipy.sparse
from numpy.typing import NDArray

from fftsge._runtime import kernel
from fftsge.cell import Floats
from fftsge.solver._layout import Field, Integers, Layout, Parity, odd_axes
from fftsge.solver.preconditioners.coarse._space import Inverse, factorised, stiffened, voxel_matrix
from fftsge.solver.schemes._scheme import Scheme

_SMALLEST_BLOCK = 5
_CHUNK = 512  # voxels
_VOXELS_PER_PIECE = 600  # with more pieces, the coarse solve costs more than the iterations that it saves
_MOST_PIECES = {2: (20_000, 50_000), 3: (2500, 6000)}  # in a small and in a large cell


@kernel
def _restrict(forces: tuple[Field, ...], nodes: Integers, pieces: Integers, arms: Floats, out: Floats) -> None:
    for at in range(len(nodes)):
        node, piece, turn = nodes[at], pieces[at], len(forces)
        for p in range(len(forces)):
            out[piece, p] += forces[p][node]
            for q in range(p):
                out[piece, turn] += forces[p][node] * arms[at, q] - forces[q][node] * arms[at, p]
                turn += 1


@kernel
def _prolong(out: tuple[Field, ...], nodes: Integers, pieces: Integers, arms: Floats, values: Floats) -> None:
    for at in range(len(nodes)):
        node, piece, turn = nodes[at], pieces[at], len(out)
        for p in range(len(out)):
            out[p][node] += values[piece, p]
            for q in range(p):
                out[p][node] += values[piece, turn] * arms[at, q]
                out[q][node] -= values[piece, turn] * arms[at, p]
                turn += 1


def rigid_motions(arms: Floats) -> Floats:
    """The rows of P, [..., p, motion], for nodes at `arms` [..., d]: as in the two kernels above."""
    dim = arms.shape[-1]
    rows = np.zeros((*arms.shape, dim * (dim + 1) // 2))
    rows[..., :dim] = np.eye(dim)
    for turn, (p, q) in enumerate(zip(*np.tril_indices(dim, -1), strict=True), dim):
        rows[..., p, turn], rows[..., q, turn] = arms[..., q], -arms[..., p]
    return rows


@kernel
def _assemble(
    pieces: Integers, motions: Floats, elements: Floats, starts: Integers, columns: Integers, blocks: Floats
) -> None:
    corners, dim, size = motions.shape[1:]
    for voxel in range(len(pieces)):
        for i in range(corners):
            for j in range(corners):
                slot = starts[pieces[voxel, i]]
                while columns[slot] != pieces[voxel, j]:
                    slot += 1
                for p in range(dim):
                    for n in range(size):
                        force = 0.0
                        for q in range(dim):
                            force += elements[voxel, i, p, j, q] * motions[voxel, j, q, n]
                        for m in range(size):
                            blocks[slot, m, n] += force * motions[voxel, i, p, m]


def galerkin_sum(
    pieces: NDArray[np.int32], count: int, size: int, elements: Callable[[slice], tuple[Floats, Floats]]
) -> scipy.sparse.bsr_array:
    """P^T K P over some voxels, whose corners belong to `pieces` [voxel, corner], of `count` with `size` motions each.

    `elements(voxels)` gives their corners' motions [voxel, corner, p, motion] and their stiffness matrices.
    """
    starts = np.arange(0, pieces.size + 1, pieces.shape[1])
    touching = scipy.sparse.csr_array((np.ones(pieces.size, bool), pieces.ravel(), starts), (len(pieces), count))
    pattern = (touching.T @ touching).tocsr()
    blocks = np.zeros((pattern.nnz, size, size))
    starts, columns = pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64)
    for part in (slice(at, at + _CHUNK) for at in range(0, len(pieces), _CHUNK)):
        _assemble(pieces[part], *map(np.ascontiguousarray, elements(part)), starts, columns, blocks)
    return scipy.sparse.bsr_array((blocks, columns, starts), (count * size,) * 2)


def label_pieces(solid: NDArray[np.bool_], block: int) -> tuple[NDArray[np.int32], int]:
    """Number the face-connected pieces of each block from 1, by labelling the image with gaps between its blocks."""
    places = [np.arange(n) + np.arange(n) * max(round(n / block), 1) // n for n in solid.shape]
    spread = np.zeros([place[-1] + 1 for place in places], bool)
    spread[np.ix_(*places)] = solid
    labels, count = scipy.ndimage.label(spread)
    return labels[np.ix_(*places)], count


def _node_owners(layout: Layout, solid: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Each node's piece, from 1; 0 off the solid and on ghosts. Blocks grow until there are few enough pieces."""
    block, most = _SMALLEST_BLOCK, int(np.clip(layout.size // _VOXELS_PER_PIECE, *_MOST_PIECES[layout.dim]))
    block = max(block, int((np.count_nonzero(solid) / most) ** (1 / layout.dim)))
    labels, count = label_pieces(solid, block)
    while count > most and block < max(layout.shape):
        block = max(block + 1, int(block * (count / most) ** (1 / layout.dim)))
        labels, count = label_pieces(solid, block)
    if count > most:  # dust, of which only the largest grains can be helped
        sizes = np.bincount(labels.ravel())
        labels[(sizes <= np.sort(sizes)[-most - 1])[labels] & solid] = count + 1
    owners = layout.zeros(dtype=np.int32)
    layout.voxels(owners)[...] = labels
    nodal = layout.nodal(owners)
    for axis in range(layout.dim):
        np.copyto(nodal, np.roll(nodal, 1, axis), where=nodal == 0)
    return owners


class RigidPieces:
    green, jacobi = 2.0, 0.3

    def __init__(self, scheme: Scheme, diagonal: Floats, slack: float) -> None:
        layout = self._layout = scheme.layout
        owners = _node_owners(layout, layout.voxels(scheme.rows) > 0)
        self._nodes = np.flatnonzero(owners).astype(np.int32)
        _, anchors, pieces = np.unique(owners[self._nodes], return_index=True, return_inverse=True)
        self._pieces, self._count = pieces.astype(np.int32), len(anchors)
        steps = self._layout.coordinates(self._nodes)
        steps -= steps[anchors][self._pieces]
        if not layout.mirrored:  # a piece may own nodes across the seam
            steps = (steps + np.array(layout.shape) // 2) % layout.shape - np.array(layout.shape) // 2
        edges = scheme.grid.steps / np.linalg.norm(scheme.grid.steps, axis=1).max()
        self._arms = steps @ edges  # in double precision, or the motions would not be rigid
        self._matrix, self._slack = self._galerkin(scheme), slack
        self._springs = diagonal[self._nodes] * voxel_matrix(scheme)[0, :, 0].trace() if layout.mirrored else None

    def _galerkin(self, scheme: Scheme) -> scipy.sparse.bsr_array:
        layout, strengths, size = self._layout, scheme.moduli.strengths, math.comb(scheme.dim + 1, 2)
        numbers = layout.zeros(dtype=np.int32)
        numbers[self._nodes] = np.arange(len(self._nodes))
        layout.wrap(numbers)
        offsets = layout.corners
        voxels = np.flatnonzero(scheme.rows)
        # A voxel inside a piece is not strained, unless that piece joins itself round the cell.
        first, last = numbers[voxels], numbers[voxels + offsets[-1]]
        diagonal = (self._arms[last] - self._arms[first]) @ np.linalg.inv(scheme.grid.steps)
        is_strained = np.ptp(diagonal, axis=1) > 1e-6 * abs(diagonal).max(axis=1)
        is_strained |= diagonal[:, 0] <= 0
        for offset in offsets[1:]:
            is_strained |= self._pieces[numbers[voxels + offset]] != self._pieces[first]
        voxels = voxels[is_strained]
        corners, element = numbers[voxels[:, None] + offsets], voxel_matrix(scheme)

        def elements(part: slice) -> tuple[Floats, Floats]:
            matrices = np.multiply.outer(strengths[scheme.rows[voxels[part]]], element)
            return rigid_motions(self._arms[corners[part]]), matrices

        matrix = galerkin_sum(self._pieces[corners], self._count, size, elements)
        # A piece that meets only itself translates freely, and round-off must not pass for a stiffness.
        matrix.data[abs(matrix.data) < 1e-12 * abs(matrix.data).max(initial=0)] = 0
        return matrix

    def restrict(self, forces: Field) -> Floats:
        out = np.zeros((self._count, self._matrix.blocksize[0]))
        _restrict(tuple(forces), self._nodes, self._pieces, self._arms, out)
        return out.ravel()

    def prolong(self, values: Floats, out: Field) -> None:
        _prolong(tuple(out), self._nodes, self._pieces, self._arms, values.reshape(self._count, -1))

    def inverse(self, parity: Parity) -> Inverse:
        matrix = self._matrix
        if self._springs is not None:  # a spring stands for each constraint on the mirror planes
            on_planes, blocks = (
                self._layout.coordinates(self._nodes) % self._layout.shape == 0,
                np.zeros((self._count, *matrix.blocksize)),
            )
            for p in range(self._layout.dim):
                held = on_planes[:, odd_axes(parity, p)].any(axis=1)
                rows = rigid_motions(self._arms[held])[:, p]
                np.add.at(blocks, self._pieces[held], np.einsum("n,ni,nj->nij", self._springs[held], rows, rows))
            matrix = matrix + scipy.sparse.bsr_array((blocks, np.arange(self._count), np.arange(self._count + 1)))
        return factorised(stiffened(matrix, self._slack))
