"""The [converge] table: the grids of a convergence study, and its outputs."""

import re
from typing import Annotated

from fftsge.errors import InputError
from fftsge.jobs._given import Given
from fftsge.jobs._section import Section
from fftsge.jobs._values import Count, Counts, OutputPath, parse_text, parsed_by


def _parse_names(given: Given) -> tuple[str, ...]:
    """A list, or text with commas. A repeated flag gives a list of such texts."""
    texts = map(parse_text, given if isinstance(given, list | tuple) else [given])
    if not (names := tuple(name for text in texts for name in re.findall(r"[^,;\s]+", text))):
        raise InputError(f"expected at least one name, such as C11, and got {given!r}.")
    return names


class ConvergeSection(Section):
    resolutions: Counts | None = None
    downsample: Counts | None = None
    refine: Counts | None = None
    quantity: Annotated[tuple[str, ...], parsed_by(_parse_names)] | None = None
    store: OutputPath | None = None
    workers: Count | None = None
    csv: OutputPath | None = None
    plot: OutputPath | None = None
    result: OutputPath | None = None
    report: OutputPath | None = None
