"""The Lippmann-Schwinger iteration: conjugate gradients, or with fixed steps the Moulinec-Suquet basic scheme."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fftsge._runtime import ProcessLock
from fftsge.errors import ConvergenceError
from fftsge.solver._integrands import Strain
from fftsge.solver._layout import Field, Parity
from fftsge.solver._vectors import add_scaled, clear, dot
from fftsge.solver.preconditioners._nodal import NodalBlocks
from fftsge.solver.preconditioners.green._operator import Green, Transforms
from fftsge.solver.schemes._scheme import Scheme
from fftsge.solver.schemes.cut._elements import CutElements

if TYPE_CHECKING:
    from fftsge.solver.preconditioners.coarse._correction import Correction

_ITERATIONS = {"cg": 10_000, "basic": 100_000}  # that a problem may take by default
# The coarse correction is switched on if, after a probe, more than _PATIENCE iterations still lie ahead.
_PROBE, _PATIENCE = 10, 40
_POROUS_PROBES = 3  # even an easy porous cell stalls for its first 20 iterations
_HARD_CONTRAST = 2e3  # below it, the Green operator alone is the faster on a cell without voids

_NO_LOAD = 1e-13  # what round-off leaves of a load that is zero
_ROUND_OFF = 1e-15  # the least residual that means anything
# A load is of the size of the mean stiffness. Where stiff grains float in a soft matrix, the stresses that matter are
# far smaller, so the residual is also held to tol times this multiple of the cell's own stiffness.
_SLACK, _TIGHTEST = 100, 1e-13


def _is_flexible(scheme: Scheme, method: str) -> bool:
    """Whether the preconditioner may depart from the Green operator."""
    return method == "cg" and scheme.is_local


class Workspace:
    """The buffers and plans of one grid. Whoever uses them holds `lock`."""

    def __init__(self, scheme: Scheme, method: str, repeated: bool) -> None:
        layout = scheme.layout
        self.transforms = Transforms(layout, scheme.threads, repeated, exact=not _is_flexible(scheme, method))
        self.scratch = layout.zeros(2 * layout.dim)  # anybody's between two solves
        self.residual, self.direction = np.split(self.scratch, 2)
        self.product = layout.zeros(layout.dim)  # zero whenever the solver rests
        self.lock = ProcessLock()


class Solver:
    """Solves K u = f on one cell. Write f into `new_load()` and call `solve`, which leaves f - K u in `residual`."""

    def __init__(self, scheme: Scheme, workspace: Workspace, method: str, tol: float, limit: int | None) -> None:
        self.scheme, self.workspace, self.residual = scheme, workspace, workspace.residual
        self._green = Green(scheme, workspace.transforms)
        self._tol, self._limit = tol, _ITERATIONS[method] if limit is None else limit
        self._fixed_step = None
        if method == "basic":
            least, greatest = scheme.moduli.bounds()
            self._fixed_step = 2 / (greatest + max(least, 0.05 * greatest))  # with voids, the midpoint never converges
        self._may_correct = _is_flexible(scheme, method)
        self.is_corrected = False  # once switched on, the coarse correction serves the later problems too
        self._correction: Correction | None = None
        self._blocks = NodalBlocks(scheme) if isinstance(scheme, CutElements) else None
        self.seconds, self.iterations = 0.0, 0

    def follow(self, earlier: "Solver | None") -> None:
        """Be one of a sequence of solvers, of which only the first may take time to compile."""
        if earlier is None:  # a uniform first cell never iterates, so call each kernel on empty fields
            scheme, zeros = self.scheme, self.workspace.product
            self._green.absorb(self.new_load(), 0.0, zeros, (0,) * scheme.dim, 1.0)
            self._green.advance(self.residual, 0.0, self.workspace.direction, 0.0, 1.0)
            scheme.add_product(self.residual, zeros)
            scheme.strain_energy(Strain(zeros, uniform=np.eye(scheme.dim)))
            add_scaled(self.residual, zeros, 0.0, 1)
        if self._may_correct:
            from fftsge.solver.preconditioners.coarse._correction import rehearse

            rehearse(self.scheme.dim)
            self.is_corrected = earlier is not None and earlier.is_corrected

    def new_load(self) -> Field:
        clear(self.residual, self.scheme.threads)
        return self.residual

    def solve(
        self,
        solution: Field,
        parity: Parity,
        is_guess: bool,
        name: str,
        watch: Callable[[float], None],
        stiffness: Callable[[], float] | None,
    ) -> list[float]:
        """Overwrite `solution` and return the relative residuals, the first being that before any iteration.

        The load must balance, and its terms must be of order 1 before they cancel. With `is_guess` the iteration
        starts from `solution`. `watch` hears of each residual. `stiffness` tells how stiff the cell is under this
        problem's strain, as far as is known by then.
        """
        start, scheme = time.perf_counter(), self.scheme
        scheme.layout.clear_ghosts(self.residual)
        scheme.layout.constrain(self.residual, parity)
        try:
            load = self._descend(0.0, parity, 1.0)
            if load <= _NO_LOAD or not is_guess:
                clear(solution, scheme.threads)
            if load <= _NO_LOAD:
                return [0.0]
            norm = self._start_from(solution, parity, load) if is_guess else load
            unit = max(load, _ROUND_OFF / self._tol if self._tol >= _ROUND_OFF else 0)
            history = self._iterate(solution, parity, norm, unit, name, watch, stiffness)
        except BaseException:
            self.workspace.direction[...] = self.workspace.product[...] = 0  # nothing must reach the next solve
            raise
        finally:
            self.seconds += time.perf_counter() - start
        self.iterations += len(history) - 1
        scheme.project(scheme.nodal(solution))
        scheme.wrap(solution)
        return history

    def _start_from(self, guess: Field, parity: Parity, load: float) -> float:
        """Scale the guess to its least energy, so that it is never worse than zero. Returns the residual's norm."""
        energy = self.scheme.add_product(guess, self.workspace.product)
        factor = dot(guess, self.residual, self.scheme.threads) / energy if energy > 0 else 0.0
        guess *= factor
        return self._descend(factor, parity, load)

    def _descend(self, step: float, parity: Parity, size: float) -> float:
        """Take `step` times the last product from the residual, and return its norm, which was about `size`."""
        self.scheme.layout.constrain(self.workspace.product, parity)
        return math.sqrt(self._green.absorb(self.residual, step, self.workspace.product, parity, size))

    def _tolerance(self, stiffness: float) -> float:
        moduli = self.scheme.moduli
        if moduli.has_soft_phase:  # in rubber, a stiffness may be nearly all bulk modulus
            stiffness *= min(_SLACK * moduli.reference[-1, -1] / moduli.reference[0, 0], 1) ** 2
        scale = min(_SLACK * max(stiffness, moduli.least_shear), 1)
        return max(self._tol * scale, min(self._tol, _TIGHTEST))

    def _iterate(
        self,
        solution: Field,
        parity: Parity,
        norm: float,
        unit: float,
        name: str,
        watch: Callable[[float], None],
        stiffness: Callable[[], float] | None,
    ) -> list[float]:
        scheme, direction = self.scheme, self.workspace.direction
        history, step, previous = [norm / unit], 0.0, math.inf
        goal = self._tol
        while True:
            if stiffness and self._tolerance(0) < history[-1] <= goal:
                add_scaled(solution, direction, step, scheme.threads)
                goal, step = self._tolerance(stiffness()), 0.0
            if history[-1] <= goal and goal >= _ROUND_OFF:
                break
            if len(history) > self._limit or not history[-1] >= _ROUND_OFF:
                raise self._failure(name, history, goal)
            if not self.is_corrected and self._is_slow(history):
                self.is_corrected, previous = True, math.inf  # conjugate gradients start afresh
            correction = self._prepared_correction(parity) if self.is_corrected else None
            share = correction.green_share if correction else 1.0
            energy = share * norm**2 + (correction.absorb(self.residual) if correction else 0)
            energy += self._blocks.absorb(self.residual) if self._blocks else 0
            self._green.advance(solution, step, direction, 0.0 if self._fixed_step else energy / previous, share)
            if correction:
                correction.add_to(direction, self.residual)
            if self._blocks:
                self._blocks.add_to(direction)
            if correction or self._blocks:
                scheme.layout.constrain(direction, parity)
            scheme.wrap(direction)
            curvature = scheme.add_product(direction, self.workspace.product)
            if not curvature > 0:
                raise self._failure(name, history, goal)
            step, previous = self._fixed_step or energy / curvature, energy
            norm = self._descend(step, parity, norm)
            history.append(norm / unit)
            watch(history[-1])
        add_scaled(solution, direction, step, scheme.threads)
        return history

    def _is_slow(self, history: list[float]) -> bool:
        """Whether the Green operator alone would need so many more iterations that a coarse correction pays."""
        moduli, done = self.scheme.moduli, len(history) - 1
        if not self._may_correct or done < _PROBE * (_POROUS_PROBES if moduli.has_voids else 1):
            return False
        gain = min(history) / min(history[: done // 2 + 1])  # over the later half
        is_hard = moduli.has_voids or (moduli.contrast > _HARD_CONTRAST and not moduli.has_soft_phase)
        return is_hard and min(history) * gain ** (2 * _PATIENCE / done) > self._tol

    def _prepared_correction(self, parity: Parity) -> "Correction":
        start = time.perf_counter()
        if self._correction is None:
            from fftsge.solver.preconditioners.coarse._correction import Correction

            self._correction = Correction(self.scheme, self._tolerance(0))
        self._correction.prepare(parity)
        self.seconds -= time.perf_counter() - start  # set-up is not iterating
        return self._correction

    def _failure(self, name: str, history: list[float], goal: float) -> ConvergenceError:
        if len(history) <= self._limit:
            remedy = "Round-off allows no further progress: raise tol, or lower the contrast of stiffness."
        elif self._fixed_step:
            remedy = 'Use solver="cg", which needs far fewer iterations, or raise max_iterations or tol.'
        else:
            remedy = "Raise max_iterations or tol, or make nearly empty phases void."
        tighter = f", or {goal:.2g} at this contrast" * (goal < self._tol)
        return ConvergenceError(
            f"The cell problem {name} did not converge: after {len(history) - 1} iterations its residual is "
            f"{history[-1]:.2g}, and tol is {self._tol:.2g}{tighter}. {remedy}"
        )
