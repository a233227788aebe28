"""Voigt and Mandel forms, rotation, engineering constants and the symmetry class of a stiffness, in 2D and 3D."""

from fftsge.tensors._engineering import EngineeringConstants, directional_young, engineering_constants, extreme_young
from fftsge.tensors._forms import from_mandel, from_voigt, isotropic_voigt, to_mandel, to_voigt, voigt_pairs
from fftsge.tensors._rotation import rotate
from fftsge.tensors._symmetry import SymmetryClass, symmetry_class

__all__ = [
    "EngineeringConstants",
    "SymmetryClass",
    "directional_young",
    "engineering_constants",
    "extreme_young",
    "from_mandel",
    "from_voigt",
    "isotropic_voigt",
    "rotate",
    "symmetry_class",
    "to_mandel",
    "to_voigt",
    "voigt_pairs",
]
