"""One self-contained HTML page about a result."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import resources
from typing import TYPE_CHECKING

import jinja2

from fftsge import __version__
from fftsge._runtime import PathLike, check_writable, write_text
from fftsge.output._conventions import check_result, checked_suffix
from fftsge.output._report import _cell, _model, _stiffness
from fftsge.output._report._parts import Section
from fftsge.units import units_in_force

if TYPE_CHECKING:
    from fftsge.homogenization import Result


def write_report(
    result: Result,
    path: PathLike,
    *,
    title: str | None = None,
    theta: float | str | None = None,
    notes: Iterable[str] = (),
) -> None:
    """Write an .html page that needs no other file, no network and no script.

    `theta` is that of `result.model`. `notes` stand at the top, after those in `result.metadata`. A part that the
    result cannot fill says why, and how to get it.
    """
    check_result(result)
    checked_suffix(path, "a report", ".html", ".htm")
    check_writable(path)
    metadata = result.metadata
    notes = [*result.warnings, *_as_list(metadata.get("notes")), *_as_list(notes)]
    model = _model.gradient_model(result, theta)
    sections: list[Section] = [
        _cell.slices(result),
        _cell.phases(result),
        _stiffness.matrix(result),
        _stiffness.constants(result),
        _stiffness.directional_modulus(result),
        _stiffness.symmetry(result),
        _model.gradient_lengths(result, model),
        _model.thresholds(result, model),
        _model.dispersion(result, model),
        _cell.convergence(result),
    ]
    source = resources.files(__name__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    page = template.render(
        title=title or metadata.get("source") or "Homogenization report",
        version=__version__,
        facts=_cell.facts(result),
        units=units_in_force(metadata.get("units")),
        notes=dict.fromkeys([*_cell.warnings(result, notes), *notes]),
        sections=sections,
    )
    write_text(path, page)


def _as_list(notes: Iterable[object] | None) -> list[str]:
    return [notes] if isinstance(notes, str) else [str(note) for note in notes or ()]
