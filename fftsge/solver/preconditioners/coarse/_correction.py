"""The two terms that join the Green operator: a coarse solve and a Jacobi step."""

import functools

import numpy as np
import scipy.sparse

from fftsge._runtime import kernel
from fftsge.cell import Cell
from fftsge.fourier import run_parallel, share_of
from fftsge.solver._layout import Field, Parity
from fftsge.solver.preconditioners.coarse._grid import CoarseGrid
from fftsge.solver.preconditioners.coarse._multigrid import smoother
from fftsge.solver.preconditioners.coarse._pieces import RigidPieces
from fftsge.solver.preconditioners.coarse._space import Inverse, Space, voxel_matrix
from fftsge.solver.preconditioners.green._bases import Singles
from fftsge.solver.schemes._making import make_scheme
from fftsge.solver.schemes._scheme import Scheme

_POROUS_CONTRAST = 1e3  # the most, within the solid, at which its pieces still move as rigid bodies


@kernel
def _jacobi_energy(forces: Field, compliance: Singles) -> float:
    total = 0.0
    for at in range(len(forces)):
        total += forces[at] * forces[at] * compliance[at]
    return total


@kernel
def _jacobi_step(forces: Field, compliance: Singles, out: Field, scale: float) -> None:
    for at in range(len(forces)):
        out[at] += scale * forces[at] * compliance[at]


class Correction:
    """Like `Green`, it absorbs a residual and then adds its answer to the search direction."""

    def __init__(self, scheme: Scheme, tol: float) -> None:
        self._layout, self._threads, moduli = scheme.layout, scheme.threads, scheme.moduli
        diagonal = self._layout.nodal_sums(moduli.strengths[scheme.rows])
        # Voids allow loose parts and hinges. The slack must keep their round-off, 1e-16 / sqrt(slack), below tol.
        slack = float(np.clip((1e-14 / tol) ** 2, 1e-9, 1e-2)) if moduli.has_voids else 1e-13
        self._space: Space
        if moduli.has_voids and moduli.contrast < _POROUS_CONTRAST:
            self._space = RigidPieces(scheme, diagonal, slack)
        else:
            self._space = CoarseGrid(scheme, slack)
        self.green_share = self._space.green / float(moduli.strengths[moduli.in_use].max())
        self._compliance = np.zeros(len(diagonal), np.float32)
        np.divide(1, np.maximum(diagonal, 1e-30), out=self._compliance, where=diagonal > 0)
        self._scales = self._space.jacobi / np.einsum("ipip->p", voxel_matrix(scheme)) * 2**scheme.dim
        self._inverse: tuple[Parity, Inverse] | None = None

    def prepare(self, parity: Parity) -> None:
        """Factorise. A mirrored cell needs that for each parity."""
        parity = parity if self._layout.mirrored else ()
        if self._inverse is None or self._inverse[0] != parity:
            self._inverse = None  # frees the old factors first
            self._inverse = parity, self._space.inverse(parity)

    def _share(self, thread: int) -> slice:
        share = share_of(self._layout.length, thread, self._threads)
        return slice(share.start, share.stop)

    def absorb(self, forces: Field) -> float:
        """What the correction adds to r . G r."""
        assert self._inverse is not None

        def energy(thread: int) -> float:
            part = self._share(thread)
            return self._scales @ [_jacobi_energy(force[part], self._compliance[part]) for force in forces]

        load = self._space.restrict(forces)
        self._response = self._inverse[1](load)
        return float(load @ self._response + sum(run_parallel(energy, self._threads)))

    def add_to(self, direction: Field, forces: Field) -> None:
        def step(thread: int) -> None:
            part = self._share(thread)
            for force, out, scale in zip(forces, direction, self._scales, strict=True):
                _jacobi_step(force[part], self._compliance[part], out[part], scale)

        run_parallel(step, self._threads)
        self._space.prolong(self._response, direction)


@functools.cache
def rehearse(dim: int) -> None:
    """Compile every kernel of this package now, so that no later call of a loop stalls."""
    smoother(scipy.sparse.eye_array(1, format="csr"))(np.ones(1), np.ones(1), True)
    for corner in (0, 1):
        young = np.ones((5,) * dim)
        young.flat[0] = corner
        scheme = make_scheme(Cell.from_fields(young=young, poisson=0), "fe", 1)
        correction = Correction(scheme, 1e-6)
        correction.prepare(())
        correction.absorb(scheme.zeros())
        correction.add_to(scheme.zeros(), scheme.zeros())
