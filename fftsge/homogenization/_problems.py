"""The cell problems of one cell: their loads, and the shift of their solutions to a zero mean."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import Floats
from fftsge.homogenization._keys import Key, chi
from fftsge.homogenization._options import Options
from fftsge.solver._choice import make_scheme
from fftsge.solver._iteration import Solver, Workspace
from fftsge.solver._jumps import Jumps
from fftsge.solver._layout import Field, Parity
from fftsge.solver._scheme import Strain

Functions = Mapping[Key, Field]


def strain_of(key: Key, functions: Functions, dim: int) -> Strain:
    """The strain that goes with a cell function: its gradient, plus the term of the order before."""
    axes = np.eye(dim)
    if key.order == 1:
        return Strain(functions[key], uniform=np.outer(*axes[list(key.indices)]))
    if key.parent not in functions:  # zeta2 has no term before it
        return Strain(functions[key])
    return Strain(functions[key], dyad=(functions[key.parent], axes[key.indices[-1]]))


def ancestors(key: Key) -> list[Key]:
    """The functions that a problem's load may be built from."""
    if key.family == "zeta":
        return [key.parent, chi(*key.indices)] if key.order == 3 else []
    return [key.parent, *ancestors(key.parent)] if key.order > 1 else []


class CellProblems:
    """A scheme, its solver and the weight w. `earlier` lends its buffers, and must have the same layout."""

    def __init__(
        self,
        cell: Cell,
        options: Options,
        mirrored: bool,
        earlier: "CellProblems | None" = None,
        repeated: bool = False,
    ) -> None:
        self.scheme = scheme = make_scheme(cell, options.scheme, options.threads, mirrored)
        self.dim, self.layout, moduli = scheme.dim, scheme.layout, scheme.moduli
        workspace = earlier.solver.workspace if earlier else Workspace(scheme, options.solver, repeated)
        self.solver: Solver = Solver(scheme, workspace, options.solver, options.tol, options.max_iterations)
        if repeated:
            self.solver.follow(earlier.solver if earlier else None)
        self._jumps = Jumps(scheme) if scheme.is_local else None
        self._weights = moduli.beta if options.weight == "mass" else moduli.is_solid / moduli.solid_fraction
        self.has_zeta = bool(np.any(abs(moduli.beta - self._weights)[moduli.shares > 0] > 1e-12 * self._weights.max()))

    def jumps(self, key: Key, functions: Functions) -> Floats:
        """The sketch of the jumps of traction under a function's strain. It overwrites the residual."""
        if self._jumps is None:
            return np.zeros(1)
        return self._jumps.sketch(strain_of(key, functions, self.dim), self.solver.workspace.scratch)

    def released(self, key: Key, functions: Functions) -> dict[str, float]:
        """What a function's strain would lose in energy on a finer grid, and under the enhanced law."""
        energies = {"jumps": float(np.square(self.jumps(key, functions)).sum())}
        if self.scheme.can_lock:
            energies["locked"] = self.scheme.locked_energy(strain_of(key, functions, self.dim))
        return energies

    def mass_mean(self, field: Field) -> Floats:
        """<beta u> of a centred field, which is zero if beta = w."""
        return self.scheme.weighted_mean(field, self.scheme.moduli.beta) if self.has_zeta else np.zeros(self.dim)

    def balance(self, load: Field, parity: Parity) -> Floats:
        """Subtract w times the load's net force, and return that force."""
        self.layout.clear_ghosts(load)
        net = np.array([load[p].sum() if p in self.layout.translations(parity) else 0.0 for p in range(self.dim)])
        self.scheme.add_body_force(-net, self._weights, load)
        return net

    def centre(self, field: Field, parity: Parity) -> None:
        """Shift a field to <w u> = 0."""
        mean = self.scheme.weighted_mean(field, self._weights)
        for p in self.layout.translations(parity):
            field[p] -= mean[p]

    def _build_load(self, key: Key, known: Functions) -> None:
        load, axes, last = self.solver.new_load(), np.eye(self.dim), key.indices[-1]
        if key.order == 1:
            self.scheme.add_forces(Strain(uniform=np.outer(axes[key.indices[0]], axes[last])), divergence=(load, -1.0))
            return
        if key.parent in known:
            self.scheme.add_forces(strain_of(key.parent, known, self.dim), traction=(load, axes[last]))
            self.scheme.add_forces(Strain(dyad=(known[key.parent], axes[last])), divergence=(load, -1.0))
        if key.family == "zeta" and key.order == 2:
            self.scheme.add_body_force(axes[last], self.scheme.moduli.beta, load)
        elif key.family == "zeta":
            self.scheme.add_inertia(known[chi(*key.indices)], load, 1.0)
        self.balance(load, key.parity(self.dim))

    def solve(
        self, key: Key, known: Functions, field: Field, is_guess: bool, watch: Callable[[float], None]
    ) -> list[float]:
        """Put the solution in `field`, not yet centred, and return the residual history."""
        self._build_load(key, known)
        first, functions = Key(key.family, key.indices[:2]), {**known, key: field}
        stiffness = functools.partial(self.stiffness, first, functions) if key.family == "chi" else None
        return self.solver.solve(field, key.parity(self.dim), is_guess, key.name, watch, stiffness)

    def stiffness(self, first: Key, functions: Functions) -> float:
        """The energy of a first function's strain: its entry of C0, or more while it is being solved."""
        self.scheme.wrap(functions[first])
        return self.scheme.strain_energy(strain_of(first, functions, self.dim))
