"""Transient waves in the microstructure itself: the reference that a model's transient is judged by."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fftsge._runtime import check_memory
from fftsge.cell import Cell
from fftsge.errors import InputError, ModelWarning
from fftsge.solver import chosen_scheme
from fftsge.waves._progress import Progress, progress_of
from fftsge.waves.bloch._bands import vibrating_part
from fftsge.waves.box._box import Box, as_field, as_number, as_times
from fftsge.waves.box._sources import Source, as_sources
from fftsge.waves.resolved._leapfrog import Leapfrog, lumping
from fftsge.waves.resolved._tiling import Tiling

_BATCH = 64  # steps whose signals are evaluated together
_MANY_STEPS = 1e6


@dataclass(frozen=True, eq=False)
class ResolvedState:
    """The `displacement` and `velocity` [*nodes, d] at `time`, on the voxels' lower corners, which are `box.points`.

    They are zero away from the `solid` [*nodes] voxels. `mean` [*shape, d] is the macroscopic displacement <w u> on
    the caller's box, which a model's state approximates. `energy` is that of the whole box, and `step` the time step.
    """

    time: float
    displacement: np.ndarray
    velocity: np.ndarray
    energy: float
    mean: np.ndarray
    solid: np.ndarray
    box: Box
    step: float

    def __repr__(self) -> str:
        voxels = " x ".join(map(str, self.box.shape))
        return f"ResolvedState at t = {self.time:.4g}: {voxels} voxels, energy {self.energy:.4g}"


def propagate_resolved(
    cell: Cell,
    box: Box,
    times: ArrayLike,
    displacement: ArrayLike | None = None,
    velocity: ArrayLike | None = None,
    source: Source | Iterable[Source] | None = None,
    *,
    weight: str = "solid",
    scheme: str = "auto",
    step: float | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Iterator[ResolvedState]:
    """`propagate` without a model: `cell` is tiled to fill `box`, and every voxel is stepped explicitly in time.

    Parameters
    ----------
    box
        It must hold whole cells, as `Box(shape, lattice=40 * cell.lattice)` does. The initial data and the sources'
        forces, each [*shape, d], are interpolated from its points to the voxels.
    weight
        As in `homogenize`: whether the force acts evenly on the "solid", or in proportion to "mass".
    scheme
        As in `homogenize`, but not "spectral".
    step
        By default nearly the longest time step that is sure to be stable. A shorter one is more accurate.
    progress
        True shows a bar on stderr. A function is called with the steps done and their total.
    """
    cell = vibrating_part(cell, "the resolved run", stacklevel=3)
    if (scheme := chosen_scheme(cell, scheme)) == "spectral":
        raise InputError('Expected voxel elements for the resolved run; got scheme="spectral". Use "auto".')
    tiling, instants, sources = Tiling(cell, box, weight), as_times(times), as_sources(source, box)
    initial = [
        None if given is None else as_field(given, box, f"the initial {name}")
        for name, given in (("displacement", displacement), ("velocity", velocity))
    ]
    check_memory(
        8 * (cell.dim * (11 + len(sources)) + 3) * math.prod(tiling.nodes.shape),
        f"A resolved run on {' x '.join(map(str, tiling.nodes.shape))} voxels",
        "Take a box of fewer cells, or a cell of fewer voxels.",
    )
    lumped = lumping(cell, scheme)
    dt = _checked_step(step, lumped.step, instants.max(initial=0))

    def amplitudes(at: ArrayLike) -> np.ndarray:
        return np.array([each.amplitude(at) for each in sources]).reshape(len(sources), np.size(at)).T

    tiled = cell.tiled(tiling.counts.tolist())
    forces = [tiling.weighted(tiling.at_nodes(each.force)) for each in sources]
    motion = Leapfrog(tiled, scheme, dt, np.tile(lumped.density, tiling.counts), forces, threads)
    start = [None if field is None else tiling.at_nodes(field) for field in initial]
    motion.start(start[0], start[1], amplitudes([0.0])[0])

    def states() -> Iterator[ResolvedState]:
        stops = [0, *(int(time // dt) for time in instants)]
        with progress_of("Time steps", stops[-1], progress) as advance:
            for time, (done, stop) in zip(instants.tolist(), itertools.pairwise(stops), strict=True):
                for first in range(done, stop, _BATCH):
                    last = min(first + _BATCH, stop)
                    for row in amplitudes(dt * np.arange(first, last)):
                        motion.advance(row)
                    advance(last)
                u, v, energy = motion.after(time - stop * dt, amplitudes([stop * dt, time]))
                yield ResolvedState(time, u, v, energy, tiling.mean(u), tiled.solid, tiling.nodes, dt)

    return states()


def _checked_step(given: float | None, stable: float, duration: float) -> float:
    step = stable if given is None else as_number(given, "the step", positive=True)
    if step > stable:
        raise InputError(f"Expected a step of at most {stable:.4g}, which is stable; got {step:.4g}. Leave it out.")
    if duration > _MANY_STEPS * step:
        warnings.warn(
            f"The resolved run needs {duration / step:.2g} steps of {step:.3g}. The phase with the fastest waves "
            "sets the step: make a nearly massless one VOID, and check the unit of the times.",
            ModelWarning,
            stacklevel=3,
        )
    return step
