"""Floquet-Bloch bands of a cell: the reference that a model's dispersion is judged by."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fftsge._system import check_memory
from fftsge.cell._cell import Cell
from fftsge.cell._materials import as_floats
from fftsge.errors import InputError, ModelWarning
from fftsge.fourier._threads import single_threaded_blas
from fftsge.images._connectivity import connectivity
from fftsge.waves._bloch_lobpcg import Complex, Floats, dots, lowest_modes
from fftsge.waves._bloch_pencil import BlochPencil
from fftsge.waves._bloch_progress import Progress, progress_of
from fftsge.waves._box import as_number, is_count

_GUARDS = 2  # modes followed above the wanted ones
_NOISE = 1e-3
_ITERATIONS = 5000
_BYTES_AN_UNKNOWN_AND_MODE = 16 * 14


def bloch_frequencies(
    cell: Cell,
    k: ArrayLike,
    bands: int = 6,
    *,
    scheme: str = "fe",
    tol: float = 1e-6,
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Floats:
    """The lowest angular frequencies [..., bands], ascending, of the waves p(x) exp(i k.x) with p periodic.

    Parameters
    ----------
    cell
        It needs densities. Loose islands are left out, with a warning, as `homogenize` does at order 2.
    k
        Wavevectors [..., d], in radians per unit length. They are most accurate inside the first Brillouin zone. Each
        solve starts from the last, so list them along a path.
    scheme
        "fe" or "spectral". A model is the exact long-wave expansion of the bands of the scheme that made it.
    tol
        The relative residual of each mode. The error of a frequency is about its square.
    progress
        True shows a bar on stderr. A function is called with the wavevectors done and their total.
    """
    solve = BlochSolver(cell, bands, scheme=scheme, tol=tol, max_iterations=max_iterations, threads=threads)
    wavevectors = as_floats(k, "the wavevectors k")
    if wavevectors.shape[-1:] != (cell.dim,):
        raise InputError(f"Expected wavevectors k of shape [..., {cell.dim}]; got {wavevectors.shape}.")
    frequencies = np.empty((*wavevectors.shape[:-1], bands))
    with progress_of("Bloch waves", wavevectors.size // cell.dim, progress) as advance:
        for done, index in enumerate(np.ndindex(wavevectors.shape[:-1]), 1):
            frequencies[index] = solve(wavevectors[index])
            advance(done)
    return frequencies


def vibrating_part(cell: Cell, task: str, stacklevel: int) -> Cell:
    """The cell's largest cluster, with every voxel stored, after checking that it has a mass."""
    if not isinstance(cell, Cell):
        raise InputError(f"Expected a Cell for {task}; got {type(cell).__name__}. Of a result, pass its .cell.")
    if not cell.has_density:
        raise InputError(f"Expected a cell with densities for {task}; it has none. Give each solid phase a density.")
    cell = cell.tiled(1)
    found = connectivity(cell.solid)
    if found.clusters == 1:
        return cell
    share = 1 - found.largest_fraction / found.solid_fraction
    message = f"Left out of {task}: {found.clusters - 1} loose pieces, which are {100 * share:.3g} % of the solid."
    warnings.warn(message, ModelWarning, stacklevel=stacklevel)
    cell = cell._keeping(found.largest)
    if not np.any(cell.density):
        raise InputError("Expected some mass in the largest cluster of solid; its density is 0. Check the densities.")
    return cell


def _check_count(name: str, value: object) -> None:
    if not is_count(value):
        raise InputError(f"Expected {name} to be a whole number from 1; got {value!r}.")


class BlochSolver:
    """The bands at one wavevector after another, each started from the modes of the last."""

    def __init__(
        self, cell: Cell, bands: int, *, scheme: str, tol: float, max_iterations: int | None, threads: int | None
    ) -> None:
        self._iterations = _ITERATIONS if max_iterations is None else max_iterations
        _check_count("bands", bands)
        _check_count("max_iterations", self._iterations)
        if not 0 < as_number(tol, "tol") < 1:
            raise InputError(f"Expected tol to be a number between 0 and 1, such as 1e-6; got {tol!r}.")
        cell = vibrating_part(cell, "the Bloch bands", stacklevel=4)
        self._pencil = pencil = BlochPencil(cell, scheme, threads)
        if bands > pencil.modes:
            raise InputError(f"Expected at most {pencil.modes} bands, which is all that this grid has; got {bands}.")
        self._block = min(max(bands, cell.dim) + _GUARDS, pencil.modes)
        check_memory(
            _BYTES_AN_UNKNOWN_AND_MODE * pencil.unknowns * self._block,
            f"Finding {bands} Bloch bands on {' x '.join(map(str, cell.shape))} voxels",
            "Ask for fewer bands, or downsample the image.",
        )
        self._bands, self._tol, self._length = bands, tol, cell.length
        self._random = np.random.default_rng(0)
        self._modes: Complex | None = None

    def __call__(self, k: Floats) -> Floats:
        self._pencil.set_wavevector(k * self._length)
        with single_threaded_blas():
            squares, self._modes = lowest_modes(
                self._pencil, self._start(), self._bands, self._block, self._tol, self._iterations
            )
        if not k.any():
            squares[: len(k)] = 0  # the translations, free of round-off
        return self._pencil.frequency_unit * np.sqrt(squares)

    def _start(self) -> Complex:
        start = self._pencil.smooth_noise(self._block, self._random)
        if self._modes is not None:
            # Along a line of symmetry, a band that comes down from above has no part in the last modes but this noise.
            last = self._modes[: self._block]
            start[: len(last)] = last / np.sqrt(dots(last, last))[:, None] + _NOISE * start[: len(last)]
        return np.concatenate([self._pencil.translations(), start])
