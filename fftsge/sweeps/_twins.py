"""Points with different parameters and the very same cell."""

import re
import reprlib
from collections.abc import Callable, Hashable, Iterable, Sequence

from fftsge.cell import Cell
from fftsge.sweeps._digest import digest
from fftsge.sweeps._point import Point
from fftsge.sweeps._table import names_in

_NAMED = 3
_NUMBER = re.compile(r"\W*\d")

Solved = tuple[Point, Cell]


def twins_warning(points: Sequence[Point]) -> str | None:
    """A staircase stays as it is until its surface passes a voxel's centre."""
    solved = [(point, point.result.cell) for point in points if point.result and point.result.cell]
    twins = [
        text
        for alike in _groups(solved, lambda point, _: point.result and repr(point.result.inputs))  # saves most hashing
        for group in _groups(alike, lambda _, cell: cell.fingerprint())
        if _has_staircase(group[0][1]) and (text := _differences([point for point, _ in group]))
    ]
    if not twins:
        return None
    twins = list(dict.fromkeys(twins))
    named = "; ".join(twins[:_NAMED]) + "; and more" * (len(twins) > _NAMED)
    return (
        f"Points with different parameters have the very same cell, and so the same result: {named}. A staircase of "
        "voxels changes only in steps. Use smooth=True with a generator, or a finer grid."
    )


def _groups(solved: Iterable[Solved], key: Callable[[Point, Cell], Hashable]) -> list[list[Solved]]:
    groups: dict[Hashable, list[Solved]] = {}
    for each in solved:
        groups.setdefault(key(*each), []).append(each)
    return [group for group in groups.values() if len(group) > 1]


def _has_staircase(cell: Cell) -> bool:
    return len(cell.fractions) > 1 and not cell.cut_voxels


def _differences(points: Sequence[Point]) -> str:
    """Those in numbers, with a unit or without. A name or a switch is not expected to move a surface."""
    parts = []
    for name in names_in(point.parameters for point in points):
        values = [point.parameters.get(name) for point in points]
        different = list({digest(value): value for value in values}.values())
        if len(different) > 1 and all(_NUMBER.match(str(value)) for value in different):
            shown = [f"{value:.12g}" if isinstance(value, float) else reprlib.repr(value) for value in different]
            parts.append(f"{name} = {', '.join(shown[: 2 * _NAMED])}{' ...' * (len(shown) > 2 * _NAMED)}")
    return " with ".join(parts)
