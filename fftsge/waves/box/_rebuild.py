"""The displacement and stress inside the microstructure, from a macroscopic field and the cell functions."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fftsge._runtime import check_memory
from fftsge.cell import Cell
from fftsge.errors import InputError
from fftsge.fourier import fftn, rfftn
from fftsge.homogenization import CellFunctions, Result
from fftsge.waves.box._box import Box, as_field, as_number, as_vector, check_box, is_count
from fftsge.waves.box._operators import Spectrum
from fftsge.waves.box._window import Window


class _Moving(Protocol):
    """A state of a transient, from a run or from a file."""

    @property
    def displacement(self) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Microfield:
    """A window of whole cells, with the voxel grid `box` moved to `origin` [d].

    `displacement` [*shape, d] is at `points`. `stress` [*shape, d, d] is the mean over each voxel, and `solid`
    [*shape] marks the voxels that hold material. Both fields are zero in voids.
    """

    box: Box
    origin: np.ndarray
    displacement: np.ndarray
    stress: np.ndarray
    solid: np.ndarray

    @property
    def points(self) -> np.ndarray:
        """The coordinates [*shape, d] of each voxel's lower corner, or of its centre in the spectral scheme."""
        return self.box.points + self.origin

    def __repr__(self) -> str:
        return f"Microfield: {' x '.join(map(str, self.box.shape))} voxels from {self.origin.tolist()}"


def rebuild_field(
    result: Result,
    box: Box,
    field: _Moving | ArrayLike,
    *,
    cells: int | Sequence[int] = 1,
    centre: ArrayLike | None = None,
    omega: float | None = None,
    force: ArrayLike | None = None,
) -> Microfield:
    """The fields in `cells` cells (a count, or one per axis) around `centre` [d], by default the box's.

    `result` needs `fields=True`. Its cells tile the box from the origin. `field` is a state of a transient, or a
    displacement [*shape, d]: static, or harmonic with `omega`. A state that was read from a file does not know its
    sources, so give their `force` [*shape, d] at that time if they still act in the window.
    """
    functions, cell = _cell_functions(result, box)
    dim, length, lattice = box.dim, result.length, cell.lattice
    counts = list(cells) if np.iterable(cells) else [cells] * dim
    if len(counts) != dim or not all(map(is_count, counts)):
        raise InputError(f"Expected cells to be a whole number from 1, or {dim} of them; got {cells!r}.")
    shape = [count * voxels for count, voxels in zip(counts, cell.shape, strict=True)]
    check_memory(32 * (dim + dim**2) * np.prod(shape, dtype=float), "This window", "Take fewer cells.")
    window = Box(shape, lattice=np.array(counts)[:, None] * lattice)
    middle = box.centre if centre is None else as_vector(centre, dim, "the centre")
    corner = np.floor((middle - window.centre) @ np.linalg.inv(lattice) + 0.5 + 1e-9) @ lattice
    diagonal = window._grid.steps.sum(axis=0)
    origin = corner + functions.offset * diagonal

    spectrum, U, inertia = _macroscopic(result, box, field, omega, force)
    at_points, at_centres = (Window(spectrum, window._grid, start) for start in (origin, corner + diagonal / 2))
    displacement = np.stack([at_points(component) for component in U], axis=-1)
    stress = np.zeros((*shape, dim, dim), displacement.dtype)

    def add(coefficients: np.ndarray, shape_function: np.ndarray | None, stress_function: np.ndarray | None) -> None:
        if shape_function is not None:
            displacement[...] += length * at_points(coefficients)[..., None] * np.tile(shape_function, (*counts, 1))
        if stress_function is not None:
            stress[...] += at_centres(coefficients)[..., None, None] * np.tile(stress_function, (*counts, 1, 1))

    for (k, l), strain, slopes in _strains(spectrum, U):
        add(strain, functions.chi1[..., k, l, :], functions.stress0[..., k, l, :, :])
        if functions.chi2 is not None and functions.stress1 is not None:
            for m, slope in enumerate(slopes):
                add(length * slope, functions.chi2[..., k, l, m, :], functions.stress1[..., k, l, m, :, :])
    if inertia is not None and functions.zeta2 is not None and functions.stress_zeta is not None:
        for n, component in enumerate(inertia):
            add(-length * component, functions.zeta2[..., n, :], functions.stress_zeta[..., n, :, :])

    solid = cell.solid
    touched = np.any([np.roll(solid, shift, range(dim)) for shift in itertools.product((0, 1), repeat=dim)], axis=0)
    displacement[~np.tile(touched, counts)] = 0
    return Microfield(window, origin, displacement, stress, np.tile(solid, counts))


def _cell_functions(result: Result, box: Box) -> tuple[CellFunctions, Cell]:
    check_box(box)
    if not hasattr(result, "fields"):
        raise InputError(
            f"Expected the Result of homogenize, which has the cell functions; got {type(result).__name__}."
        )
    if result.fields is None or result.cell is None:
        raise InputError(
            "Expected a result with its cell functions; this one has none. Homogenize with fields=True, and neither "
            "rotate the result nor pass it through JSON."
        )
    if result.dim != box.dim:
        raise InputError(f"Expected a {result.dim}D box for this {result.dim}D cell; got the shape {box.shape}.")
    return result.fields, result.cell


def _macroscopic(
    result: Result, box: Box, field: _Moving | ArrayLike, omega: float | None, force: ArrayLike | None
) -> tuple[Spectrum, np.ndarray, np.ndarray | None]:
    """The coefficients [d, *modes] of U and of rho0 U''."""
    is_state = hasattr(field, "displacement")
    if (omega if is_state else force) is not None:
        raise InputError("Expected omega only with a harmonic displacement, and force only with a state. Leave it out.")
    values = field.displacement if hasattr(field, "displacement") else field
    displacement = as_field(values, box, "the displacement", allow_complex=True)
    spectrum = Spectrum(box._grid, half=not np.iscomplexobj(displacement))
    transform = rfftn if spectrum.half else fftn
    U = transform(np.moveaxis(displacement, -1, 0))
    if not is_state:
        if omega is None and not spectrum.half:
            raise InputError("Expected omega with a complex displacement. Pass the one given to solve_harmonic.")
        square = 0.0 if omega is None else as_number(omega, "omega") ** 2
        return spectrum, U, None if result.rho0 is None else -square * result.rho0 * U
    # The classical equation of motion is enough, since this term is already of second order.
    k = box._grid.wavevectors(spectrum.half)
    inertia = -np.einsum("ijkl,...j,...l,k...->i...", result.C0, k, k, U) * ~box._grid.nyquist(spectrum.half)
    force = getattr(field, "force", None) if force is None else force
    if force is not None:
        inertia += transform(np.moveaxis(as_field(force, box, "the force"), -1, 0))
    return spectrum, U, inertia


def _strains(spectrum: Spectrum, U: np.ndarray) -> Iterator[tuple[tuple[int, int], np.ndarray, Iterator[np.ndarray]]]:
    """For each pair k <= l, the coefficients of the engineering strain and of its d derivatives."""
    derivative = (
        1j * np.moveaxis(spectrum.grid.wavevectors(spectrum.half), -1, 0) * ~spectrum.grid.nyquist(spectrum.half)
    )
    for k, l in itertools.combinations_with_replacement(range(len(U)), 2):
        strain = derivative[l] * U[k] + (derivative[k] * U[l] if k != l else 0)
        yield (k, l), strain, map(strain.__mul__, derivative)
