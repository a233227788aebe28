"""The "fe" scheme: voxel elements, whose kernels skip the voids and share the cell among threads."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fftsge.cell._cell import Cell
from fftsge.cell._materials import Floats
from fftsge.fourier._threads import run_parallel
from fftsge.solver import _integrands
from fftsge.solver._compile import vector_kernel
from fftsge.solver._lanes import VECTOR_BYTES
from fftsge.solver._layout import Field, Layout
from fftsge.solver._scheme import Scheme, Strain
from fftsge.solver._voxel_kernel import FIELD, voxel_loop

_WIDTH = VECTOR_BYTES // 8
_MOST_SUMS = 10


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

    def __init__(self, cell: Cell, threads: int | None, mirrored: bool) -> None:
        super().__init__(cell, threads, mirrored)
        self.threads = max(min(self.threads, self.layout.shape[0] // 4), 1)
        self.slabs = _slabs(self.rows, self.layout, 2 * self.threads if self.threads > 1 else 1)
        self._strides = np.array(self.layout.strides)
        self._is_box = bool(self.grid.is_box)
        slopes = np.linalg.inv(self.grid.steps).T * 0.5 ** (self.dim - 1)
        self._geometry = [1 / self.layout.size, *slopes.ravel().tolist()]

    def _pattern(self, argument: Any, fields: list[Field], numbers: list[float]) -> Any:
        """Sort an integrand's arguments into fields and numbers, and describe where each belongs."""
        if argument is None:
            return None
        if isinstance(argument, tuple):
            return tuple(self._pattern(part, fields, numbers) for part in argument)
        values = np.asarray(argument)
        if values.shape[-1:] == (self.layout.length,):
            fields.append(values)
            return FIELD
        numbers.extend(values.ravel().tolist())
        return ("numbers", *values.shape)

    def in_slabs(self, work: Callable[[int, NDArray[np.int64]], None]) -> None:
        """Call `work(thread, runs)` for every slab. Neighbouring slabs share nodes, so they never run together."""
        for colour in range(len(self.slabs) // self.threads):
            run_parallel(lambda thread, slabs=self.slabs[colour::2]: work(thread, slabs[thread]), self.threads)  # type: ignore[misc]

    def integrate(self, integrand: Callable[..., Any], *arguments: Any) -> Floats:
        fields: list[Field] = []
        numbers = self._geometry.copy()
        pattern = self._pattern(arguments, fields, numbers)
        counts = self.dim, self.moduli.table.shape[1], len(numbers)
        loop = vector_kernel(voxel_loop, integrand, pattern, counts, self._is_box)
        tables = self._strides, self.rows, self.moduli.table, self.moduli.beta, np.array(numbers)
        sums = np.zeros((self.threads, _MOST_SUMS + 1, _WIDTH))
        self.in_slabs(lambda thread, runs: loop(runs, *tables, sums[thread], *fields))
        return sums[:, : int(sums[0, -1, 0])].sum(axis=(0, 2)) / self.layout.size

    def stiffness_product(self, field: Field) -> tuple[float, Callable[[Field, float], None]]:
        # Reading the field twice is cheaper than writing K u to memory and reading it back.
        def add_to(forces: Field, scale: float) -> None:
            self.integrate(_integrands.forces, Strain(field), (forces, scale), None)
            self.layout.fold(forces)

        return float(self.integrate(_integrands.energy, field)[0]), add_to

    def nodal_shares(self, table: Floats) -> Floats:
        return self.layout.nodal_sums((table / (2**self.dim * self.layout.size))[self.rows])

    def axis_symbols(self, angles: Floats) -> Floats:
        return np.array([(2 + np.cos(angles)) / 3, np.sin(angles), 4 * np.sin(angles / 2) ** 2])
