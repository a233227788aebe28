"""Job files, and from a job to its cell and its result."""

import lazy_loader

__all__ = ["Job", "read_job"]
__getattr__, _, _ = lazy_loader.attach_stub(__name__, __file__)
__dir__ = __all__.copy
