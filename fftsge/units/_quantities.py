"""Typed numbers, with or without a unit."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any

from fftsge.errors import InputError

SI_UNITS = {"length": "m", "stress": "Pa", "density": "kg/m^3", "time": "s", "frequency": "Hz"}

# Pint takes most of a second to start and minds letter case, so the everyday units are looked up here first.
_MICRO = "\u03bc"
COMMON_UNITS = {
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, f"{_MICRO}m": 1e-6, "micron": 1e-6, "nm": 1e-9},
    "stress": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "N/mm^2": 1e6},
    "density": {"kg/m^3": 1, "g/cm^3": 1e3, "g/cc": 1e3, "mg/cm^3": 1, "t/mm^3": 1e12},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, f"{_MICRO}s": 1e-6, "ns": 1e-9},
    "frequency": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
}
_LIKELY_TYPOS = {"mPa": "MPa", "mHz": "MHz"}

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({NUMBER})\s*([^\W\d_].*)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_UNIT = re.compile(r"[^\W\d_]+(?:\^?-?\d)?(?:\s*[/*\s]\s*[^\W\d_]+(?:\^?-?\d)?){0,4}")


@dataclass(frozen=True)
class Quantity:
    """A value in SI if it came with a unit, else as it was typed."""

    value: float
    dimension: str
    has_unit: bool
    text: str


def parse_number(given: object) -> float:
    """A finite number, from a number or from text with a decimal point or comma."""
    value, unit = split_unit(given)
    if unit:
        raise InputError(f"expected a plain number, without a unit, and got {given!r}.")
    return value


def parse_integer(given: object) -> int:
    """A whole number, from a number or from text."""
    value = parse_number(given)
    if not value.is_integer():
        raise InputError(f"expected a whole number, and got {given!r}.")
    return given if isinstance(given, int) else int(value)


def parse_quantity(given: object, dimension: str) -> Quantity:
    """A length, stress, density, time or frequency, such as 210 or "210 GPa"."""
    value, unit = split_unit(given)
    return Quantity(value * to_si(unit, dimension) if unit else value, dimension, bool(unit), str(given).strip())


def split_list(text: str) -> list[str]:
    """The items of "1,1,2 um" or "1x1x2". A unit on the last item alone belongs to them all."""
    items = [item.strip() for item in re.split(r"[,;]|(?<=[\d\s])[xX\xd7](?=[\s\d.])", text.strip("[]() "))]
    last = _QUANTITY.fullmatch(items[-1])
    if last and last[2] and all(re.fullmatch(NUMBER, item) for item in items[:-1]):
        return [f"{item} {last[2]}" for item in items[:-1]] + items[-1:]
    return items


def to_si(unit: str, dimension: str) -> float:
    """The size of a unit in SI."""
    if unit in _LIKELY_TYPOS:
        raise InputError(f"{unit} is a billion times less than {_LIKELY_TYPOS[unit]}. Write {_LIKELY_TYPOS[unit]}.")
    for name, units in COMMON_UNITS.items():
        for known, factor in units.items():
            if _fold(known) == _fold(unit):
                if name != dimension:
                    raise InputError(f"{unit} is a unit of {name}. {_expected(dimension)}")
                return factor
    return _ask_pint(unit, dimension)


def split_unit(given: object) -> tuple[float, str]:
    text = str(given).replace("\u2212", "-").strip()
    match = _QUANTITY.fullmatch(text)
    if match is None or not math.isfinite(value := float(match[1].replace(",", "."))):
        separators = re.search(r"\d[,.' \xa0\u202f]\d+[,.' ]\d|\d[' \xa0\u202f]\d", text)
        advice = " Use a decimal point, not a decimal comma, and no thousands separator." if separators else ""
        raise InputError(f"expected a finite number, and got {given!r}.{advice}")
    if _THOUSANDS.fullmatch(match[1]):
        raise InputError(
            f"{match[1]} may have a decimal comma or a thousands separator. "
            f"Write {match[1].replace(',', '.')} or {match[1].replace(',', '')}."
        )
    return value, match[2] or ""


def _plain_powers(unit: str) -> str:
    return unit.replace("**", "^").replace("\xb2", "^2").replace("\xb3", "^3")


def _fold(unit: str) -> str:
    return re.sub(r"[\s^]", "", _plain_powers(unit)).casefold()


def _expected(dimension: str) -> str:
    return f"Expected a unit of {dimension}, such as {', '.join(list(COMMON_UNITS[dimension])[:4])}."


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _ask_pint(unit: str, dimension: str) -> float:
    import pint

    # Pint evaluates any arithmetic, and fails on nonsense in many ways, so it is shown products of units only.
    if _UNIT.fullmatch(plain := _plain_powers(unit)):
        powers = re.sub(r"(?<=[^\W\d_])(-?\d)", r"^\1", plain)
        for spelling in (powers, powers.lower()):
            try:
                return float(_registry().Quantity(1.0, spelling).to(SI_UNITS[dimension]).magnitude)
            except (pint.PintError, ValueError):
                continue
    raise InputError(f"{unit!r} is not a known unit of {dimension}. {_expected(dimension)}")


def format_length(metres: list[float]) -> str:
    """Such as '19.5 x 19.5 x 39 um'."""
    sizes = COMMON_UNITS["length"]
    unit = next((name for name in ("m", "mm", "um") if min(metres) >= 0.999 * sizes[name]), "nm")
    return f"{' x '.join(f'{length / sizes[unit]:.6g}' for length in metres)} {unit}"
