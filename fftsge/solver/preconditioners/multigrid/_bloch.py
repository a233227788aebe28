"""Multigrid for Bloch waves. It has two levels, since the pieces' equations change with the wavevector.

On a small grid the pieces are the nodes themselves, and the solve is direct.
"""

import itertools
from collections.abc import Callable

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from fftsge._runtime import cached_property
from fftsge.cell import Floats
from fftsge.solver._layout import Complex, Layout
from fftsge.solver.preconditioners.multigrid._coarse import Inverse, factorised
from fftsge.solver.preconditioners.multigrid._cycle import JACOBI_STEPS
from fftsge.solver.preconditioners.multigrid._galerkin import assemble
from fftsge.solver.preconditioners.multigrid._pieces import Pieces, find_pieces, rigid_motions, unit_edges
from fftsge.solver.schemes._elements import VoxelElements

# These keep a factorisation about as cheap as the iterations.
_DIRECT_NODES = {2: 70_000, 3: 1000}
_VOXELS_PER_PIECE, _MOST_PIECES = 200, {2: (20_000, 50_000), 3: (400, 2500)}
_SLACK = 1e-13  # the rigid motions of a piece of one or two nodes are not independent


def _few_pieces(scheme: VoxelElements) -> Pieces:
    """Where a piece has nodes across the seam, the phase parts them from it, so they are another piece."""
    layout, before = scheme.layout, np.inf
    most = np.clip(layout.size // _VOXELS_PER_PIECE, *_MOST_PIECES[layout.dim])
    for block in (3, 4, 5, 6, 8, 11, 16):
        pieces = find_pieces(scheme, block)
        if not most < len(pieces.anchors) < 0.9 * before:  # larger blocks do not help with dust
            break
        before = len(pieces.anchors)
    steps = layout.coordinates(pieces.nodes)
    is_across = 2 * abs(steps - pieces.anchors[pieces.owners]) > layout.shape
    claims = (pieces.owners.astype(np.int64) << layout.dim) + is_across @ 2 ** np.arange(layout.dim)
    _, firsts, owners = np.unique(claims, return_index=True, return_inverse=True)
    arms = (steps - steps[firsts][owners]) @ unit_edges(scheme)
    return Pieces(pieces.nodes, owners.astype(np.uint32), arms, steps[firsts])


def _with_images(pieces: Pieces, layout: Layout) -> tuple[Pieces, NDArray[np.int32]]:
    """With a copy of every node and piece beyond each seam, and the field of their numbers."""
    numbers, count, copies = layout.zeros(dtype=np.int32), len(pieces.nodes), np.arange(2**layout.dim)
    numbers[pieces.nodes] = np.arange(count)
    layout.wrap(numbers)
    for axis in range(layout.dim):
        np.moveaxis(layout.padded(numbers), axis, 0)[-1] += count << layout.dim - 1 - axis
    used = np.unique(numbers)
    owners = pieces.owners[used % count] + used // count * len(pieces.anchors)
    anchors = np.tile(pieces.anchors, (len(copies), 1))
    images = Pieces(pieces.nodes[used % count], owners.astype(np.uint32), pieces.arms[used % count], anchors)
    return images, np.searchsorted(used, numbers).astype(np.int32)


class BlochCorrection:
    """For vectors that hold each component at `nodes`, which are the places in a field that touch solid.

    The pieces' stiffness is assembled once, with their images beyond each seam as unknowns of their own. A wavevector
    then only folds those back with its phases.
    """

    def __init__(self, scheme: VoxelElements, nodes: NDArray[np.intp]) -> None:
        layout, dim, moduli, count = scheme.layout, scheme.dim, scheme.moduli, len(nodes)
        self._scheme, self._is_exact = scheme, count <= _DIRECT_NODES[dim]
        single = Pieces(
            nodes.astype(np.uint32),
            np.arange(count, dtype=np.uint32),
            np.zeros((count, dim)),
            layout.coordinates(nodes),
        )
        pieces = single if self._is_exact else _few_pieces(scheme)
        images, numbers = _with_images(pieces, layout)
        matrix, blocks = assemble(scheme, images, numbers)
        size = dim if self._is_exact else matrix.blocksize[0]
        self._stiffness = scipy.sparse.bsr_array((matrix.data[:, :size, :size], matrix.indices, matrix.indptr)).tocsr()
        motions = rigid_motions(pieces.arms)[..., :size]
        spread = scipy.sparse.bsr_array((motions, pieces.owners, np.arange(count + 1))).tocsr()
        self._spread = spread[np.arange(count * dim).reshape(-1, dim).T.ravel()]
        self._spread.eliminate_zeros()
        np.add.at(blocks, np.searchsorted(nodes, images.nodes[count:]), blocks[count:])
        self._blocks, self._lumped = blocks[:count], scheme.nodal_shares(moduli.beta)[nodes]
        self._mass = self._spread.T @ scipy.sparse.diags_array(np.tile(self._lumped, dim)) @ self._spread
        self._places = np.add.outer(np.arange(dim) * layout.length, nodes).ravel()
        self._inputs, self._outputs = (layout.zeros(2, dim) for _ in range(2))
        self._usual_shift = 1e-2 * moduli.least_shear / moduli.beta.max()  # below the optical bands, as a rule
        self._factor: tuple[Floats, float, Inverse] | None = None

    def _inverse(self, phases: Floats, shift: float) -> tuple[float, Inverse]:
        """With the shift that it really has."""
        shift = float(np.clip(shift, 1e-6 * self._usual_shift, self._usual_shift))
        if self._factor is None or (self._factor[0] != phases).any() or self._factor[1] > 10 * shift:
            self._factor = None  # frees the old factors first
            images = np.exp(1j * np.array(list(itertools.product((0, 1), repeat=len(phases)))) @ phases)
            fold = scipy.sparse.kron(images[:, None], scipy.sparse.eye_array(self._mass.shape[0]), "csr")
            matrix = fold.conj().T @ self._stiffness @ fold + shift * self._mass
            diagonal = matrix.diagonal().real
            matrix += scipy.sparse.diags_array(np.where(diagonal > 0, _SLACK * diagonal, 1 - diagonal))
            self._factor = phases, shift, factorised(matrix)
        return self._factor[1:]

    @cached_property
    def _compliances(self) -> scipy.sparse.csr_array:
        count, dim = self._blocks.shape[:2]
        matrix = scipy.sparse.bsr_array((np.linalg.inv(self._blocks), np.arange(count), np.arange(count + 1))).tocsr()
        order = np.arange(count * dim).reshape(-1, dim).T.ravel()
        return matrix[order][:, order]

    def _rest(self, loads: Complex, u: Complex, phases: Floats, shift: float) -> Complex:
        """loads - (K + shift M) u, for rows of each."""
        rests, layout = loads - u * (shift * np.tile(self._lumped, len(phases))), self._scheme.layout
        inputs, outputs = self._inputs.reshape(2, -1), self._outputs.reshape(2, -1)
        for rest, row in zip(rests, u, strict=True):
            inputs[0, self._places], inputs[1, self._places] = row.real, row.imag
            layout.wrap_with_phases(self._inputs, phases)
            for field, out in zip(self._inputs, self._outputs, strict=True):
                self._scheme.add_open_product(field, out)
            layout.fold_with_phases(self._outputs, phases)
            rest.real -= outputs[0].take(self._places)
            rest.imag -= outputs[1].take(self._places)
            outputs.fill(0)
        return rests

    def __call__(self, residuals: Complex, phases: Floats, shift: float) -> Complex:
        """Roughly (K + shift M)^-1 times each row. `phases` [d] are k . a for each lattice vector."""
        shift, inverse = self._inverse(phases, shift)

        def on_pieces(loads: Complex) -> Complex:
            return np.ascontiguousarray((self._spread @ inverse(self._spread.T @ loads.T)).T)

        def on_nodes(step: float) -> Callable[[Complex], Complex]:
            return lambda loads: (
                step * np.array([self._compliances @ row for row in loads], complex).reshape(loads.shape)
            )

        if self._is_exact:
            return on_pieces(residuals)
        stages = [*map(on_nodes, JACOBI_STEPS), on_pieces, *map(on_nodes, JACOBI_STEPS[::-1])]
        u = stages[0](residuals)
        for stage in stages[1:]:
            u += stage(self._rest(residuals, u, phases, shift))
        return u
