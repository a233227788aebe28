"""Explicit time steps on voxel elements with lumped masses, and the longest step that is sure to be stable."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fftsge._runtime import kernel
from fftsge.cell import Cell, Floats, image_of, stored_medium
from fftsge.errors import InputError
from fftsge.fourier import run_parallel, share_of
from fftsge.solver import Field, VoxelElements, make_scheme
from fftsge.waves.resolved._tiling import nodal_means

_MARGIN = 0.95  # right on the limit the fastest mode grows, and just under it that mode is magnified
_BLOCK = 512
_ROUND_OFF = 1e-14  # of a load: a source is not read in the blocks where it is below this


def stable_step(cell: Cell, scheme: str) -> float:
    """A step under 2 / omega_max, in the cell's units.

    A voxel's energy is at most its largest eigenvalue times the squares of its nodal values. So omega^2 is at most the
    largest ratio, over the nodes, of the eigenvalues round a node to its mass, whatever the contrast.
    """
    elements = make_scheme(cell, scheme, 1)
    assert isinstance(elements, VoxelElements)
    moduli, size = elements.moduli, 2**cell.dim * cell.dim
    largest = np.zeros(len(moduli.table))
    for rows in np.array_split(np.flatnonzero(moduli.is_solid), len(largest) // _BLOCK + 1):
        matrices = elements.voxel_matrices(moduli.voigt(moduli.table[rows])).reshape(-1, size, size)
        largest[rows] = np.linalg.eigvalsh(matrices)[:, -1] * (moduli.unit * elements.layout.size / cell.length**2)
    stiffness, density = nodal_means(image_of(cell, largest)), nodal_means(np.asarray(cell.density))
    moving = stiffness > 0
    if not density[moving].all():
        raise InputError(
            "Expected a positive density wherever there is stiffness, since explicit steps cannot follow a solid "
            "without mass; some of it has none. Give it a density, or make it void."
        )
    return _MARGIN * 2 / math.sqrt(2**cell.dim * (stiffness[moving] / density[moving]).max())


@kernel
def _push_and_drift(
    u: Field,
    momentum: Field,
    mobility: Field,
    loads: Field,
    acts: NDArray[np.bool_],
    impulses: Floats,
    start: int,
    stop: int,
) -> None:
    for block in range(start, stop):
        first, last = block * _BLOCK, (block + 1) * _BLOCK
        rates = mobility[first:last]
        for p in range(len(u)):
            positions, momenta = u[p, first:last], momentum[p, first:last]
            for source in range(len(impulses)):
                load, impulse = loads[source, p, first:last], impulses[source]
                for at in range(len(rates) if acts[source, block] else 0):
                    momenta[at] += impulse * load[at]
            for at in range(len(rates)):
                positions[at] += rates[at] * momenta[at]


class Leapfrog:
    """M u'' + K u = sum of amplitudes times `forces`, each [d, *shape] per unit volume, in the cell's units.

    It holds the displacement now and the momentum half a step earlier. Forces and masses are over the cell's volume.
    """

    def __init__(self, cell: Cell, name: str, step: float, forces: Sequence[Floats], threads: int | None) -> None:
        self._scheme = scheme = make_scheme(cell, name, threads)
        self._step, self._stiffness_unit = step, scheme.stiffness_unit / cell.length**2
        self._volume = scheme.grid.volume * cell.length**cell.dim
        self._mass = scheme.nodal_shares(np.asarray(stored_medium(cell).density))
        self._mobility = np.divide(step, self._mass, out=np.zeros_like(self._mass), where=self._mass > 0)
        self._u, self._momentum = scheme.zeros(), scheme.zeros()
        self._loads = scheme.layout.zeros(len(forces), cell.dim)
        for load, force in zip(self._loads, forces, strict=True):
            scheme.nodal(load)[...] = force / scheme.grid.size
        peaks = np.maximum.reduceat(abs(self._loads).max(axis=1), range(0, len(self._mass), _BLOCK), axis=1)
        self._acts = peaks > _ROUND_OFF * peaks.max(axis=1, keepdims=True)

    def start(self, displacement: Floats | None, velocity: Floats | None, amplitudes: Floats) -> None:
        for field, values in ((self._u, displacement), (self._momentum, velocity)):
            self._scheme.nodal(field)[...] = 0 if values is None else values
        self._u *= self._mass > 0
        self._scheme.wrap(self._u)
        self._momentum *= self._mass
        self._momentum -= self._step / 2 * self._net_force(self._u, amplitudes)

    def advance(self, amplitudes: Floats) -> None:
        """One step, under the amplitudes at its start."""
        self._add_elastic(self._u, self._momentum, self._step)
        run_parallel(functools.partial(self._move, self._step * amplitudes), self._scheme.threads)
        self._scheme.wrap(self._u)

    def after(self, delay: float, amplitudes: Floats) -> tuple[Floats, Floats, float]:
        """The displacement, velocity [*shape, d] and energy after `delay`. `amplitudes` are those now and then.

        This short step is not kept: steps of changing length can resonate with the fastest modes.
        """
        momentum = self._momentum + (self._step + delay) / 2 * self._net_force(self._u, amplitudes[0])
        u = self._scheme.zeros()
        u += self._u + delay / self._step * self._mobility * momentum
        self._scheme.wrap(u)
        momentum += delay / 2 * self._net_force(u, amplitudes[1])
        velocity = self._mobility / self._step * momentum
        elastic = self._stiffness_unit * self._scheme.add_product(u, self._scheme.zeros())
        twice_energy = elastic + np.vdot(velocity, momentum)
        u, velocity = (np.stack(list(self._scheme.nodal(field)), axis=-1) for field in (u, velocity))
        return u, velocity, float(twice_energy * self._volume / 2)

    def _move(self, impulses: Floats, thread: int) -> None:
        share = share_of(self._acts.shape[1], thread, self._scheme.threads)
        fields = self._u, self._momentum, self._mobility, self._loads, self._acts
        _push_and_drift(*fields, impulses, share.start, share.stop)

    def _add_elastic(self, u: Field, out: Field, scale: float) -> None:
        self._scheme.add_scaled_product(u, out, -scale * self._stiffness_unit)

    def _net_force(self, u: Field, amplitudes: Floats) -> Field:
        force = self._scheme.zeros()
        self._add_elastic(u, force, 1.0)
        for amplitude, load in zip(amplitudes, self._loads, strict=True):
            force += amplitude * load
        return force
