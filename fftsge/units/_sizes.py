"""The size in SI of a unit such as "GPa", "g cm^-3" or "lbf*s^2/in^4"."""

import functools
import math
import re
import unicodedata
from collections import Counter
from typing import Any

from fftsge.errors import InputError
from fftsge.units._words import pint_name

SI_UNITS = {"length": "m", "stress": "Pa", "density": "kg/m^3", "time": "s", "frequency": "Hz"}

# Pint takes most of a second to start, so the everyday units are looked up here first.
COMMON_UNITS = {
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "\u03bcm": 1e-6, "micron": 1e-6, "nm": 1e-9},
    "stress": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "N/mm^2": 1e6},
    "density": {"kg/m^3": 1, "g/cm^3": 1e3, "g/cc": 1e3, "mg/cm^3": 1, "t/mm^3": 1e12},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9},
    "frequency": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
}
# No material is as light or as heavy as these would make it.
_WRONG_CASE = {"mPa": "MPa", "mHz": "MHz", "mg/m3": "Mg/m^3", "Mg/cm3": "mg/cm^3", "Mg/cc": "mg/cc"}
_IMPERIAL = {"inch", "foot", "yard"}
_LONGEST_UNIT = 60

_WORD = r"[^\W\d_]++"
_REWRITES = {
    r"\*\*": "^",
    "[\u2212\u2013]": "-",
    "[\xb7\u22c5\u2219\u2022\xd7.]": "*",
    "[\u2044\u2215]| per ": "/",
    r"\^[({](-?\d)[)}]": r"^\1",
    rf"\b(?:square|sq) ({_WORD})|({_WORD}) squared": r"\1\2^2",
    rf"\b(?:cubic|cu) ({_WORD})|({_WORD}) cubed": r"\1\2^3",
    r"^([kmM]?g|[kMG]?N)([cdm]?m\^?-\d)$": r"\1 \2",
    r"^1\s*/": "/",
}
_POWER = rf"({_WORD})(?:\s*\^\s*)?(-?[1-4])?(?<![\s^])"
_PRODUCT = rf"{_POWER}(?:[-*\s]++{_POWER})*"
_GROUP = rf"(?:{_POWER}|\(\s*{_PRODUCT}\s*\))"
_UNIT = re.compile(rf"(?:/\s*)?{_GROUP}(?:(?:\s*[-*/]\s*|\s+){_GROUP})*")


def to_si(unit: str, dimension: str) -> float:
    """The size of a unit in SI. That of a frequency is in cycles, so 1 rad/s is 0.159 Hz."""
    if len(unit) > _LONGEST_UNIT:
        raise InputError(f"{unit[:_LONGEST_UNIT]!r}... is too long for a unit. {_expected(dimension)}")
    plain = unicodedata.normalize("NFKC", unit).strip()
    for pattern, replacement in _REWRITES.items():
        plain = re.sub(pattern, replacement, plain)
    if meant := _WRONG_CASE.get(_bare(plain)):
        raise InputError(f"{unit} and {meant} are a billion times apart. If you mean {meant}, write it so.")
    for name, units in COMMON_UNITS.items():
        for known, factor in units.items():
            if _bare(known).casefold() == _bare(plain).casefold():
                if name != dimension:
                    raise InputError(f"{unit} is a unit of {name}. {_expected(dimension)}")
                return factor
    if (powers := _powers(plain)) and (size := _size(powers, dimension)):
        return size
    weighs = powers and dimension == "stress" and _size((*powers, ("standard_gravity", 1)), dimension)
    advice = "For the weight of a mass write kgf, tf or lbf." if weighs else _expected(dimension)
    raise InputError(f"{unit!r} is not a known unit of {dimension}. {advice}")


def magnitude_in_si(quantity: Any, dimension: str) -> Any:
    """That of a pint quantity of any registry. Pint itself takes 1 rad/s for 1 Hz."""
    angles = dict((1 * quantity.units).to_root_units().unit_items()).get("radian", 0)
    if angles not in (0, dimension == "frequency") or not quantity.is_compatible_with(SI_UNITS[dimension]):
        raise InputError(f"expected a {dimension}, and got a quantity in {quantity.units}.")
    magnitude = quantity.m_as(SI_UNITS[dimension])
    return magnitude / math.tau if angles else magnitude


def _bare(unit: str) -> str:
    return re.sub(r"[\s^]", "", unit)


def _expected(dimension: str) -> str:
    return f"Expected a unit of {dimension}, such as {', '.join(list(COMMON_UNITS[dimension])[:4])}."


def _powers(unit: str) -> tuple[tuple[str, int], ...]:
    """Pint's name and the power of each word, or nothing. Pint would evaluate any arithmetic, so it sees no text."""
    if not _UNIT.fullmatch(unit):
        return ()
    powers: Counter[str] = Counter()
    for group in re.finditer(rf"(/)?\s*{_GROUP}", unit):
        for word, power in re.findall(_POWER, group[0]):
            if (name := pint_name(word)) is None:
                return ()
            powers[name] += int(power or 1) * (-1 if group[1] else 1)
    if re.search(r"\btons?\b", unit, re.IGNORECASE) and powers.keys() & _IMPERIAL:
        raise InputError(f"The ton of {unit} may be short, long or metric. Write lb or tonne.")
    return tuple(powers.items())


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _size(powers: tuple[tuple[str, int], ...], dimension: str) -> float | None:
    registry = _registry()
    product = math.prod((registry.Unit(name) ** power for name, power in powers), start=registry.Quantity(1.0))
    try:
        size = float(magnitude_in_si(product, dimension))
    except (InputError, ArithmeticError):
        return None
    return float(f"{size:.15g}") if math.isfinite(size) else None
