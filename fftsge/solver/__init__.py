"""One linear problem on the grid, for every caller. Nothing here is public.

Read from `_iteration` down. It calls one of the `schemes`, which evaluate the `_integrands` under one of the `_laws`,
and the `preconditioners`. `_bloch` puts the same parts together for waves with a phase.
"""

import lazy_loader

__all__: list[str] = []
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
