"""Voigt and Mandel forms, rotation, engineering constants and the symmetry class of a stiffness, in 2D and 3D."""

import lazy_loader

__all__ = [
    "Bounds",
    "EngineeringConstants",
    "Moduli",
    "SymmetryClass",
    "directional_young",
    "engineering_constants",
    "extreme_young",
    "from_mandel",
    "from_voigt",
    "isotropic_voigt",
    "mean_moduli",
    "modulus_bounds",
    "rotate",
    "symmetry_class",
    "to_mandel",
    "to_voigt",
    "voigt_pairs",
]
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
