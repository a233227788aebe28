"""The multigrid preconditioner, fused with the updates of the iteration."""

import math

import numpy as np

from fftsge.fourier import run_parallel, share_of
from fftsge.solver._layout import Field, Parity
from fftsge.solver.codegen._compile import vector_kernel
from fftsge.solver.codegen._node_kernels import relax_nodes, turn_direction
from fftsge.solver.preconditioners.multigrid._coarse import padded_width
from fftsge.solver.preconditioners.multigrid._hierarchy import Hierarchy
from fftsge.solver.preconditioners.multigrid._pieces import prolong, restrict
from fftsge.solver.schemes._scheme import Scheme

_LEAST = 1 / 15  # two Jacobi steps of Chebyshev's lengths damp the eigenvalues from this to 1
JACOBI_STEPS = tuple(2 / (1 + _LEAST + side * (1 - _LEAST) * math.sqrt(0.5)) for side in (1, -1))
_OVERSHOOT = 1.4  # rigid pieces are too stiff


class Multigrid:
    """Like `Green`, it absorbs a residual and then adds its answer to the search direction."""

    def __init__(self, scheme: Scheme, hierarchy: Hierarchy, parity: Parity) -> None:
        self._scheme, self._layout, self._hierarchy, self._parity = scheme, hierarchy.layout, hierarchy, parity
        self._coarse, self._response = (
            hierarchy.coarse(parity),
            self._layout.zeros(scheme.dim, dtype=hierarchy.arms.dtype),
        )
        shares = (share_of(len(hierarchy.starts), thread, scheme.threads) for thread in range(scheme.threads))
        self._spans = [np.array([share.start, share.stop]) for share in shares]

    def _relax(self, is_first: bool, weight: float, step: float, forces: Field, product: Field) -> float:
        hierarchy, relax = self._hierarchy, vector_kernel(relax_nodes, self._layout.dim, is_first)
        numbers = np.zeros((len(self._spans), 3, hierarchy.compliances.shape[2]), forces.dtype)
        numbers[:, 0], numbers[:, 1] = weight, step
        fields = hierarchy.starts, hierarchy.compliances, forces, product, self._response
        run_parallel(lambda thread: relax(self._spans[thread], numbers[thread], *fields), len(self._spans))
        return float(numbers[:, 2].sum(dtype=float))

    def _multiply(self, product: Field) -> None:
        self._layout.wrap(self._response)
        self._scheme.add_open_product(self._response, product)
        self._layout.fold(product)
        self._layout.constrain(product, self._parity)

    def absorb(self, forces: Field, step: float, product: Field) -> float:
        """forces -= step * product, which is then cleared. Returns a cheap norm of these forces."""
        self._layout.constrain(product, self._parity)
        return math.sqrt(max(self._relax(True, JACOBI_STEPS[0], step, forces, product), 1e-300))

    def respond(self, forces: Field, product: Field) -> float:
        """Finish the cycle on the last forces, and return their work on its answer."""
        hierarchy = self._hierarchy
        self._multiply(product)
        self._relax(False, JACOBI_STEPS[1], 0, forces, product)
        self._multiply(product)
        nodes, dtype = (hierarchy.nodes, hierarchy.owners, hierarchy.arms), hierarchy.coarse_type
        load = np.zeros((hierarchy.count, padded_width(hierarchy.compliances.shape[1], dtype)), dtype)
        restrict(tuple(forces), tuple(product), *nodes, load)
        prolong(tuple(self._response), *nodes, self._coarse(load) * _OVERSHOOT)
        self._layout.constrain(self._response, self._parity)
        for weight in JACOBI_STEPS[::-1]:
            self._multiply(product)
            energy = self._relax(False, weight, 0, forces, product)
        return energy

    def advance(self, solution: Field, step: float, direction: Field, keep: float) -> None:
        """solution += step * direction, then direction = keep * direction + the answer."""
        lanes, starts = (0,) * self._hierarchy.compliances.shape[2], self._hierarchy.starts

        def turn(thread: int) -> None:
            turn_direction(starts[slice(*self._spans[thread])], lanes, solution, step, direction, keep, self._response)

        run_parallel(turn, len(self._spans))
