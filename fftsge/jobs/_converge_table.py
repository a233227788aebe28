"""The [converge] table: the grids of a convergence study, and its outputs."""

from fftsge.jobs._section import Section
from fftsge.jobs._values import Counts


class ConvergeSection(Section):
    resolutions: Counts | None = None
