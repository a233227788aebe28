"""One point of a sweep."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from fftsge.homogenization import Result
from fftsge.sweeps._parameters import Parameters


@dataclass(frozen=True, eq=False)
class Point:
    """One parameter set, with either its result or its error.

    error: the exception's name and message; `traceback` has the full text.
    reused: whether the result came from the store, with no solve.
    path: the result's file in the store, which `fftsge.load` opens.
    """

    parameters: Parameters
    result: Result | None = field(default=None, repr=False)
    error: str | None = None
    traceback: str | None = field(default=None, repr=False)
    reused: bool = False
    path: Path | None = field(default=None, repr=False)


def status(point: Point) -> str:
    return "failed" if point.error else "reused" if point.reused else "solved"


def describe_counts(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[name]} {name}" for name in ("solved", "reused", "failed"))
