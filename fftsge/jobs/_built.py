"""A job's cell with its units, and its phases as the job names them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fftsge.cell import Cell
from fftsge.errors import ModelWarning
from fftsge.images import describe_values
from fftsge.jobs._phases import Phase, Span, parse_span
from fftsge.jobs._scan import Scan


@dataclass(frozen=True)
class Built:
    cell: Cell
    source: str
    units: dict[str, str]
    phase_names: dict[str, str] = field(default_factory=dict)
    scan: Scan | None = None


def within(values: np.ndarray, spans: list[Span]) -> np.ndarray:
    """Marks the values that lie in any of the spans."""
    inside = np.zeros_like(values, dtype=bool)
    for span in spans:
        inside |= (values >= span.low) & (values <= span.high)
    return inside


def unused_phases(phases: Mapping[str, Phase], array: np.ndarray) -> list[str]:
    """A sentence for each phase that no voxel has."""
    unused = [span for span in map(parse_span, phases) if not within(array, [span]).any()]
    found = describe_values(np.unique(array)) if unused else ""
    return [
        f"The phase {span.text} has no effect, since no voxel has {'that label' if span.is_label else 'such a value'}. "
        f"The cell's image holds {found}."
        for span in unused
    ]


def warn_of_unused(phases: Mapping[str, Phase], array: np.ndarray) -> None:
    for message in unused_phases(phases, array):
        warnings.warn(message, ModelWarning, stacklevel=2)


def phase_names(phases: Mapping[str, Phase], labels: Mapping[str, int]) -> dict[str, str]:
    names = {}
    for key, phase in phases.items():
        span = "" if key == str(labels[key]) else f"grey {key}"
        if name := f"{phase.name} ({span})" if phase.name and span else phase.name or span:
            names[str(labels[key])] = name
    return names
