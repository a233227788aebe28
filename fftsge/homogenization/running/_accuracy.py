"""Estimates of the errors that voxel elements leave, from their locking and from their size, and the warnings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fftsge._runtime import cached_property
from fftsge.cell import Cell, Floats
from fftsge.homogenization.theory._keys import Key
from fftsge.model import EffectiveTensors, Thresholds
from fftsge.solver import Scheme, reason_to_enhance
from fftsge.tensors import is_positive_definite, to_voigt

_MOST_LOCKING = 0.05
_MOST_ERROR = 0.085  # the estimate tends to be a little low, and this keeps the error under 10 %
_MOST_POROUS_ERROR = 0.25  # nearly every scan of a foam has 10 %, which its summary shows and nobody can mend
_MOST_ASPECT = 1.5
# Between two solids a cut voxel leaves an error that no jump of traction shows. On discs it is up to the share of such
# voxels, and half that at the first of these contrasts. Beyond the second, they lock in the second-order problems.
_HALF_BONDED_ERROR, _MOST_BONDED_CONTRAST = 300, 2e4
# In voxels squared. A threshold under the first counts as zero. One under the second is lost in the grid, if it is
# what is left of far larger terms.
_NO_THRESHOLD, _UNRESOLVED = 0.01, 3


class Errors(NamedTuple):
    """Relative errors: of C0 under the worst strain, and of the static threshold."""

    stiffness: float
    threshold: float


class Accuracy:
    """`sums` are the tensors in the scheme's units. Strains that cost no more than `noise` are left out.

    `released[key]` holds the energy that a second function's strain would lose: "locked" to the enhanced law, and
    "jumps" to a finer grid. `sums` has the same two names for what C0 would lose.
    """

    def __init__(
        self,
        cell: Cell,
        scheme: Scheme,
        tensors: EffectiveTensors,
        sums: Mapping[str, Floats],
        released: Mapping[Key, Mapping[str, float]],
        noise: float,
    ) -> None:
        self._cell, self._c0, self._noise = cell, sums["C0"], noise
        self._order, self._voxel = 1 if tensors.C2 is None else 2, (max(cell.spacing) / cell.length) ** 2
        self._thresholds = Thresholds(tensors) if self._order == 2 and is_positive_definite(tensors.C0) else None
        self._is_ordinary = scheme.moduli.is_ordinary and max(cell.spacing) <= _MOST_ASPECT * min(cell.spacing)
        self._scheme = scheme
        self._sums, self._released = sums, released
        self._locking, self._grid = self._errors("locked") if "locked" in sums else None, self._errors("jumps")

    @cached_property
    def _bonds(self) -> tuple[float, float]:
        """The contrast within cut voxels of two solids, and the share of the solid's voxels that they are."""
        cuts, moduli = self._scheme.medium.cuts, self._scheme.moduli
        if cuts is None:
            return 1.0, 0.0
        is_solid = (cuts.fractions > 0) & moduli.is_solid[cuts.rows]
        shear = moduli.normal_and_shear[1, cuts.rows[is_solid.any(axis=0)]]
        return float(shear.max() / shear.min()), float(
            np.sum(is_solid.sum(axis=1) > 1) / np.count_nonzero(self._scheme.rows)
        )

    def _errors(self, name: str) -> Errors:
        second = {key: energies[name] for key, energies in self._released.items() if name in energies}
        energies, strains = np.linalg.eigh(to_voigt(self._c0))
        scaled = strains[:, energies > self._noise] / np.sqrt(energies[energies > self._noise])
        stiffness = float(np.linalg.eigvalsh(scaled.T @ to_voigt(self._sums[name]) @ scaled).max(initial=0))
        if not second or self._thresholds is None:
            return Errors(stiffness, 0.0)
        shift = max(energy / self._c0[key.parent.indices * 2] for key, energy in second.items())
        return Errors(stiffness, float(shift / max(abs(self._thresholds.static or 0), _NO_THRESHOLD * self._voxel)))

    @property
    def locking(self) -> float | None:
        return None if self._locking is None else max(self._locking)

    @property
    def grid_error(self) -> float | None:
        """What refining the voxels would change, locking included. Unusual cells need the more cautious sum."""
        contrast, share = self._bonds
        errors = np.add(self._grid, self._locking or 0) + share * contrast / (contrast + _HALF_BONDED_ERROR)
        return float(errors.max() if self._is_ordinary else errors.sum()) if self._scheme.is_local else None

    def warnings(self) -> dict[str, str]:
        """At most one, since locking must be cured before the grid can be judged."""
        doubted = "the stiffness" + " or the thresholds" * (self._order == 2)
        if self.locking is not None and ((reason := reason_to_enhance(self._cell)) or self.locking > _MOST_LOCKING):
            cause = f"may lock on this cell, since {reason}" if reason else "lock on this cell"
            return {
                "locking": f"Plain voxel elements {cause}. Their locking puts {doubted} off by an estimated "
                f'{percent(self.locking)}. Use scheme="enhanced", which costs about the same.'
            }
        if self._order == 2 and self._bonds[1] and self._bonds[0] > _MOST_BONDED_CONTRAST:
            return {
                "locking": f"Cut voxels lock between solids that differ in stiffness by {self._bonds[0]:.2g} times, "
                "which can put the thresholds off by a factor of two. Use labels, or make the soft phase VOID."
            }
        remedy = "Use a finer image, and compare."
        is_foam = self._is_ordinary and self._scheme.moduli.has_voids and not self._cell.cut_voxels
        limit = _MOST_POROUS_ERROR if is_foam else _MOST_ERROR
        if (error := self.grid_error or 0) > limit:
            return {
                "grid": f"The voxels are coarse for the features of this cell: on a much finer grid {doubted} would "
                f"move by an estimated {percent(error)}. {remedy}"
            }
        if (found := self._thresholds) and found.static and found.strain is not None and found.kinetic is not None:
            dynamic = max(found.strain, found.kinetic)
            if 0 < dynamic < min(found.static / 10, _UNRESOLVED * self._voxel) and found.static > self._voxel:
                return {
                    "grid": f"The voxels are coarse for the dynamic thresholds: {dynamic:.2g} is what is left of terms "
                    f"of {found.static:.2g}, and may move by over 10 % on a finer grid. {remedy}"
                }
        return {}


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"
