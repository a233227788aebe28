"""From an admitted cell to its result."""

import contextlib
from typing import Any

import numpy as np

from fftsge._system import PathLike
from fftsge.cell._cell import Cell
from fftsge.errors import ConvergenceError
from fftsge.fourier._threads import single_threaded_blas
from fftsge.homogenization import _direct, _reciprocity
from fftsge.homogenization._accuracy import Accuracy
from fftsge.homogenization._admission import Admitted, is_singular, solver_noise
from fftsge.homogenization._checkpoint import Checkpoint
from fftsge.homogenization._fields import CellFunctions
from fftsge.homogenization._keys import chi_keys
from fftsge.homogenization._memory import require_memory
from fftsge.homogenization._options import Options
from fftsge.homogenization._problems import CellProblems, Functions
from fftsge.homogenization._progress import progress_bar
from fftsge.homogenization._result import Result
from fftsge.homogenization._run import Run
from fftsge.homogenization._units import in_real_units, of_whole_cell
from fftsge.solver._choice import solves_on_half
from fftsge.solver._layout import Layout
from fftsge.tensors._forms import to_voigt


def layout_of(cell: Cell, options: Options) -> Layout:
    mirrored = solves_on_half(cell, options.scheme)
    return Layout(cell._medium.rows.shape if mirrored else cell.shape, mirrored)


def _problem_count(problems: CellProblems, options: Options) -> int:
    dim, count = problems.dim, len(chi_keys(problems.dim, 1))
    if options.order == 1:
        return count
    return count * (1 + dim) + dim * problems.has_zeta + (count + 1) * dim**2 * (options.route == "direct")


def compute(
    cell: Cell,
    admitted: Admitted,
    problems: CellProblems,
    options: Options,
    guesses: Functions | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
) -> Result:
    """With `guesses`, even none, the result keeps its functions."""
    with contextlib.ExitStack() as stack:
        stored = workers = None
        if checkpoint is not None:
            stored = Checkpoint(checkpoint, cell, options)
        if client is not None:
            from fftsge.homogenization._cluster import workers_of

            workers = stack.enter_context(workers_of(client, admitted.cell, options, problems.layout.mirrored))
        stack.enter_context(problems.solver.workspace.lock)
        stack.enter_context(single_threaded_blas())
        progress = stack.enter_context(progress_bar(options.progress, _problem_count(problems, options)))
        run = Run(problems, options.fields or guesses is not None, guesses or {}, progress, stored, workers)
        sums = _reciprocity.first_order(run, keep=options.order == 2)
        if options.order == 2:
            sums |= (_direct if options.route == "direct" else _reciprocity).second_order(run)
    if not all(np.isfinite(tensor).all() for tensor in sums.values()):
        raise ConvergenceError("The tensors came out as NaN or infinite. Lower the contrast of stiffness or density.")
    if problems.layout.mirrored:
        sums = {name: of_whole_cell(tensor) for name, tensor in sums.items()}
    tensors = in_real_units(sums, problems.scheme, cell.length)
    singular = options.order == 1 and is_singular(cell, to_voigt(sums["C0"]), options.tol)
    accuracy = Accuracy(cell, problems.scheme, tensors, sums, run.released, solver_noise(options.tol) * singular)
    return Result(
        tensors,
        tuple(run.records),
        cell.describe(),
        options.recorded(),
        cell=admitted.cell,
        removed_fraction=admitted.removed_fraction,
        seconds_iterating=problems.solver.seconds,
        locking=accuracy.locking,
        grid_error=accuracy.grid_error,
        _warnings=admitted.warnings | accuracy.warnings(),
        _is_singular=singular,
        _functions=CellFunctions(admitted.cell, options, problems.layout, run.functions) if run.keeps_all else None,
        _problems=None if guesses is None else problems,
    )


def solve_again(cell: Cell, options: Options) -> Result:
    """A result that keeps its functions, of a cell that has been admitted before."""
    layout = layout_of(cell, options)
    require_memory(layout, options, keeps_all=True)
    return compute(cell, Admitted(cell, 0.0, {}), CellProblems(cell, options, layout.mirrored), options, guesses={})
