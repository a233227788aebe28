"""Many cells: in this process, on local workers or on a Dask cluster, with a store that makes a run resumable."""

from fftsge.sweeps._points import Point, Sweep
from fftsge.sweeps._sweep import sweep

__all__ = ["Point", "Sweep", "sweep"]
