"""From a cell to its effective tensors: the cell problems, their sums, the result and its gradients."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
