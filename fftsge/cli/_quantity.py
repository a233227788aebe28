"""A quantity's name as it was typed, checked before any solve."""

from collections.abc import Sequence
from typing import NamedTuple

from fftsge.errors import InputError
from fftsge.jobs import did_you_mean, fold
from fftsge.sweeps import COLUMNS


class Solve(NamedTuple):
    """What decides which columns a result has."""

    dim: int
    order: int
    has_density: bool
    scheme: str


def column_named(typed: str, solves: Sequence[Solve], work: str, others: Sequence[str] = ()) -> str:
    """The column of that name, if any of the `solves` can have it, or one of the `others`."""
    needs = {name: [column.lacks(*solve) for solve in solves] for name, column in COLUMNS.items()}
    known = [name for name in COLUMNS if not all(needs[name])]
    name = next((name for name in [*COLUMNS, *others] if fold(name) == fold(typed)), typed)
    if name in known or name in others:
        return name
    if name in COLUMNS:
        raise InputError(f"The quantity {name} needs {needs[name][0]}. This {work} gives {', '.join(known)}.")
    raise InputError(
        f"Expected the quantity to be one of {', '.join(known)}, and got {name}.{did_you_mean(name, known)}"
    )
