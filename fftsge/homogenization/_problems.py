"""The cell problems of one cell: their loads, and the shift of their solutions to a zero mean."""

from collections.abc import Callable, Mapping

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._materials import Floats
from fftsge.homogenization._keys import Key, chi
from fftsge.homogenization._options import Options
from fftsge.solver._iteration import Solver, Workspace
from fftsge.solver._layout import Field, Parity
from fftsge.solver._scheme import Strain, make_scheme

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
        self._weights = moduli.beta if options.weight == "mass" else moduli.is_solid / moduli.solid_fraction
        self.has_zeta = bool(np.any(abs(moduli.beta - self._weights)[moduli.shares > 0] > 1e-12 * self._weights.max()))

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
        return self.solver.solve(field, key.parity(self.dim), is_guess, key.name, watch)
