"""The shape functions of a grid four times coarser, whose equations a multigrid cycle solves."""

import itertools
import math

import numpy as np
import scipy.sparse

from fftsge._runtime import kernel
from fftsge.cell import Floats
from fftsge.solver._layout import Field, Integers, Parity, odd_axes
from fftsge.solver.preconditioners.coarse._multigrid import Axis, coarsened, v_cycle
from fftsge.solver.preconditioners.coarse._space import Inverse, stiffened
from fftsge.solver.schemes._scheme import Scheme

_COARSENING = 4


@kernel
def _transfer(fine: Floats, coarse: Floats, low: Integers, high: Integers, weight: Floats, to_fine: bool) -> None:
    """Interpolate along the middle axis, or apply the transpose, and add."""
    for outer in range(fine.shape[0]):
        for node in range(fine.shape[1]):
            a, b, t = low[node], high[node], weight[node]
            if to_fine:
                for at in range(fine.shape[2]):
                    fine[outer, node, at] += (1 - t) * coarse[outer, a, at] + t * coarse[outer, b, at]
            else:
                for at in range(fine.shape[2]):
                    coarse[outer, a, at] += (1 - t) * fine[outer, node, at]
                for at in range(fine.shape[2]):
                    coarse[outer, b, at] += t * fine[outer, node, at]


class CoarseGrid:
    green, jacobi = 0.3, 0.7

    def __init__(self, scheme: Scheme, slack: float) -> None:
        self._layout, self._slack = scheme.layout, slack
        self._axes = [coarsened(count, _COARSENING, not self._layout.mirrored) for count in self._layout.shape]
        self._sizes = [axis.size for axis in self._axes]
        moduli = scheme.local_moduli(scheme.moduli.reference) / self._layout.size
        self._matrix = self._galerkin(scheme.moduli.strengths[self._layout.voxels(scheme.rows)], moduli)

    def _galerkin(self, strengths: Floats, moduli: Floats) -> scipy.sparse.csr_array:
        dim, nodes = strengths.ndim, math.prod(self._sizes)
        stencils = np.empty((dim * dim, *self._sizes, *[3] * dim))
        for stencil, (a, b) in zip(stencils, itertools.product(range(dim), repeat=2), strict=True):
            values = strengths
            for axis, count in enumerate(strengths.shape):  # each product moves its axis to the end
                values = (self._axes[axis].integrals[a == axis, b == axis] @ values.reshape(count, -1)).T
            values = values.reshape([count for size in self._sizes for count in (size, 3)])
            stencil[...] = values.transpose(*range(0, 2 * dim, 2), *range(1, 2 * dim, 2))
        blocks = np.tensordot(stencils.reshape(dim * dim, -1), moduli.reshape(-1, dim, dim), (0, 0))
        numbers = np.arange(nodes, dtype=np.int32).reshape(self._sizes)
        shifts = itertools.product((1, 0, -1), repeat=dim)
        columns = np.stack([np.roll(numbers, shift, range(dim)) for shift in shifts], axis=-1)
        starts = np.arange(nodes + 1, dtype=np.int32) * 3**dim
        return scipy.sparse.bsr_array((blocks, columns.ravel(), starts), (nodes * dim,) * 2).tocsr()

    def _stages(self, field: Field, coarse: Floats) -> list[tuple[Floats, Floats, Axis]]:
        """For one component, the finer and the coarser array of the transfer along each axis."""
        layout, sizes = self._layout, self._sizes
        padded = [count + 1 for count in layout.shape]
        layers = np.zeros((1, sizes[0], layout.layer))
        stages = [(field[: padded[0] * layout.layer].reshape(1, padded[0], -1), layers, self._axes[0])]
        fine = layers[0, :, : math.prod(padded[1:])]
        for axis in range(1, layout.dim):
            fine = fine.reshape(math.prod(sizes[:axis]), padded[axis], -1)
            shape = len(fine), sizes[axis], fine.shape[2]
            coarser = coarse.reshape(shape) if axis == layout.dim - 1 else np.zeros(shape)
            stages.append((fine, coarser, self._axes[axis]))
            fine = coarser
        return stages

    def restrict(self, forces: Field) -> Floats:
        out = np.zeros((len(forces), math.prod(self._sizes)))
        for part, coarse in zip(forces, out, strict=True):
            for fine, coarser, axis in self._stages(part, coarse):
                _transfer(fine, coarser, axis.low, axis.high, axis.weight, False)
        return out.T.ravel()

    def prolong(self, values: Floats, out: Field) -> None:
        for part, coarse in zip(out, values.reshape(-1, len(out)).T.copy(), strict=True):
            for fine, coarser, axis in reversed(self._stages(part, coarse)):
                _transfer(fine, coarser, axis.low, axis.high, axis.weight, True)

    def inverse(self, parity: Parity) -> Inverse:
        matrix, layout = stiffened(self._matrix, self._slack), self._layout
        if layout.mirrored:  # a stiff spring stands for each constraint on the mirror planes
            on_planes = np.indices(self._sizes).reshape(layout.dim, -1).T % (np.array(self._sizes) - 1) == 0
            held = np.stack([on_planes[:, odd_axes(parity, p)].any(axis=1) for p in range(layout.dim)], axis=1)
            free = scipy.sparse.diags_array(1.0 - held.ravel())
            matrix = (free @ matrix @ free + scipy.sparse.diags_array(matrix.diagonal() * held.ravel())).tocsr()
        is_free = bool(layout.translations(parity))
        return v_cycle(matrix, [axis.cells for axis in self._axes], not layout.mirrored, is_free)
