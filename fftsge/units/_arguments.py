"""Arguments of Python functions that may come with a unit, as text or as a pint quantity."""

import contextlib
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.units._quantities import parse_quantity, split_list
from fftsge.units._sizes import magnitude_in_si


class PintQuantity(Protocol):
    def m_as(self, units: str) -> Any: ...


Measured: TypeAlias = ArrayLike | PintQuantity  # text counts as ArrayLike


def in_si(given: Measured, dimension: str, name: str) -> tuple[Any, bool]:
    """Plain numbers in the same nesting, and whether they came with a unit and so are in SI."""
    try:
        return _converted(given, dimension)
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _converted(given: Any, dimension: str) -> tuple[Any, bool]:
    if hasattr(given, "m_as"):  # of any registry, and without importing pint
        _refuse_misleading([name for name, _ in given.unit_items()])
        return magnitude_in_si(given, dimension), True
    if isinstance(given, str):
        with contextlib.suppress(ValueError):
            return float(given), False
        if dimension == "length" and len(items := split_list(given)) > 1:
            return _converted(items, dimension)
        quantity = parse_quantity(given, dimension)
        return quantity.value, quantity.has_unit
    if not isinstance(given, list | tuple) or not given:
        return given, False
    parts = [_converted(item, dimension) for item in given]
    if not any(has_unit for _, has_unit in parts):
        return given, False
    if any(not has_unit and _is_nonzero(value) for value, has_unit in parts):
        raise InputError(f"expected a unit on every {dimension} or on none, and got {given!r:.80}.")
    return [value for value, _ in parts], True


def _refuse_misleading(names: list[str]) -> None:
    if "ton" in names and any(name.endswith("meter") for name in names):
        raise InputError("Pint's ton is the US one, of 907 kg. For 1,000 kg take its tonne.")
    if "css_pixel" in names:
        raise InputError("Pint's px is 0.26 mm, as on a screen. Give the length of a voxel, or a bare number.")


def _is_nonzero(value: Any) -> bool:
    return any(map(_is_nonzero, value)) if hasattr(value, "__len__") and not isinstance(value, str) else value != 0
