"""All that is decided before a run: the scheme, the layout, whether the cell is fit and whether it fits in memory."""

import dataclasses

from fftsge.cell import Cell, source_of, stored_medium
from fftsge.homogenization._options import Options
from fftsge.homogenization.running._admission import admit, filler_warning
from fftsge.homogenization.running._memory import require_memory
from fftsge.homogenization.theory._problems import CellProblems
from fftsge.solver import Layout, Scheme, Solver, Workspace, make_scheme, solves_on_half


@dataclasses.dataclass(frozen=True)
class Plan:
    given: Cell
    cell: Cell  # without its loose islands, at order 2
    options: Options  # with the scheme that runs
    scheme: Scheme
    removed_fraction: float
    loose_fraction: float
    warnings: dict[str, str]  # by their kind

    @property
    def given_before(self) -> dict[str, str]:
        """The warnings of the job that built the cell."""
        return {f"source {number}": text for number, text in enumerate(source_of(self.given).warnings, 1)}


def plan_run(given: Cell, options: Options, keeps_all: bool, allocated: Layout | None = None) -> Plan:
    """A layout that is `allocated` already needs no further memory."""
    options = options.for_cell(given)
    mirrored = solves_on_half(given, options.scheme)
    if (layout := Layout(stored_medium(given).rows.shape if mirrored else given.shape, mirrored)) != allocated:
        require_memory(layout, options, keeps_all)
    cell, removed_fraction, loose_fraction, warnings = admit(given, options)
    scheme = make_scheme(cell, options.scheme, options.threads, mirrored)
    warnings |= filler_warning(cell, scheme.moduli, options)
    return Plan(given, cell, options, scheme, removed_fraction, loose_fraction, warnings)


def problems_on(
    scheme: Scheme, options: Options, repeated: bool = False, earlier: Solver | None = None
) -> CellProblems:
    """`repeated` is for one of a sequence of cells, to which an `earlier` solver of that layout lends its buffers."""
    workspace = earlier.workspace if earlier else Workspace(scheme, options.solver, repeated)
    solver = Solver(scheme, workspace, options.solver, options.tol, options.max_iterations)
    if repeated:
        solver.follow(earlier)
    return CellProblems(solver, options.weight)
