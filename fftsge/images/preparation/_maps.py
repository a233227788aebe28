"""Grey values to a material property, for `Cell.from_fields`."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.images.preparation._values import finite_values


def power_law(grey: ArrayLike, *, scale: float, exponent: float, reference: float = 1, offset: float = 0) -> np.ndarray:
    """`scale * ((grey - offset) / reference) ** exponent`, with the shape of `grey` and the unit of `scale`.

    Greys at or below `offset` give 0, which is a void.
    """
    for name, value in {"scale": scale, "exponent": exponent, "reference": reference, "offset": offset}.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The {name} of a power law must be a finite number, got {value!r}.")
    if scale <= 0 or reference <= 0 or exponent < 0:
        raise InputError(
            f"A power law needs a positive scale and reference and an exponent of 0 or more, got scale {scale:g}, "
            f"reference {reference:g} and exponent {exponent:g}. Use a table for a property that falls with grey."
        )
    values = finite_values(grey).astype(float)
    values -= offset
    np.maximum(values, 0, out=values)
    try:
        with np.errstate(over="raise"):
            values /= reference
            np.power(values, exponent, out=values, where=values > 0)
            values *= scale
    except FloatingPointError:
        raise InputError(
            f"The power law overflows with exponent {exponent:g}. Set its reference to the grey of the full material."
        ) from None
    return values


def interpolate_table(grey: ArrayLike, table: ArrayLike) -> np.ndarray:
    """Interpolate linearly between the rows `(grey, value)` of `table[n, 2]`. Beyond its ends, the end values hold."""
    try:
        rows = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2 or not np.isfinite(rows).all():
        raise InputError(f"Expected two or more finite rows (grey, value), like [(0, 0), (255, 18)], got {table!r}.")
    greys, values = rows[rows[:, 0].argsort()].T
    if len(repeated := greys[1:][np.diff(greys) == 0]):
        raise InputError(f"The table gives grey {repeated[0]:g} twice. Give each grey one value.")
    return np.interp(finite_values(grey), greys, values)
