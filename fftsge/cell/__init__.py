"""Materials, the periodic cell, and generators of cells."""

import lazy_loader

__all__ = ["VOID", "Anisotropic", "Cell", "Isotropic", "Material", "design", "generators"]
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
