"""The words that units are made of in this field. Pint knows their sizes, and a thousand more that must not pass."""

import functools
from collections.abc import Iterator

from fftsge.errors import InputError

_PREFIXES = {
    "f": "femto", "p": "pico", "n": "nano", "u": "micro", "\u03bc": "micro", "m": "milli", "c": "centi", "d": "deci",
    "da": "deca", "h": "hecto", "k": "kilo", "M": "mega", "G": "giga", "T": "tera",
}  # fmt: skip
# Pint's name of a unit: its other spellings, and the prefixes that it takes.
_UNITS = {
    "meter": ("m meters metre metres", "p n u m c d k"),
    "micron": ("microns \u03bc", ""),
    "angstrom": ("\xc5 angstroms \xe5ngstr\xf6m", ""),
    "bohr": ("", ""),
    "inch": ("in inches", ""),
    "microinch": ("uin \u03bcin microinches", ""),
    "thou": ("", ""),
    "foot": ("ft feet", ""),
    "yard": ("yd yards", ""),
    "liter": ("l liters litre litres", "u m"),
    "cc": ("ccm", ""),
    "gram": ("g gm grams gramme grammes", "f p n u m k M"),
    "tonne": ("t tonnes ton tons", ""),
    "dalton": ("Da amu", ""),
    "pound": ("lb lbs lbm pounds", ""),
    "ounce": ("oz ounces", ""),
    "slug": ("slugs", ""),
    "slinch": ("blob", ""),
    "second": ("s sec secs seconds", "f p n u m"),
    "minute": ("min minutes", ""),
    "hour": ("h hr hours", ""),
    "hertz": ("Hz", "k M G T"),
    "cps": ("", ""),
    "radian": ("rad radians", "k M G"),
    "turn": ("cycle cycles rev revolution revolutions", "k M"),
    "rpm": ("", ""),
    "rps": ("", ""),
    "newton": ("N newtons", "p n u m c da k M G"),
    "dyne": ("dyn dynes", ""),
    "force_gram": ("gf", ""),
    "force_kilogram": ("kgf kp", ""),
    "force_metric_ton": ("tf", ""),
    "force_pound": ("lbf", ""),
    "kip": ("kips", ""),
    "pascal": ("Pa pascals", "h k M G T"),
    "bar": ("bars", "m k M G"),
    "barye": ("Ba", ""),
    "atmosphere": ("atm", ""),
    "torr": ("", ""),
    "mmHg": ("", ""),
    "psi": ("", "k M"),
    "ksi": ("", ""),
    "megapsi": ("Msi", ""),
    "joule": ("J joules", "m k M G"),
    "erg": ("", ""),
    "electron_volt": ("eV", ""),
    "hartree": ("", ""),
}
_ON_A_SCREEN = "has no size of its own. Give the length that it stands for, such as 19.5 um, or a bare number."
_MISLEADING = {
    "mPa": "is a billion times less than MPa. Write MPa.",
    "mHz": "is a billion times less than MHz. Write MHz.",
    **dict.fromkeys(["mil", "mils"], "may be a millimetre or a thousandth of an inch. Write mm or thou."),
    **dict.fromkeys(["px", "pixel", "pixels", "vx", "vox", "voxel", "voxels"], _ON_A_SCREEN),
}


def pint_name(word: str) -> str | None:
    """Pint's name for a word such as "GPa" or "microns". Letter case counts only where it tells milli from mega."""
    if advice := _MISLEADING.get(word) or _MISLEADING.get(word.lower()):
        raise InputError(f"{word} {advice}")
    names = _names()
    alike = [word] if word in names else [known for known in names if known.casefold() == word.casefold()]
    if len({names[known] for known in alike}) > 1:
        raise InputError(f"{word} may be {' or '.join(alike)}, which are a billion times apart. Write one of these.")
    return names[alike[0]] if alike else None


@functools.cache
def _names() -> dict[str, str]:
    return {
        typed + spelling: prefix + name
        for name, (spellings, symbols) in _UNITS.items()
        for spelling in [name, *spellings.split()]
        for typed, prefix in _prefixes(symbols.split())
    }


def _prefixes(symbols: list[str]) -> Iterator[tuple[str, str]]:
    """Each way to type them, with Pint's name."""
    yield "", ""
    for typed, name in _PREFIXES.items():
        if name in map(_PREFIXES.get, symbols):
            yield from [(typed, name), (name, name)]
