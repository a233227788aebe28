"""Young's modulus and Poisson's ratio from any two elastic constants."""

import math
from collections.abc import Mapping

from fftsge.errors import InputError

# How much of Lamé's lambda and of mu each modulus holds.
_ROWS = {"bulk": (1, 2 / 3), "shear": (0, 1), "lame": (1, 0)}


def young_and_poisson(given: Mapping[str, float]) -> tuple[float, float]:
    """Whether they make a stable material is left to the caller."""
    if len(given) != 2:
        raise InputError(f"Expected two of young, poisson, bulk, shear and lame; got {', '.join(given) or 'none'}.")
    young, poisson = given.get("young"), given.get("poisson")
    if young is not None and poisson is not None:
        return young, poisson
    name = next(name for name in given if name in _ROWS)
    (a, b), value = _ROWS[name], given[name]
    try:
        if poisson is not None:
            return value * (1 + poisson) * (1 - 2 * poisson) / (a * poisson + b * (0.5 - poisson)), poisson
        if young is None:
            c, d = _ROWS[other := next(key for key in given if key != name)]
            lame, shear = (
                (value * d - given[other] * b) / (a * d - b * c),
                (given[other] * a - value * c) / (a * d - b * c),
            )
            return shear * (3 * lame + 2 * shear) / (lame + shear), lame / (2 * (lame + shear))
        if name == "lame":
            return young, 2 * value / (young + value + math.sqrt((young + value) ** 2 + 8 * value**2))
        return young, young / (2 * value) - 1 if name == "shear" else 0.5 - young / (6 * value)
    except ZeroDivisionError:
        listed = " and ".join(f"{key} = {number:g}" for key, number in given.items())
        raise InputError(f"Expected constants that fix a material; {listed} do not. Give another pair.") from None
