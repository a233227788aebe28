"""Many cells, or one on many grids: in this process, on local workers or on a Dask cluster, with a store."""

import lazy_loader

__all__ = ["Point", "Study", "Sweep", "converge", "sweep"]
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
