"""The columns of a sweep's table."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from fftsge.errors import InputError
from fftsge.homogenization import Result
from fftsge.sweeps._point import Point
from fftsge.tensors import voigt_pairs


def rows(points: Sequence[Point], extra: Mapping[str, Callable[[Result], Any]]) -> list[dict[str, Any]]:
    """One dict a point, all with the same keys."""
    for name, function in extra.items():
        if not callable(function):
            raise InputError(f"Expected a function of the result for the column {name!r}, got {function!r}.")

    def columns(result: Result) -> dict[str, Any]:
        texts = {"scheme": result.scheme, "warnings": " ".join(result.warnings) or None}
        return quantities(result) | texts | {name: function(result) for name, function in extra.items()}

    found = [{} if point.result is None else columns(point.result) for point in points]
    names = names_in(point.parameters for point in points)
    titles = {column: _title(column, names) for column in names_in([*found, extra, ["error"]])}
    table = []
    for point, values in zip(points, found, strict=True):
        values.setdefault("error", point.error)
        table.append(
            {name: point.parameters.get(name) for name in names}
            | {title: values.get(column) for column, title in titles.items()}
        )
    return table


def names_in(groups: Iterable[Iterable[str]]) -> list[str]:
    """Every name once, in the order of first use."""
    return list(dict.fromkeys(itertools.chain.from_iterable(groups)))


def _title(column: str, parameters: list[str]) -> str:
    return _title(f"result_{column}", parameters) if column in parameters else column


def quantities(result: Result) -> dict[str, Any]:
    """The numbers of a result that have a column. Those that it lacks are left out."""
    voigt, dim = result.voigt, result.dim
    # The in-plane shear is C66 in 2D as in 3D, so that a column means one thing.
    digits = "123456" if dim == 3 else "126"
    upper = itertools.combinations_with_replacement(range(len(digits)), 2)
    values = {f"C{digits[i]}{digits[j]}": voigt[i, j] for i, j in upper}
    if (constants := result.engineering) is not None:
        planes = {"xyz"[i] + "xyz"[j]: (i, j) for i, j in voigt_pairs(dim)[dim:]}
        values |= {f"E_{axis}": young for axis, young in zip("xyz", constants.young, strict=False)}
        values |= {f"G_{plane}": shear for plane, shear in zip(planes, constants.shear, strict=True)}
        values |= {f"nu_{plane}": constants.poisson[pair] for plane, pair in planes.items()}
        values["bulk"] = constants.bulk
    values |= {"rho0": result.rho0, "length": result.length}
    values |= {"solid_fraction": result.inputs["solid_fraction"], "removed_fraction": result.removed_fraction}
    if result.order == 2:
        values |= {f"{name}_threshold": getattr(result.thresholds, name) for name in ("static", "strain", "kinetic")}
    values |= {"grid_error": result.grid_error, "locking": result.locking}
    numbers = {name: float(value) for name, value in values.items() if value is not None}
    return numbers | {"iterations": result.iterations}
