"""Quantities as people type them, and the units that are in force. Nothing here is public."""

import lazy_loader

__all__: list[str] = []
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
