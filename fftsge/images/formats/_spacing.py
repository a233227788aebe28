"""Voxel sizes as files state them: spellings of units, and resolutions that are meant for a printer."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "angstrom": 1e-10, "inch": 0.0254}
_MU = "\N{GREEK SMALL LETTER MU}"
_SPELLINGS = {
    **{unit: unit for unit in METRES},
    **dict.fromkeys(["micron", f"{_MU}m", r"\u00b5m", r"\u03bcm"], "um"),
    **dict.fromkeys(["\N{LATIN SMALL LETTER A WITH RING ABOVE}", r"\u00c5", r"\u212b"], "angstrom"),
    **dict.fromkeys(["in", "inche"], "inch"),
    **{
        prefix + ending: unit
        for prefix, unit in {"": "m", "centi": "cm", "milli": "mm", "micro": "um", "nano": "nm"}.items()
        for ending in ("meter", "metre")
    },
}
_SCREEN_DPI = (72, 75, 96, 100, 120, 144)
_PRINTER_DPI = (*_SCREEN_DPI, 150, 180, 200, 240, 300, 350, 360, 400, 600, 720, 1200, 1440, 2400, 4800, 9600)
_ORIENTATIONS: dict[object, tuple[tuple[int, int], ...]] = {
    2: ((-1, 0), (0, 1)),
    3: ((-1, 0), (0, -1)),
    4: ((1, 0), (0, -1)),
    5: ((0, 1), (1, 0)),
    6: ((0, 1), (-1, 0)),
    7: ((0, -1), (-1, 0)),
    8: ((0, -1), (1, 0)),
}


class Spacing(NamedTuple):
    """The sizes that a file gives, x first, with their unit, a note for the user, and the axes of negative size."""

    sizes: tuple[float, ...] = ()
    unit: str | None = None
    note: str = ""
    backwards: tuple[int, ...] = ()


def unit_name(text: object) -> str | None:
    """Our name for a unit of length, or None if the text is not one."""
    word = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    return _SPELLINGS.get(unicodedata.normalize("NFKC", word).strip(' "').lower().removesuffix("s"))


def stated(sizes: Sequence[float] | np.ndarray, units: Sequence[object] = (), note: str = "") -> Spacing:
    """Sizes with one unit or one each, in the first axis's unit. They end at the first that is not a length."""
    names = [unit_name(unit) for unit in units] or [None]
    names += names[-1:] * len(sizes)
    unit = "mm" if names[0] == "inch" else names[0]
    lengths = []
    for size, name in zip(sizes, names, strict=False):
        length = abs(float(str(size)))  # through text, a float32 gives the decimal that it stands for
        if not 0 < length < math.inf or (name is None) != (unit is None):
            break
        # Eight digits drop the round-off of stored fractions and of differences between positions.
        lengths.append(float(f"{length * (METRES[name] / METRES[unit] if name and unit else 1):.8g}"))
    if unit is None and len(units) and units[0]:
        note = f"The voxel size is in {units[0]!r}, which is not a known unit of length."
    backwards = tuple(axis for axis in range(len(lengths)) if float(sizes[axis]) < 0)
    return Spacing(tuple(lengths), unit, note, backwards)


def _is_for_printing(resolution: float, unit: str) -> bool:
    dpi = resolution * METRES["inch"] / METRES[unit]
    if resolution == 1 or any(abs(dpi - usual) < 0.002 * usual for usual in _PRINTER_DPI):
        return True
    if unit == "cm":  # 72 pixels an inch, rounded or under the wrong unit
        return resolution in (28, 72)
    return dpi < 1200 and abs(dpi - round(dpi)) < 0.03


def from_orientation(code: object) -> np.ndarray | None:
    """Where a picture's x and y point on the screen, by the orientation code of TIFF and Exif."""
    return np.array(_ORIENTATIONS[code]) if code in _ORIENTATIONS else None


def from_resolution(resolution: Sequence[float], unit: str | None) -> Spacing:
    """The pixel size from pixels per `unit` along x and y, unless that is a setting for a screen or a printer."""
    if not all(0 < value < math.inf for value in resolution) or (unit is None and set(resolution) == {1}):
        return Spacing()
    counts = " x ".join(dict.fromkeys(f"{value:.5g}" for value in resolution))
    if unit is None:
        return Spacing(note=f"The file gives no voxel size: its resolution of {counts} pixels has no unit of length.")
    text = f"resolution of {counts} pixels per {unit}"
    if unit in ("inch", "cm") and all(_is_for_printing(value, unit) for value in resolution):
        return Spacing(note=f"The file gives no voxel size: its {text} is a printer's setting.")
    return stated([1 / value for value in resolution], [unit], f"The voxel size comes from the file's {text}.")
