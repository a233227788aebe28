"""From a job to its result, solved or loaded."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import fftsge
from fftsge.cell import Cell
from fftsge.cli._cell import Built, build_cell
from fftsge.cli._job import Job
from fftsge.cli._terminal import if_interrupted, say, shows_progress
from fftsge.errors import InputError, ModelWarning
from fftsge.fourier._plans import import_fftw_alone
from fftsge.images import connectivity

if TYPE_CHECKING:
    from fftsge.homogenization import Result


def result_of(job: Job, check: Callable[[Cell], None] = lambda cell: None) -> "Result":
    """The saved result that the job names, or a new one. `check` may refuse the cell before it is solved."""
    return fftsge.load(job.load) if job.load else solve(job, check)


def solve(job: Job, check: Callable[[Cell], None] = lambda cell: None) -> "Result":
    with _noted_warnings() as notes:
        built = build_cell(job)
        check(built.cell)
        for note in built.scan.image.notes if built.scan else ():
            notes.append(note)
            say(f"Note: {note}")
        if job.solver.order == 1:
            _warn_if_open(built)
        result = _homogenize(built, job)
    if built.scan and (steps := built.scan.image.history[1:]):
        notes.insert(0, f"The image was prepared: {'; '.join(steps)}.")
    if job.solver.largest_cluster:
        notes.append("Only the largest cluster of solid was kept.")
    notes = list(dict.fromkeys([*notes, *result.metadata.get("notes", ())]))
    return result.with_metadata(source=built.source, phase_names=built.phase_names, units=built.units, notes=notes)


def _warn_if_open(built: Built) -> None:
    """Order 1 takes any image, but nobody should wait for the solve to learn that a scan needs a crop."""
    if built.scan is None or built.cell.solid_fraction == 1:
        return
    shape = built.scan.image.array.shape
    found = connectivity(built.cell.solid[tuple(map(slice, shape))], mirrored=built.cell.shape != shape)
    if not found.spans:
        advice = built.scan.in_file_voxels(found.explain())
        warnings.warn(f"The stiffness may be zero in some directions. {advice}", ModelWarning, stacklevel=2)


def _homogenize(built: Built, job: Job) -> "Result":
    import_fftw_alone()
    solver = job.solver
    advice = "Run the same command to resume." if solver.checkpoint else "With --checkpoint FOLDER a run can resume."
    try:
        with if_interrupted(advice):
            return fftsge.homogenize(
                built.cell,
                **solver.options(),
                progress=shows_progress(),
                checkpoint=solver.checkpoint,
                client=solver.scheduler,
            )
    except InputError as error:
        raise InputError(built.scan.in_file_voxels(str(error)) if built.scan else str(error)) from error


@contextlib.contextmanager
def _noted_warnings() -> Iterator[list[str]]:
    """Warnings are shown as they come, and kept for the result's file and its report."""
    notes: list[str] = []
    show = warnings.showwarning

    def show_and_keep(message: Warning | str, category: type[Warning], *place: object) -> None:
        if issubclass(category, ModelWarning):
            notes.append(str(message))
        show(message, category, *place)  # type: ignore[arg-type]

    with warnings.catch_warnings():
        warnings.showwarning = show_and_keep  # type: ignore[assignment]
        yield notes
