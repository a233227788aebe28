"""What all outputs share: units, the default kind of model, and the check of a file name."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from fftsge._system import PathLike
from fftsge.errors import InputError

if TYPE_CHECKING:
    from fftsge.homogenization import Result

Units = Mapping[str, str] | None

SINGULAR = (
    "The stiffness is singular: some strain meets no resistance, as when the solid does not wrap round the cell in "
    "every direction. Crop and mirror the image."
)
_SI = {"length": "m", "stress": "Pa", "density": "kg/m^3"}
# Each derived unit, and the base quantities that must be in SI for it to hold.
_DERIVED_SI = {
    "time": ("s", tuple(_SI)),
    "frequency": ("rad/s", tuple(_SI)),
    "velocity": ("m/s", ("stress", "density")),
}
_PREFIXES = {
    "Pa": {0: "", 3: "k", 6: "M", 9: "G"},
    "m": {-9: "n", -6: "µ", -3: "m", 0: ""},
    "s": {-9: "n", -6: "µ", -3: "m", 0: ""},
}


def unit_of(quantity: str, units: Units) -> str | None:
    """The unit of a base quantity if it is stated; that of a derived one only if it follows from SI units."""
    units = units or {}
    if not isinstance(units, Mapping):
        raise InputError(f"Expected units to be a dict such as {_SI}, got {units!r:.60}.")
    if quantity in _DERIVED_SI:
        unit, bases = _DERIVED_SI[quantity]
        return unit if all(units.get(base) == _SI[base] for base in bases) else None
    return str(units[quantity]) if units.get(quantity) else None


def with_unit(label: str, quantity: str, units: Units) -> str:
    """A label such as 'stiffness (Pa)', or the bare label where the unit is not known."""
    unit = unit_of(quantity, units)
    return f"{label} ({unit})" if unit else label


def prefixed_unit(quantity: str, units: Units, typical: float) -> tuple[float, str]:
    """The unit that suits values of about `typical`, and its size in the stated one: (1e9, 'GPa'), or (1, '')."""
    unit = unit_of(quantity, units) or ""
    prefixes = _PREFIXES.get(unit) if typical else None
    if not prefixes:
        return 1.0, unit
    power = max((power for power in prefixes if 10.0**power <= 1.0001 * typical), default=min(prefixes))
    return 10.0**power, prefixes[power] + unit


def units_in_force(units: Units) -> str:
    """One sentence that says which units the numbers are in."""
    stated = [f"{name} in {unit}" for name in _SI if (unit := unit_of(name, units))]
    if not stated:
        return "No units were stated: lengths, moduli and densities are in the units of the input, taken as consistent."
    rest = "" if len(stated) == len(_SI) else "; the rest as in the input, taken as consistent"
    return f"Units: {', '.join(stated)}{rest}."


def check_result(result: object) -> None:
    """Raise InputError unless this is a homogenization result."""
    from fftsge.homogenization import Result

    if not isinstance(result, Result):
        raise InputError(
            f"Expected a Result, got {type(result).__name__}. Pass what fftsge.homogenize or fftsge.load returns."
        )


def richest_kind(result: "Result") -> str:
    """The fullest kind of model that a result's tensors allow."""
    if result.order == 1:
        return "leading"
    return "static" if result.rho0 is None else "dynamic"


def checked_suffix(path: PathLike, what: str, *suffixes: str) -> str:
    """The suffix of `path` in lower case, which must be one of `suffixes`."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Expected the name of {what} to end in {' or '.join(suffixes)}, got {path}. Rename it.")
    return suffix
