"""The symmetry of a positive definite stiffness in words, as a reader should quote it.

The norm of a stiffness gives little weight to soft strains, so the compliance must be as near to a class.
"""

from dataclasses import dataclass

import numpy as np

from fftsge.tensors._engineering import compliance_of
from fftsge.tensors._symmetry import distance_from_isotropy, fits_by_class, most_symmetric

_WITHIN, _NEARLY = 0.01, 0.05
_NEARLY_ISOTROPIC_RATIO = 1.1


@dataclass(frozen=True, eq=False)
class Verdict:
    """`axes` are those of the class `name`, as rows. `distances` has those of the stiffness and of the compliance."""

    name: str
    words: str
    axes: np.ndarray
    distances: dict[str, tuple[float, float]]


def isotropy_in_words(stiffness: np.ndarray, ratio: float) -> str:
    """Either "isotropic", "nearly isotropic" or nothing. `ratio` is the greatest Young's modulus over the least."""
    distance = max(distance_from_isotropy(stiffness), distance_from_isotropy(compliance_of(stiffness)))
    if distance <= _WITHIN:
        return "isotropic"
    return "nearly isotropic" if distance <= _NEARLY and ratio <= _NEARLY_ISOTROPIC_RATIO else ""


def symmetry_verdict(stiffness: np.ndarray, ratio: float) -> Verdict:
    fits, inverse_fits = fits_by_class(stiffness), fits_by_class(compliance_of(stiffness))
    distances = {name: (fits[name][0], inverse_fits[name][0]) for name in fits}

    def with_distance(words: str, name: str) -> str:
        return f"{words}, at a distance of {100 * distances[name][0]:.2f}\N{NO-BREAK SPACE}%"

    if words := isotropy_in_words(stiffness, ratio):
        return Verdict("isotropic", with_distance(words, "isotropic"), fits["isotropic"][1], distances)
    larger = {name: max(pair) for name, pair in distances.items() if name != "isotropic"}
    name, near = (most_symmetric(larger, len(stiffness), tolerance) for tolerance in (_WITHIN, _NEARLY))
    words = name if name in ("anisotropic", "triclinic") else with_distance(name, name)
    words += f"; {with_distance(f'nearly {near}', near)}" if near != name else ""
    return Verdict(name, words, fits[name][1], distances)
