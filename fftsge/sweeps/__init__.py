"""Many cells: in this process, on local workers or on a Dask cluster, with a store that makes a run resumable."""

import lazy_loader

__all__ = ["Point", "Sweep", "sweep"]
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
