"""Floquet-Bloch bands of a cell: the reference that a model's dispersion is judged by."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fftsge._runtime import check_memory
from fftsge.cell import Cell, Floats, as_floats, clusters_of, joint_warnings, keeping
from fftsge.errors import InputError, ModelWarning
from fftsge.fourier import single_threaded_blas
from fftsge.images import check_one_network
from fftsge.solver import BlochOperator, Complex, make_scheme
from fftsge.waves._progress import Progress, progress_of
from fftsge.waves.bloch._lobpcg import lowest_modes
from fftsge.waves.box._box import as_number, is_count

_GUARDS = 2  # modes followed above the wanted ones
_SAME_SPAN = 0.8  # the cosine of the widest angle between two sets of modes that count as the same bands
_TOLERATED = 0.05  # the estimated error of a frequency
_ITERATIONS = 5000
_BYTES_AN_UNKNOWN_AND_MODE = 16 * 14


def bloch_frequencies(
    cell: Cell,
    k: ArrayLike,
    bands: int = 6,
    *,
    scheme: str = "auto",
    tol: float = 1e-6,
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Floats:
    """The lowest angular frequencies [..., bands], ascending, of the waves u(x + a) = u(x) exp(i k.a).

    Parameters
    ----------
    cell
        It needs densities. Loose islands are left out, with a warning, as `homogenize` does at order 2.
    k
        Wavevectors [..., d], in radians per unit length. The bands are periodic in k. Each solve starts from the
        last, so list them along a path.
    scheme
        As in `homogenize`. To judge a model, pass the `scheme` of its result.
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
    for message in joint_warnings(cell).values():
        warnings.warn(message, ModelWarning, stacklevel=stacklevel)
    cell = cell.tiled(1)
    check_one_network(found := clusters_of(cell), task)
    if found.clusters == 1:
        return cell
    share = 1 - found.largest_fraction / found.solid_fraction
    message = f"Left out of {task}: {found.clusters - 1} loose pieces, which are {100 * share:.3g} % of the solid."
    warnings.warn(message, ModelWarning, stacklevel=stacklevel)
    cell = keeping(cell, found.largest)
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
        self._operator = pencil = BlochOperator(make_scheme(cell, scheme, threads))
        if bands > pencil.modes:
            raise InputError(f"Expected at most {pencil.modes} bands, which is all that this grid has; got {bands}.")
        self._block = min(max(bands, cell.dim) + _GUARDS, pencil.modes)
        check_memory(
            _BYTES_AN_UNKNOWN_AND_MODE * pencil.unknowns * self._block,
            f"Finding {bands} Bloch bands on {' x '.join(map(str, cell.shape))} voxels",
            "Ask for fewer bands, or downsample the image.",
        )
        self._bands, self._tol, self._cell, self._warned = bands, tol, cell, set[str]()
        self._unit = np.sqrt(pencil.scheme.stiffness_unit / np.mean(np.asarray(cell.density))) / cell.length
        self._random = np.random.default_rng(0)
        self._modes: Complex | None = None

    def __call__(self, k: Floats) -> Floats:
        operator, last = self._operator, self._modes
        known = None if last is None else last * operator.carrier.conj()
        operator.set_wavevector(k * self._cell.length)
        with single_threaded_blas():
            squares, modes = self._cold() if known is None else self._warm(known * operator.carrier)
            self._modes = modes[: self._block]
            self._warn(modes[: self._bands])
        if not operator.phases.any():
            squares[: len(k)] = 0  # the translations, free of round-off
        return self._unit * np.sqrt(squares)

    def _lowest(self, known: Complex, fresh: int, block: int) -> tuple[Floats, Complex]:
        start = np.concatenate([known, self._operator.smooth_noise(fresh, self._random)])
        return lowest_modes(self._operator, start, self._bands, block, self._tol, self._iterations)

    def _cold(self) -> tuple[Floats, Complex]:
        return self._lowest(self._operator.translations(), self._block, self._block)

    def _warm(self, known: Complex) -> tuple[Floats, Complex]:
        """A band that comes down from above may have no part in the known modes, so a random vector looks for it.

        If that finds one there may be more, and the search is repeated until no band drops.
        """
        block = min(self._block + 1, self._operator.modes)
        squares, modes = self._lowest(known, 1, block)
        spans = (np.linalg.qr(vectors.T)[0] for vectors in (known, modes[: self._bands]))
        is_complete = np.linalg.svd(next(spans).conj().T @ next(spans), compute_uv=False).min() > _SAME_SPAN
        while not is_complete:
            before, (squares, modes) = squares, self._lowest(modes[: self._block], 1, block)
            is_complete = np.all(squares >= before * (1 - 10 * self._tol**2) - 1e-12 * before[-1])
        return squares, modes

    def _warn(self, modes: Complex) -> None:
        locking, coarseness = np.max([self._operator.errors(mode) for mode in modes], axis=0)
        for error, cause, remedy in (
            (locking, "plain voxel elements lock on this cell", 'Use scheme="enhanced"'),
            (coarseness, "their modes vary within a few voxels", "Use a finer image, or fewer bands"),
        ):
            if error > _TOLERATED and cause not in self._warned:
                self._warned.add(cause)
                message = f"Some Bloch bands are an estimated {100 * error:.0f} % too high, since {cause}. {remedy}."
                warnings.warn(message, ModelWarning, stacklevel=4)
