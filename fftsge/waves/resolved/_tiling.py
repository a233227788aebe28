"""A box filled with whole cells: fields go from its points to the voxels' nodes, and their means come back."""

from collections.abc import Sequence

import numpy as np

from fftsge.cell import Cell, Floats
from fftsge.errors import InputError
from fftsge.fourier import irfftn, rfftn
from fftsge.solver import make_scheme
from fftsge.waves.bloch._paths import zone_radius
from fftsge.waves.box._box import Box, check_box

_MISFIT = 1e-4  # in cells


class Tiling:
    """`counts` cells along each edge of `box`. `nodes` is the box of the voxels' lower corners."""

    def __init__(self, cell: Cell, box: Box, weight: str) -> None:
        check_box(box)
        if weight not in ("solid", "mass"):
            raise InputError(f'Expected weight to be "solid" or "mass", as given to homogenize; got {weight!r}.')
        if box.dim != cell.dim:
            raise InputError(f"Expected a {cell.dim}D box for this {cell.dim}D cell; got the shape {box.shape}.")
        edges = box.lattice @ np.linalg.inv(cell.lattice)
        self.counts = np.maximum(np.rint(edges.diagonal()), 1).astype(int)
        if abs(edges - np.diag(self.counts)).max() > _MISFIT:
            raise InputError(
                "Expected a box with a whole number of cells along each lattice vector; in cells, its edges are "
                f"{(edges.round(4) + 0).tolist()}. Make it as Box(shape, lattice={self.counts[0]} * cell.lattice)."
            )
        self.nodes = Box((self.counts * cell.shape).tolist(), lattice=box.lattice)
        self._box, self._lattice = box, cell.lattice
        scheme = make_scheme(cell, "enhanced", 1)
        by_row = scheme.moduli.is_solid.astype(np.float64) if weight == "solid" else scheme.moduli.beta
        weights = scheme.nodal(scheme.nodal_shares(by_row))
        self._weights = weights / weights.mean()

    def at_nodes(self, field: Floats) -> Floats:
        """A field of the box [*shape, d], interpolated to [d, *nodes]."""
        return _resampled(np.moveaxis(field, -1, 0), self.nodes.shape)

    def weighted(self, field: Floats) -> Floats:
        """w times a field [d, *nodes]."""
        return field * np.tile(self._weights, self.counts)

    def mean(self, displacement: Floats) -> Floats:
        """U = <w u> on the box: the Fourier modes of w u [*nodes, d] that lie inside the cell's first zone."""
        spectrum = rfftn(_resampled(self.weighted(np.moveaxis(displacement, -1, 0)), self._box.shape))
        for layer, k in zip(spectrum.swapaxes(0, 1), self._box._grid.wavevectors(), strict=True):
            with np.errstate(divide="ignore"):  # k = 0 never leaves the zone
                layer *= abs(zone_radius(self._lattice, k)) > 1 + 1e-9
        return np.stack(list(irfftn(spectrum, self._box.shape)), axis=-1)


def _resampled(field: Floats, shape: Sequence[int]) -> Floats:
    from scipy.signal import resample

    for axis, count in enumerate(shape, 1):
        field = field if count == field.shape[axis] else resample(field, count, axis=axis)
    return field
