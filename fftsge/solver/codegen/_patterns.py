"""How an integrand's arguments pass into a kernel: as fields, as numbers, and a pattern of where each belongs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Final, Literal, TypeVar

import numpy as np

from fftsge.solver._laws import TermArray, term_array
from fftsge.solver._layout import Field
from fftsge.solver.codegen._lanes import Lanes, Memory

T = TypeVar("T")
FIELD: Final = "field"


@dataclass(frozen=True)
class Numbers:
    shape: tuple[int, ...] = ()

    def take(self, numbers: Iterator[Lanes]) -> TermArray:
        return term_array([next(numbers) for _ in range(math.prod(self.shape))]).reshape(self.shape)


Pattern = Literal["field"] | Numbers | tuple["Pattern", ...] | None


def _like(group: tuple[object, ...], parts: Iterable[T]) -> tuple[T, ...]:
    """A named tuple keeps its type."""
    return getattr(group, "_make", tuple)(parts)


def patterns_of(
    arguments: tuple[object, ...], length: int, fields: list[Field], numbers: list[float]
) -> tuple[Pattern, ...]:
    """Sort the arguments into `fields`, whose last axis has this `length`, and `numbers`."""

    def pattern(argument: object) -> Pattern:
        if argument is None:
            return None
        if isinstance(argument, tuple):
            return patterns_of(argument, length, fields, numbers)
        values = np.asarray(argument)
        if values.shape[-1:] == (length,):
            fields.append(values)
            return FIELD
        numbers.extend(values.ravel().tolist())
        return Numbers(values.shape)

    return _like(arguments, map(pattern, arguments))


def symbolic(patterns: tuple[Pattern, ...], fields: Iterator[Memory], numbers: Iterator[Lanes]) -> tuple[object, ...]:
    """The arguments again, inside the kernel."""

    def argument(pattern: Pattern) -> object:
        if isinstance(pattern, tuple):
            return symbolic(pattern, fields, numbers)
        if isinstance(pattern, Numbers):
            return pattern.take(numbers)[()]
        return None if pattern is None else next(fields)

    return _like(patterns, map(argument, patterns))
