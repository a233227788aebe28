"""What a cell remembers of the job that built it."""

from typing import NamedTuple

from fftsge.images import Frame


class Source(NamedTuple):
    warnings: tuple[str, ...] = ()  # given already, and kept for the result
    frame: Frame | None = None
