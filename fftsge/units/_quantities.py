"""Typed numbers, with or without a unit."""

import math
import re
from dataclasses import dataclass

from fftsge.errors import InputError
from fftsge.units._sizes import COMMON_UNITS, to_si
from fftsge.units._sizes import SI_UNITS as SI_UNITS

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({NUMBER})\s*+((?:[^\W\d_]|/\s*[^\W\d_]|(?<=\s)1\s*/).*)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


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
    if unit and not math.isfinite(value := value * to_si(unit, dimension)):
        raise InputError(f"expected a {dimension} that is finite in SI, and got {given!r}.")
    return Quantity(value, dimension, bool(unit), str(given).strip())


def split_list(text: str) -> list[str]:
    """The items of "1,1,2 um" or "1x1x2". A unit on the last item alone belongs to them all."""
    items = [item.strip() for item in re.split(r"[,;]|(?<=[\d\s])[xX\xd7](?=[\s\d.])", text.strip("[]() "))]
    last = _QUANTITY.fullmatch(items[-1])
    if last and last[2] and all(re.fullmatch(NUMBER, item) for item in items[:-1]):
        return [f"{item} {last[2]}" for item in items[:-1]] + items[-1:]
    return items


def split_unit(given: object) -> tuple[float, str]:
    """The finite number that `given` starts with, and the unit that follows it, if any."""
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


def format_length(metres: list[float]) -> str:
    """Such as '19.5 x 19.5 x 39 um'."""
    sizes = COMMON_UNITS["length"]
    unit = next((name for name in ("m", "mm", "um") if min(metres) >= 0.999 * sizes[name]), "nm")
    return f"{' x '.join(f'{length / sizes[unit]:.6g}' for length in metres)} {unit}"
