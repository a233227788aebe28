"""From a job to its result, with the units, names and notes that go with it."""

import dataclasses
import warnings
from typing import Any

from fftsge.errors import InputError, ModelWarning
from fftsge.homogenization import Result, homogenize
from fftsge.images import connectivity
from fftsge.jobs._building import Built, build_cell
from fftsge.jobs._tables import JobTable


def built_with_notes(job: JobTable, order: int | None) -> Built:
    """The job's cell. The warnings about it are given, and kept as notes for the result's file and its report."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        built = build_cell(job)
        if order == 1:
            _warn_if_open(built)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=3)
    notes = [str(warning.message) for warning in caught if issubclass(warning.category, ModelWarning)]
    notes += ["Only the largest cluster of solid was kept."] * job.solver.largest_cluster
    if built.scan:
        steps = built.scan.image.history[1:]
        notes = [f"The image was prepared: {'; '.join(steps)}."] * bool(steps) + [*built.scan.image.notes, *notes]
    return dataclasses.replace(built, notes=tuple(notes))


def _warn_if_open(built: Built) -> None:
    """Order 1 takes any image, but nobody should wait for the solve to learn that a scan needs a crop."""
    if built.scan is None or built.cell.solid_fraction == 1:
        return
    shape = built.scan.image.array.shape
    found = connectivity(built.cell.solid[tuple(map(slice, shape))], mirrored=built.cell.shape != shape)
    if not found.spans:
        advice = built.scan.in_file_voxels(found.explain())
        warnings.warn(f"The stiffness may be zero in some directions. {advice}", ModelWarning, stacklevel=2)


def solve_built(built: Built, job: JobTable, **options: Any) -> Result:
    """`options` are those of `homogenize`, and override the job's."""
    own: dict[str, Any] = job.solver.options() | {"checkpoint": job.solver.checkpoint, "client": job.solver.scheduler}
    try:
        result = homogenize(built.cell, **own | options)
    except InputError as error:
        raise InputError(built.scan.in_file_voxels(str(error)) if built.scan else str(error)) from error
    notes = list(dict.fromkeys([*built.notes, *result.warnings]))
    return result.with_metadata(source=built.source, phase_names=built.phase_names, units=built.units, notes=notes)
