"""Explicit time steps on voxel elements with lumped masses, and the longest step that is sure to be stable."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftsge._runtime import kernel
from fftsge.cell import Cell, Floats
from fftsge.errors import InputError
from fftsge.fourier import run_parallel, share_of
from fftsge.solver import Field, VoxelElements, make_scheme

_MARGIN = 0.95  # right on the limit the fastest mode grows, and just under it that mode is magnified
_FASTER = 2.0  # in omega^2
_BLOCK = 512
_ROUND_OFF = 1e-14  # of a load: a source is not read in the blocks where it is below this


class Lumping(NamedTuple):
    """One cell's nodal densities [*shape], and a step under 2 / omega_max, in the cell's units."""

    density: Floats
    step: float


def lumping(cell: Cell, scheme: str) -> Lumping:
    """omega^2 is at most the largest ratio, over the nodes, of the springs that bound K to the mass.

    A node that only slivers touch would make the step vanish. It gets the mass that keeps it as slow as a whole voxel,
    within a factor, at the expense of all others alike.
    """
    elements = make_scheme(cell, scheme, 1)
    assert isinstance(elements, VoxelElements)
    moduli, size = elements.moduli, elements.layout.size
    stiffness, mass = elements.nodal(elements.nodal_bounds()), elements.nodal_mass
    moving = stiffness > 0
    if not mass[moving].all():
        raise InputError(
            "Expected a positive density wherever there is stiffness, since explicit steps cannot follow a solid "
            "without mass; some of it has none. Give it a density, or make it void."
        )
    if cell.cut_voxels:
        heavy = moduli.in_use & (moduli.beta > 0)
        whole = (elements.largest_eigenvalues()[heavy] / moduli.beta[heavy]).max() * 2**cell.dim * size
        mass = np.maximum(mass, stiffness / (_FASTER * whole))
        mass /= mass.sum()
    density = float(moduli.mean_density or 0)
    fastest = (stiffness[moving] / mass[moving]).max() * moduli.unit / (density * cell.length**2)
    return Lumping(mass * (density * size), _MARGIN * 2 / math.sqrt(fastest))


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

    def __init__(
        self, cell: Cell, name: str, step: float, density: Floats, forces: Sequence[Floats], threads: int | None
    ) -> None:
        self._scheme = scheme = make_scheme(cell, name, threads)
        self._step, self._stiffness_unit = step, scheme.stiffness_unit / cell.length**2
        self._volume = scheme.grid.volume * cell.length**cell.dim
        self._mass = scheme.layout.zeros()
        scheme.nodal(self._mass)[...] = density / scheme.layout.size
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
