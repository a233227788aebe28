"""How far a model's dispersion can be trusted: its error against the Bloch bands of its cell."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fftsge.cell import Cell, Floats, as_floats
from fftsge.errors import InputError
from fftsge.model import Model
from fftsge.waves._progress import Progress, progress_of
from fftsge.waves.bloch._bands import BlochSolver, bloch_frequencies
from fftsge.waves.bloch._paths import zone_radius
from fftsge.waves.box._box import as_number

_SAMPLES = 8  # along each ray, before the first miss is narrowed down
_PRECISION = 1e-3  # of a limit, relative
_LONGEST_WAVE = 1e-4  # k l


@dataclass(frozen=True, eq=False)
class Validity:
    """Along each of the unit vectors `directions[m, d]`, the model is within `error` up to k l = `limits[m]`.

    `at_zone_edge[m]` marks the directions in which it holds right up to the edge of the first Brillouin zone.
    """

    error: float
    directions: Floats
    limits: Floats
    at_zone_edge: np.ndarray

    @property
    def kl(self) -> float:
        """The largest k l up to which the model holds in every direction."""
        return float(self.limits.min())

    @property
    def wavelength(self) -> float:
        """The shortest wavelength that the model describes, in cell lengths."""
        return 2 * math.pi / self.kl

    def __repr__(self) -> str:
        worst = self.limits.argmin()
        along = ", ".join(f"{x:.3g}" for x in self.directions[worst].round(6) + 0)
        where = "the edge of the zone" if self.at_zone_edge[worst] else "worst"
        return (
            f"Within {100 * self.error:g} % of the Bloch bands up to k l = {self.kl:.3g}, "
            f"a wavelength of {self.wavelength:.3g} cells ({where} along {along})"
        )


@overload
def dispersion_errors(
    models: Model, cell: Cell, kl: ArrayLike, *, directions: ArrayLike | None = None, **options: Any
) -> Floats: ...
@overload
def dispersion_errors(
    models: Mapping[str, Model], cell: Cell, kl: ArrayLike, *, directions: ArrayLike | None = None, **options: Any
) -> dict[str, Floats]: ...
def dispersion_errors(
    models: Model | Mapping[str, Model],
    cell: Cell,
    kl: ArrayLike,
    *,
    directions: ArrayLike | None = None,
    **options: Any,
) -> Floats | dict[str, Floats]:
    """|omega_model / omega_Bloch - 1| of the d lowest branches, [direction, kl, d]; NaN where the model's is not real.

    `kl` lists wavenumbers times the cell length, and `directions` is as in `validity_range`. A dict of models gives
    a dict of errors from one set of Bloch solves. `options` go to `bloch_frequencies`.
    """
    if not isinstance(models, Mapping):
        return dispersion_errors({"": models}, cell, kl, directions=directions, **options)[""]
    for model in models.values():
        _check_pair(model, cell)
    sizes = np.atleast_1d(as_floats(kl, "kl"))
    if sizes.ndim != 1 or not np.all(sizes > 0):
        raise InputError(f"Expected kl to be a list of positive wavenumbers times the cell length; got {kl!r:.80}.")
    k = _unit_vectors(directions, cell.dim)[:, None] * sizes[:, None] / cell.length
    exact = bloch_frequencies(cell, k, cell.dim, **options)
    return {name: abs(model.frequencies(k) / exact - 1) for name, model in models.items()}


def validity_range(
    model: Model,
    cell: Cell,
    error: float = 0.01,
    *,
    directions: ArrayLike | None = None,
    scheme: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Validity:
    """The largest k l up to which all d frequencies of `model` stay within a relative `error` of the Bloch bands.

    `directions` is [m, d] or [d]. By default they are 15 degrees apart in 2D, and the cube's 13 axes of symmetry in
    3D. The other options are those of `bloch_frequencies`; `tol` is by default just fine enough for `error`.
    """
    _check_pair(model, cell)
    if not 1e-9 <= as_number(error, "the error") < 1:
        raise InputError(f"Expected a relative error from 1e-9 to under 1, such as 0.01 for 1 %; got {error!r}.")
    rays = _unit_vectors(directions, cell.dim)
    tol = 3e-3 * math.sqrt(error) if tol is None else tol
    solve = BlochSolver(cell, cell.dim, scheme=scheme, tol=tol, max_iterations=max_iterations, threads=threads)

    def excess(ray: Floats, kl: float) -> float:
        k = ray * kl / cell.length
        worst = abs(model.frequencies(k) / solve(k) - 1).max()
        return math.log(np.clip(np.nan_to_num(worst, nan=1.0), 1e-16, 1) / error)

    edges = zone_radius(cell.lattice, rays) * cell.length
    limits = np.empty(len(rays))
    with progress_of("Directions", len(rays), progress) as advance:
        for index, (ray, edge) in enumerate(zip(rays, edges, strict=True)):
            solve.expect(np.outer(np.linspace(0, edge, 2 * _SAMPLES), ray) / cell.length)
            limits[index] = _first_root(functools.partial(excess, ray), edge)
            advance(index + 1)
    return Validity(float(error), rays, limits, limits == edges)


def _first_root(excess: Callable[[float], float], edge: float) -> float:
    """The k l at which `excess` first turns positive, or `edge`. It is nearly linear in log(k l)."""
    from scipy.optimize import brentq

    at_log = functools.cache(lambda log_kl: excess(math.exp(log_kl)))
    samples = np.log(edge * np.arange(1, _SAMPLES + 1) / _SAMPLES)
    miss = next((index for index, sample in enumerate(samples) if at_log(sample) > 0), None)
    if miss is None:
        return edge
    low, high = samples[max(miss - 1, 0)], samples[miss]
    while at_log(low) > 0:
        if low < math.log(_LONGEST_WAVE):
            raise InputError(
                "The model misses the Bloch bands by more than the error allowed, even for the longest waves. "
                "Pass the cell and the scheme that it was made from, or homogenize with a smaller tol."
            )
        low, high = low - math.log(4), low
    return math.exp(brentq(at_log, low, high, xtol=_PRECISION))


def _check_pair(model: Model, cell: Cell) -> None:
    if not isinstance(model, Model) or not isinstance(cell, Cell):
        raise InputError(
            f"Expected a Model and a Cell; got {type(model).__name__} and {type(cell).__name__}. "
            "Pass result.model() and result.cell."
        )
    if len(model.C) != cell.dim:
        raise InputError(f"Expected the cell of this {len(model.C)}D model; got a {cell.dim}D one.")
    model.frequencies(np.zeros(cell.dim))  # a model with no waves refuses now, not after the Bloch solves


def _unit_vectors(directions: ArrayLike | None, dim: int) -> Floats:
    if directions is None and dim == 2:
        angles = np.radians(np.arange(0, 180, 15))
        directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    elif directions is None:
        directions = [steps for steps in itertools.product((1, 0, -1), repeat=3) if steps > (0, 0, 0)]
    vectors = np.atleast_2d(as_floats(directions, "directions"))
    if vectors.shape[1:] != (dim,) or not len(vectors) or not vectors.any(axis=1).all():
        raise InputError(f"Expected directions to be nonzero vectors, [m, {dim}] or [{dim}]; got {directions!r:.80}.")
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
