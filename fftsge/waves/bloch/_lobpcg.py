"""The lowest eigenpairs of K x = lambda M x by locally optimal block preconditioned conjugate gradients.

SciPy's `lobpcg` does not serve: it needs M definite and five unknowns for each vector, and its absolute accuracy
loses the acoustic branches near k = 0. Here K and M may each be singular, so vectors are orthonormal in K + M.
"""

from typing import NamedTuple

import numpy as np

from fftsge.cell import Floats
from fftsge.errors import ConvergenceError
from fftsge.solver import BlochOperator, Complex, dots
from fftsge.waves.bloch._basis import Basis

# Single precision takes the modes as far as it can, if they are far from converged. Double precision has the last word.
_FAR, _SINGLE_FLOOR, _MOST_IN_SINGLE = 30, 1e-9, 50
_SLOWEST = 1e-3  # a mode of less energy is nearly a translation, which rounding would spoil
_REFRESH_EVERY = 10
_PATIENCE = 80  # iterations before the corrections are strengthened
_MORE = 5  # iterations, beyond half as many again, that may be spent on the aim
_GAP = 1.1  # the block grows until its top eigenvalue is this far above the wanted ones
_HIDDEN = 0.02  # the most that a settled vector can hold of a mode below the wanted ones


class Modes(NamedTuple):
    """Ritz pairs, the wanted ones first. `allowed` is the relative residual that each had to reach."""

    values: Floats
    vectors: Complex
    allowed: Floats
    iterations: int


def lowest_modes(
    pencil: BlochOperator,
    start: Complex,
    wanted: int,
    block: int,
    tol: float,
    max_iterations: int,
    aim: float = 1.0,
    idle: int = 0,
) -> Modes:
    """The `wanted` lowest eigenpairs, and at least `block` Ritz pairs if the span of `start` holds as many.

    A mode is converged when its residual's energy is at most tol^2 times its own. The vectors above the wanted
    ones must settle too, as far as shows that they are not on their way down to a mode that is still missing.
    Unless `start` is good enough as it is, the modes go on to `aim` times tol, if that takes few more iterations.
    The `idle` vectors at the top need not settle; they only speed up those below.
    """
    basis = Basis(pencil, start.shape[1])
    basis.extend(start, room=3 * block)
    size, largest_block = len(start), 2 * block
    worst, to_confirm, last_aimed = np.inf, False, max_iterations - 2
    is_open = np.ones(0, bool)
    compliances = np.empty(0)  # the energy of each residual over its square, as last seen
    for iteration in range(max_iterations + 1):
        if iteration == _PATIENCE:
            pencil.strengthen()
        if basis.is_single and (to_confirm or iteration >= min(_MOST_IN_SINGLE, max_iterations - 2)):
            basis.change_precision(np.complex128)
        size = basis.rayleigh_ritz(size, block, is_open)
        is_periodic_check = iteration % _REFRESH_EVERY == _REFRESH_EVERY - 1
        is_fresh = basis.is_fresh
        if (to_confirm or is_periodic_check) and not (is_fresh or basis.is_single):
            basis.refresh(None if to_confirm else size)
            is_fresh = True
        x, kx, mx = basis.rows[:, :size]
        energies = np.maximum(dots(x, kx), 0)
        values = energies / np.maximum(dots(x, mx), 1e-20)
        residuals = mx * -values[:, None].astype(mx.real.dtype)
        residuals += kx
        gaps = 1 - values[wanted - 1] / np.maximum(values, max(values[wanted - 1], 1e-300))
        allowed = np.maximum([[tol], [aim * tol]], _HIDDEN * gaps)
        allowed[:, max(size - idle, wanted + 1) :] = np.inf
        limits, aimed = (
            allowed**2 * np.maximum(energies, 1e-300) + pencil.round_off(x) + _SINGLE_FLOOR * basis.is_single
        )
        goals = aimed if iteration <= last_aimed else limits
        squares = dots(residuals, residuals)
        if is_fresh or is_periodic_check or len(compliances) != size:
            compliances, active = np.zeros(size), np.flatnonzero(np.isfinite(limits))
        else:
            active = np.flatnonzero(compliances * squares > goals)
        residuals = residuals[active] if len(active) < size else residuals
        corrections = pencil.corrections(residuals, values[min(wanted, size - 1)] / 4)
        compliances[active] = dots(residuals, corrections) / np.maximum(squares[active], 1e-300)
        worst, is_open = (compliances * squares / limits).max(), compliances * squares > goals
        if worst <= 1 and is_fresh and (to_confirm or iteration == 0 or not is_open.any()):
            return Modes(values, x.copy(), allowed[0], iteration)
        if worst <= 1 and not basis.is_single:
            last_aimed = min(last_aimed, iteration + _MORE + iteration // 2)
        if is_periodic_check and values[-1] < _GAP * values[wanted - 1]:
            block = min(block + 2, largest_block)
        if not (to_confirm := worst <= 1 and not is_open.any()):
            if iteration == 0 and pencil.bears_single_precision and worst > _FAR and energies.min() > _SLOWEST:
                basis.change_precision(np.complex64)
            corrections = corrections[is_open[active]].astype(basis.rows.dtype, copy=False)
            basis.extend(basis.orthogonal(corrections), room=3 * block)
    raise ConvergenceError(
        f"The Bloch modes did not converge in {max_iterations} iterations: the residual is {tol * np.sqrt(worst):.1e}, "
        f"and tol is {tol:g}. Raise max_iterations or tol, or make a nearly empty phase VOID."
    )
