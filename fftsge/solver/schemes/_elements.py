"""The "fe" and "enhanced" schemes: voxel elements, whose kernels skip the voids and share the cell among threads."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fftsge._runtime import cached_property
from fftsge.cell import Cell, Floats
from fftsge.fourier import run_parallel
from fftsge.solver._integrands import stiffness_product
from fftsge.solver._laws import Terms, along_edges, kept_slots
from fftsge.solver._layout import Field, Integers, Layout
from fftsge.solver.codegen._compile import vector_kernel
from fftsge.solver.codegen._lanes import VECTOR_BYTES
from fftsge.solver.codegen._patterns import FIELD, Numbers, Pattern, patterns_of
from fftsge.solver.codegen._voxel_kernel import isotropic_product, voxel_loop
from fftsge.solver.schemes._scheme import Arguments, Integrand, Scheme
from fftsge.tensors import voigt_slots

_WIDTH = VECTOR_BYTES // 8
_MOST_SUMS = 10
_BLOCK = 512


def _slabs(rows: NDArray[np.int32], layout: Layout, count: int) -> list[NDArray[np.int64]]:
    """The runs [start, stop] of vectors that hold solid, in `count` slabs of equal work and at least two layers."""
    solid = rows[: layout.shape[0] * layout.layer].reshape(layout.shape[0], -1, _WIDTH) != 0
    busy = solid.view(f"u{_WIDTH}")[..., 0] != 0
    busy[:, 1:] |= solid[:, :-1, -1]  # the vector that receives the last voxel's upper nodes
    layers, edges = np.nonzero(np.diff(busy, axis=1, prepend=False, append=False))
    runs = (layers * layout.layer + edges * _WIDTH).reshape(-1, 2)
    work = np.cumsum(busy.sum(axis=1))
    cuts = [0]
    for slab in range(1, count):
        even = int(np.searchsorted(work, work[-1] * slab / count, side="right"))
        cuts.append(min(max(even, cuts[-1] + 2), layout.shape[0] - 2 * (count - slab)))
    return np.split(runs, np.searchsorted(layers[::2], cuts[1:]))


class VoxelElements(Scheme):
    """Bilinear or trilinear elements with exact integrals. Node i is the lower corner of voxel i."""

    is_local = True

    def __init__(self, cell: Cell, threads: int | None, mirrored: bool, is_enhanced: bool) -> None:
        super().__init__(cell, threads, mirrored)
        self.is_enhanced, self.can_lock = is_enhanced, not is_enhanced
        self.threads = max(min(self.threads, self.layout.shape[0] // 4), 1)
        self.whole_rows = self.rows  # 0 also in cut voxels
        self._strides = np.array(self.layout.strides)
        self._geometry = "box" if self.grid.is_box else "oblique"
        slopes = np.linalg.inv(self.grid.steps).T * 0.5 ** (self.dim - 1)
        self._edges = self.grid.steps / np.linalg.norm(self.grid.steps, axis=1, keepdims=True)
        self._constants = [1 / self.layout.size, *slopes.ravel().tolist(), *self._edges.ravel().tolist()]

    @cached_property
    def _slabs(self) -> list[NDArray[np.int64]]:
        return _slabs(self.whole_rows, self.layout, 2 * self.threads if self.threads > 1 else 1)

    def _prepared(
        self,
        integrand: Callable[..., Terms],
        patterns: tuple[Pattern, ...],
        numbers: list[float],
        density: Floats,
        geometry: str,
    ) -> Callable[..., Floats]:
        """A function of the integrand's fields, which runs the kernel and returns the sums over the voxels."""
        constants = np.array(self._constants + numbers)
        counts = self.dim, self.moduli.table.shape[1], len(constants)
        loop = vector_kernel(voxel_loop, integrand, patterns, counts, geometry, self.is_enhanced)
        tables, threads = (self._strides, self.whole_rows, self.moduli.table, density, constants), self.threads
        colours = [self._slabs[::2], self._slabs[1::2]] if threads > 1 else [self._slabs]

        def run(*fields: Field) -> Floats:
            sums = np.zeros((threads, _MOST_SUMS + 1, _WIDTH))
            for slabs in colours:  # neighbouring slabs share nodes, so they never run together
                run_parallel(lambda thread, slabs=slabs: loop(slabs[thread], *tables, sums[thread], *fields), threads)  # type: ignore[misc]
            return sums[:, : int(sums[0, -1, 0])].sum(axis=(0, 2))

        return run

    def integrate(
        self, integrand: Integrand[*Arguments], *arguments: *Arguments, density: Floats | None = None
    ) -> Floats:
        fields: list[Field] = []
        numbers: list[float] = []
        patterns = patterns_of(arguments, self.layout.length, fields, numbers)
        run = self._prepared(
            integrand, patterns, numbers, self.moduli.beta if density is None else density, self._geometry
        )
        return run(*fields) / self.layout.size

    @cached_property
    def _isotropic_product(self) -> Callable[..., Floats]:
        slopes = self._constants[1 : 1 + self.dim**2 : self.dim + 1]
        is_cube = max(slopes) - min(slopes) <= 1e-12 * slopes[0]
        scale, geometry = (slopes[0] ** 2, "cube") if is_cube else (1.0, "box")
        return self._prepared(isotropic_product, (FIELD, FIELD, Numbers()), [scale], self.moduli.beta, geometry)

    def add_open_product(self, field: Field, out: Field) -> float:
        return self._add_whole_product(field, out)

    def _add_whole_product(self, field: Field, out: Field) -> float:
        if not self.moduli.isotropic or self._geometry == "oblique":
            return float(VoxelElements.integrate(self, stiffness_product, field, out)[0])
        return float(self._isotropic_product(field, out)[0])

    def axis_symbols(self, axis: int, angles: Floats, shift: float) -> Floats:
        angles = angles + shift
        return np.array([np.cos(angles / 2) ** 2, np.sin(angles), 4 * np.sin(angles / 2) ** 2])

    def monomial_laws(self, voigt: Floats) -> list[Floats]:
        if not self.is_enhanced:
            return [voigt] * 2**self.dim
        rows, compliance = np.array(along_edges(self._edges.tolist())), np.linalg.inv(voigt)
        kept = (rows[kept_slots(self.dim, monomial)] for monomial in range(1, 2**self.dim))
        return [voigt, *(r.T @ np.linalg.inv(r @ compliance @ r.T) @ r for r in kept)]

    def voxel_matrices(self, voigt: Floats) -> Floats:
        """What a voxel of each material [..., n, n] adds to K: [..., corner, p, corner, q], corners in C order."""
        axes, inverse = range(self.dim), np.linalg.inv(self.grid.steps)
        signs = np.array(list(itertools.product((-1.0, 1.0), repeat=self.dim)))
        slots = np.eye(voigt.shape[-1])[voigt_slots(self.dim)]
        total = np.zeros((*voigt.shape[:-2], signs.size, signs.size))
        for monomial, law in enumerate(self.monomial_laws(voigt)):
            holds = np.array([monomial >> axis & 1 for axis in axes], bool)
            gradients = (signs[:, holds].prod(axis=1, keepdims=True) * signs * ~holds) @ inverse.T
            strains = np.einsum("cq,pqa->acp", gradients * 0.5 ** (self.dim - 1), slots).reshape(-1, signs.size)
            total += strains.T @ law @ strains / (3 ** monomial.bit_count() * self.layout.size)
        return total.reshape(*voigt.shape[:-2], *signs.shape, *signs.shape)

    def matrices_at(self, places: Integers) -> Floats:
        """Those of the solid voxels at these places in a field."""
        rows, kinds = np.unique(self.rows[places], return_inverse=True)
        return self.voxel_matrices(self.moduli.voigt(self.moduli.table[rows]))[kinds]

    def largest_eigenvalues(self) -> Floats:
        """Of a whole voxel's matrix, for each row."""
        moduli, size = self.moduli, self.dim << self.dim
        largest = np.zeros(len(moduli.table))
        for rows in np.array_split(np.flatnonzero(moduli.is_solid), len(largest) // _BLOCK + 1):
            matrices = self.voxel_matrices(moduli.voigt(moduli.table[rows])).reshape(-1, size, size)
            largest[rows] = np.linalg.eigvalsh(matrices)[:, -1]
        return largest

    def nodal_bounds(self) -> Field:
        """Springs [length], one on each node, that hold at least the energy of K for any displacement."""
        return self.layout.nodal_sums(self.largest_eigenvalues()[self.whole_rows])
