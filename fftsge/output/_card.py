"""The anisotropic material card of Abaqus and CalculiX."""

import re
import textwrap
from typing import TYPE_CHECKING

from fftsge import __version__
from fftsge._runtime import PathLike, write_text
from fftsge.errors import InputError
from fftsge.output._conventions import SINGULAR, check_result
from fftsge.units import UnitSystem, unit_system, units_in_force

if TYPE_CHECKING:
    from fftsge.homogenization import Result

# The format orders its shears 12, 13, 23, the reverse of Voigt's, and lists the upper triangle column by column.
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_COMPONENTS = [row + column for count, column in enumerate(_PAIRS, 1) for row in _PAIRS[:count]]
_VALUES_A_LINE = 8
_NUMBER = ".12E"  # 20 characters with a sign and a three-digit exponent; CalculiX silently drops any more
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,79}")


def write_material_card(
    result: "Result", path: PathLike, *, name: str = "HOMOGENIZED", units: str | None = None
) -> None:
    """Write C0 and the mean density of a 3D result as a `*MATERIAL` block, for `*INCLUDE` in Abaqus or CalculiX.

    `units` is "mm-MPa-t" or "SI", and needs a result that states its own. By default the numbers stay as they are.
    """
    check_result(result)
    system, stated = None if units is None else unit_system(units), result.metadata.get("units")
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError(
            f"Expected a material name of at most 80 letters, digits, _ and -, starting with a letter; got {name!r}. "
            "Choose one such as CAST_IRON."
        )
    if result.dim != 3:
        raise InputError(
            "Expected a 3D result for a material card, got a 2D one, which lacks the out-of-plane stiffness that the "
            "card needs. Homogenize the image as a 3D cell one voxel thick (labels[:, :, None]): that card gives the "
            "plane-strain result in plane-strain elements. Or export the 2D tensors as .json or .csv."
        )
    if result.engineering is None:
        raise InputError(f"Expected a positive definite stiffness for a material card. {SINGULAR}")
    stiffness = result.C0 * (system.factor("stress", stated) if system else 1)
    values = [format(stiffness[component], _NUMBER) for component in _COMPONENTS]
    lines = [*_comments(result, system), f"*MATERIAL, NAME={name}", "*ELASTIC, TYPE=ANISOTROPIC"]
    lines += [", ".join(values[start : start + _VALUES_A_LINE]) for start in range(0, len(values), _VALUES_A_LINE)]
    if result.rho0 is not None:
        lines += ["*DENSITY", format(result.rho0 * (system.factor("density", stated) if system else 1), _NUMBER)]
    write_text(path, "\n".join(lines) + "\n")


def _comments(result: "Result", system: UnitSystem | None) -> list[str]:
    source = result.metadata.get("source")
    sentences = [
        f"Effective stiffness from fftsge {__version__}" + (f", of {source}." if source else "."),
        f"{units_in_force(system.units)} So mass is in {system.mass}, force in N and time in s."
        if system
        else units_in_force(result.metadata.get("units")),
        "The material axes 1, 2, 3 are x, y, z. This is the first-order law, without strain-gradient terms.",
    ]
    # Escaping leaves no line break in a file name, so nothing can start a keyword line.
    escaped = (sentence.encode("unicode_escape").decode() for sentence in sentences)
    return [f"** {line}" for sentence in escaped for line in textwrap.wrap(sentence, 100)]
