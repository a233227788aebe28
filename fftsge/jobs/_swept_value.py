"""What a job has made of the value that a sweep gave it."""

from fftsge.jobs._generator import Generator
from fftsge.jobs._grey import GreyMap
from fftsge.jobs._sweep_grid import split_name
from fftsge.jobs._tables import JobTable


def swept_value(job: JobTable, name: str) -> object:
    """The checked value of a key such as "phases.1.young". A list of one value, or a constant map, gives that value."""
    value: object = job
    for key in split_name(name):
        if isinstance(value, Generator) and key in value.options:
            value = value.options
        value = value[key] if isinstance(value, dict) else getattr(value, key)
    if isinstance(value, GreyMap):
        return value.value or value
    return value[0] if isinstance(value, tuple) and len(value) == 1 else value
