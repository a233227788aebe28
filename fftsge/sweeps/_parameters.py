"""From a grid or a list of parameter sets to the keyword arguments of each call of `build`."""

import inspect
import itertools
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from fftsge.errors import InputError

Parameters = dict[str, Any]  # whatever the user's build function takes
Item = TypeVar("Item")

_MOST_POINTS = 1_000_000
_FORMS = 'Give a grid, {"radius": [0.1, 0.2]}, or a list of sets, [{"radius": 0.1}, {"radius": 0.2}].'


def parameter_sets(parameters: Mapping[str, object] | Iterable[Mapping[str, object]]) -> list[Parameters]:
    """One dict a point. In a grid the last name varies fastest."""
    if not isinstance(parameters, Iterable):
        raise InputError(f"Expected the parameters of a sweep, got {reprlib.repr(parameters)}. {_FORMS}")
    sets = _grid(parameters) if isinstance(parameters, Mapping) else _listed(parameters, "parameter sets")
    if not sets:
        raise InputError(f"Expected at least one parameter set, got none. {_FORMS}")
    for values in sets:
        if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
            raise InputError(f"Expected parameter names with their values, got {reprlib.repr(values)}. {_FORMS}")
    # np.float64(0.1) and 0.1 are one point, so build must not be able to tell them apart.
    return [
        {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}
        for values in sets
    ]


def _grid(grid: Mapping[str, object]) -> list[Mapping[str, object]]:
    axes: list[list[object]] = []
    for name, values in grid.items():
        axes.append(_axis(name, values))
        if (count := math.prod(map(len, axes))) > _MOST_POINTS:
            raise InputError(
                f"Expected a grid of at most {_MOST_POINTS:,} points, got {count:,} from the parameters up to "
                f"{name!r}. A grid takes every combination of its values: to vary parameters together, give a list "
                "of sets."
            )
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def _listed(values: Iterable[Item], what: str) -> list[Item]:
    """The values may never end."""
    if len(listed := list(itertools.islice(values, _MOST_POINTS + 1))) > _MOST_POINTS:
        raise InputError(f"Expected at most {_MOST_POINTS:,} {what}, got more. Take fewer, or split the sweep.")
    return listed


def _axis(name: str, values: object) -> list[object]:
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return [values.item()]
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        return [values]
    if not (axis := _listed(values, f"values of {name!r}")):
        raise InputError(f"Expected at least one value of {name!r}, got none. Give it a value or leave it out.")
    return axis


def check_signature(build: Callable[..., object], sets: list[Parameters]) -> None:
    """Raise InputError if `build` can take none of the sets, which is a slip in the call and not a failed point."""
    if not callable(build):
        raise InputError(f"Expected a function that builds a Cell, got {reprlib.repr(build)}. Pass the function first.")
    try:
        signature = inspect.signature(build, follow_wrapped=False)
    except ValueError:  # compiled functions may have none
        return
    for values in sets:
        try:
            signature.bind(**values)
        except TypeError as error:
            mismatch = error
        else:
            return
    raise InputError(
        f"The build function takes ({', '.join(signature.parameters)}), and the sweep gives "
        f"({', '.join(sets[-1])}): {mismatch}. Make the names agree."
    )
