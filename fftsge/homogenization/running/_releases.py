"""The energy that each function's strain would lose: "jumps" on a finer grid, and "locked" under the enhanced law."""

from collections.abc import Callable

import numpy as np

from fftsge.cell import Floats
from fftsge.homogenization.theory._keys import Key
from fftsge.homogenization.theory._problems import CellProblems, Functions, strain_of
from fftsge.homogenization.theory._sums import Sums, from_upper_columns
from fftsge.solver import Field, Jumps, Strain
from fftsge.tensors import from_voigt


class Releases:
    """Taken between two solves, since they overwrite the solver's residual."""

    def __init__(self, problems: CellProblems) -> None:
        self._scheme, self._solver = problems.scheme, problems.solver
        self._jumps = Jumps(self._scheme) if self._scheme.is_local else None
        self._sketches: list[Floats] = []
        self._locked: list[list[float]] = []
        self.second: dict[Key, dict[str, float]] = {}

    def _sketch(self, strain: Strain[Field]) -> Floats:
        return np.zeros(1) if self._jumps is None else self._jumps.sketch(strain, self._solver.workspace.scratch)

    def add_first(self, key: Key, field: Field, works: Callable[[Field], list[float]]) -> None:
        """`works` applies forces to the first functions so far."""
        self._sketches.append(self._sketch(strain_of(key, {key: field}, self._scheme.dim)))
        if self._scheme.can_lock:
            energy = self._scheme.locked_energy(Strain(field), forces := self._solver.new_load())
            self._locked.append([*works(forces)[:-1], energy])

    def add_second(self, key: Key, functions: Functions) -> dict[str, float]:
        """Those of a chi2. Other functions have none."""
        energies = self.second[key] = {}
        if (key.family, key.order) == ("chi", 2):
            strain = strain_of(key, functions, self._scheme.dim)
            energies["jumps"] = float(np.square(self._sketch(strain)).sum())
            if self._scheme.can_lock:
                energies["locked"] = self._scheme.locked_energy(strain)
        return energies

    def of_stiffness(self) -> Sums:
        """What C0 would lose."""
        sums = {"jumps": from_voigt(np.inner(self._sketches, self._sketches))}
        return sums | {"locked": from_upper_columns(self._locked)} if self._locked else sums
