"""`fftsge sweep`: one job for many values of its keys."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fftsge.cell import Cell
from fftsge.cli._outputs import check_outputs
from fftsge.cli._request import Flags, make_request
from fftsge.cli._terminal import if_interrupted, say, show, shows_progress, wrote
from fftsge.errors import InputError
from fftsge.images import Image
from fftsge.jobs import (
    READING_KEYS,
    ImageSection,
    Request,
    Section,
    SweepSection,
    Table,
    build_cell,
    did_you_mean,
    fold,
    read,
    split_name,
    validate,
)
from fftsge.output import write_csv
from fftsge.sweeps import Sweep, sweep
from fftsge.units import SI_UNITS, Quantity, parse_quantity, units_in_force, units_of

_SOME_FAILED = 1
_SHOWN_ROWS = 40
_SHOWN_ERRORS = 5


class _SweepAlone(Section):
    """The rest of the job may be whole only once a point's values are in it."""

    sweep: SweepSection


def run(source: str, flags: Flags) -> int:
    request = make_request(source, flags, ["sweep", "solver"])
    section = validate(_SweepAlone, {"sweep": request.table.get("sweep", {})}, request.origin, {}).sweep
    sets = _parameter_sets(section, source)
    requests = [_at(request, values) for values in sets]
    jobs = [each.job for each in requests]  # a slip in any point is refused before the first solve
    solver = jobs[0].solver
    titles, shown = _columns(sets)
    against = fold(section.against or next(iter(titles)))
    if against not in titles:
        raise InputError(f"Expected against to be one of {', '.join(titles)}. {did_you_mean(against, titles)}")
    outputs = {"--csv": (section.csv, [".csv"]), "--plot": (section.plot, [".png", ".svg", ".pdf"])}
    check_outputs(outputs, {path for each in requests for path in each.inputs})
    # A cluster's workers may not see this disk, so they are sent the images.
    to_send = {_reading(job.image): job.image for job in jobs if job.image and solver.scheduler}
    reader = functools.partial(_read, {key: read(image) for key, image in to_send.items()})
    with if_interrupted("Run the same command to resume." if section.store else "With --store a sweep can resume."):
        points = sweep(
            functools.partial(_build, _at(request, {}), reader),
            sets,
            **section.given("store", "workers"),
            client=solver.scheduler,
            rebuild=True,
            progress=shows_progress(),
            **solver.options(),
        )
    points = Sweep(dataclasses.replace(point, parameters=values) for point, values in zip(points, shown, strict=True))
    solved = next((job for job, point in zip(jobs, points, strict=True) if point.result), None)
    _report(points, section, list(titles.values()), titles[against])
    if solved:
        show(units_in_force(build_cell(solved, reader).units))
    return _SOME_FAILED if points.failed else 0


def _parameter_sets(section: SweepSection, source: str) -> list[Table]:
    if not (section.grid or section.points):
        raise InputError(
            f"{source} has nothing to sweep. Add [sweep.grid] with a line such as generator.radius = [0.1, 0.2]."
        )
    return [point | values for point in section.points or [{}] for values in section.grid or [{}]]


def _at(request: Request, values: Mapping[str, Any]) -> Request:
    place = f"{request.origin.file}, the sweep of"
    table = {key: value for key, value in request.table.items() if key != "sweep"}
    changes = {split_name(name): (f"{place} {name}", value) for name, value in values.items()}
    return Request(table, request.origin).changed(changes)


def _reading(section: ImageSection) -> str:
    return repr(section.given(*READING_KEYS))


def _read(sent: Mapping[str, Image], section: ImageSection) -> Image:
    return sent.get(_reading(section)) or read(section)


def _build(request: Request, reader: Callable[[ImageSection], Image], /, **values: Any) -> Cell:
    return build_cell(_at(request, values).job, reader).cell


def _columns(sets: Sequence[Table]) -> tuple[dict[str, str], list[Table]]:
    """The title of each parameter's column, and the points' values, with quantities as numbers in SI."""
    titles: dict[str, str] = {}
    shown: list[Table] = [{} for _ in sets]
    for name in dict.fromkeys(name for values in sets for name in values):
        typed = {at: values[name] for at, values in enumerate(sets) if name in values}
        titles[name] = name
        for dimension in ("length", "stress", "density"):
            quantities: dict[int, Quantity] = {}
            with contextlib.suppress(InputError):
                quantities = {at: parse_quantity(value, dimension) for at, value in typed.items()}
            if quantities:
                titles[name] += f" ({SI_UNITS[dimension]})" * bool(units_of(quantities.values()))
                typed |= {at: quantities[at].value for at, value in typed.items() if isinstance(value, str)}
                break
        for at, value in typed.items():
            shown[at][titles[name]] = value
    return titles, shown


def _report(points: Sweep, section: SweepSection, parameters: list[str], against: str) -> None:
    table = points.table()
    if section.csv:
        rows = ([*row.values(), point.path] for row, point in zip(table, points, strict=True))
        write_csv(section.csv, [*table[0], "file"], rows)
        wrote(section.csv)
    quantity = next((name for name in table[0] if fold(name) == fold(section.quantity)), section.quantity)
    cells = [[*parameters, quantity]]
    cells += [[_text(row.get(name)) for name in cells[0]] for row in table[:_SHOWN_ROWS]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    show("\n".join("  ".join(map(str.rjust, line, widths)) for line in cells) + "\n..." * (len(table) > _SHOWN_ROWS))
    show(points)
    for point in points.failed[:_SHOWN_ERRORS]:
        say(f"Failed at {', '.join(f'{name} = {_text(v)}' for name, v in point.parameters.items())}: {point.error}")
    if len(points.failed) == len(points):
        raise InputError("Every point failed. Mend the cause above and run the sweep again.")
    if quantity not in table[0]:
        columns = [name for name in table[0] if name not in (*parameters, "error")]
        raise InputError(f"Expected the quantity to be one of {', '.join(columns)}, and got {quantity}.")
    if section.plot:
        from fftsge.output import plots

        plots.save(points.plot(against, quantity, ax=plots.axes()), section.plot)
        wrote(section.plot)


def _text(value: object) -> str:
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
