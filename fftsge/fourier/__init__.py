"""The periodic grid, its wavevectors, FFT plans and threads, shared by cells and wave boxes."""

import lazy_loader

__all__ = ["set_backend"]
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
