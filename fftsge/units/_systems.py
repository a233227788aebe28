"""The consistent systems of units that finite element models are set up in."""

import re
from dataclasses import dataclass

from fftsge.errors import InputError
from fftsge.units._labels import Units, unit_of
from fftsge.units._quantities import to_si

_WORDS = {
    "m": "m|met(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "pa": "pa|pascals?",
    "mpa": "mpa|megapascals?",
    "kg": "kg|kilograms?",
    "t": "t|tons?|tonnes?",
    "": "si|n|newtons?|s|sec|seconds?|and",  # in both systems
}
_EXAMPLES = {"stress": ("moduli", "young=70GPa"), "density": ("densities", "density=2.7g/cm^3")}


@dataclass(frozen=True)
class UnitSystem:
    """Its units of length, stress and density, and of mass. Forces are in newtons and times in seconds."""

    units: dict[str, str]
    mass: str

    def factor(self, quantity: str, stated: Units) -> float:
        """What turns a stress or a density in the `stated` units into this system."""
        if (unit := unit_of(quantity, stated)) is None:
            noun, example = _EXAMPLES[quantity]
            raise InputError(
                f"Cannot convert to {self.units[quantity]}: the {noun} were given no units. Homogenize with units, as "
                f'in {example}, or state them: result.with_metadata(units={{"stress": "Pa", "density": "kg/m^3"}}). '
                "Or leave the units out, to keep the numbers as they are."
            )
        return to_si(unit, quantity) / to_si(self.units[quantity], quantity)


_SYSTEMS = {
    ("m", "pa", "kg"): UnitSystem({"length": "m", "stress": "Pa", "density": "kg/m^3"}, "kg"),
    ("mm", "mpa", "t"): UnitSystem({"length": "mm", "stress": "MPa", "density": "t/mm^3"}, "tonnes"),
}


def unit_system(name: object) -> UnitSystem:
    """From "SI" or "mm-MPa-t", or from any of a system's units, in any order and case."""
    typed = re.findall(r"[^\W\d_]+", name.lower()) if isinstance(name, str) else []
    found = {next((unit for unit, forms in _WORDS.items() if re.fullmatch(forms, word)), word) for word in typed}
    if named := found - {""} or ("si" in typed and {"m"}):
        for units, system in _SYSTEMS.items():
            if named <= set(units):
                return system
    raise InputError(f"Expected the units SI (m, Pa, kg) or mm-MPa-t (mm, MPa, tonnes); got {name!r:.80}.")
