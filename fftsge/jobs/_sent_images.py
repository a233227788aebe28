"""Images for a cluster's workers, which may not see this disk."""

import functools
from collections.abc import Callable, Iterable, Mapping

from fftsge.images import Image
from fftsge.jobs._scan import READING_KEYS, read
from fftsge.jobs._tables import ImageSection, JobTable

Reader = Callable[[ImageSection], Image]


def reading_of(section: ImageSection) -> str:
    """The same for sections that read the same voxels."""
    return repr(section.given(*READING_KEYS))


def reader_with_images(jobs: Iterable[JobTable]) -> Reader:
    """A stand-in for `read` that carries the images of these jobs with it."""
    sections = {reading_of(job.image): job.image for job in jobs if job.image}
    return functools.partial(_read, {key: read(section) for key, section in sections.items()})


def _read(sent: Mapping[str, Image], section: ImageSection) -> Image:
    return sent.get(reading_of(section)) or read(section)
