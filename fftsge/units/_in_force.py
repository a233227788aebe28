"""Which units are in force: SI for whatever was given a unit, and the user's own for the rest."""

import warnings
from collections.abc import Iterable

from fftsge.errors import InputError, ModelWarning
from fftsge.units._labels import Units
from fftsge.units._quantities import SI_UNITS, Quantity

_NOUNS = {"length": "lengths", "stress": "moduli", "density": "densities"}
_EXAMPLES = {"length": '"19.5 um"', "stress": '"210 GPa"', "density": '"7.8 g/cm^3"'}


def units_of(quantities: Iterable[Quantity]) -> dict[str, str]:
    """The SI unit of each dimension that was given a unit. Warns if the other dimensions were not."""
    first: dict[str, Quantity] = {}
    for quantity in quantities:
        if quantity.value and (other := first.setdefault(quantity.dimension, quantity)).has_unit != quantity.has_unit:
            bare, stated = (quantity, other) if other.has_unit else (other, quantity)
            raise InputError(
                f"Expected a unit on all {_NOUNS[bare.dimension]} or on none: {stated.text} has one, and {bare.text} "
                f"has not. Write each like {_EXAMPLES[bare.dimension]}."
            )
    units = {name: SI_UNITS[name] for name in _NOUNS if name in first and first[name].has_unit}
    if units and (unstated := [name for name in _NOUNS if name in first and name not in units]):
        converted = _joined(f"{_NOUNS[name]} in {unit} (from {first[name].text})" for name, unit in units.items())
        warnings.warn(
            f"The units in force are SI for what has a unit: {converted}. The {_joined(map(_NOUNS.get, unstated))} "
            f"have no unit and are used as typed, so results that combine them, such as frequencies, are in SI only "
            f"if they are in {_joined(map(SI_UNITS.get, unstated))}. To have them converted, write them like "
            f"{_joined(map(_EXAMPLES.get, unstated))}.",
            ModelWarning,
            stacklevel=2,
        )
    return units


def in_units(quantity: Quantity, units: Units, name: str) -> float:
    """A length, time or frequency for a result with these units. A bare number is in the result's own."""
    needed = ["length"] if quantity.dimension == "length" else list(_NOUNS)
    if quantity.has_unit and (missing := [_NOUNS[key] for key in needed if (units or {}).get(key) != SI_UNITS[key]]):
        raise InputError(
            f"The {name} {quantity.text} has a unit, but the cell's {_joined(missing)} are not known to be in SI. "
            "Give a bare number in the cell's own units, or homogenize with units."
        )
    return quantity.value


def _joined(words: Iterable[object]) -> str:
    return " and ".join(map(str, words))
