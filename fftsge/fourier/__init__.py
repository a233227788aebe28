"""The periodic grid, its wavevectors, FFT plans and threads, shared by cells and wave boxes."""

from fftsge.fourier._plans import set_backend

__all__ = ["set_backend"]
