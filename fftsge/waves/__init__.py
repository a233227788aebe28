"""Waves: Bloch bands of a cell, and static, harmonic and transient solutions of a model in a periodic box."""

import lazy_loader

# The public names are listed in __init__.pyi and load on first use, so that the box needs no compiled kernels.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
