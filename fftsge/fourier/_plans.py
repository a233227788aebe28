"""One planned, unnormalised, single-threaded transform, by FFTW or by scipy.fft."""

import contextlib
import functools
import math
import os
import platform
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fftsge._runtime import hold_across_fork, write_text
from fftsge.errors import InputError

_BACKENDS = ("fftw", "scipy")
_PLANNING_SECONDS = 2.0
_chosen_backend: str | None = None
_planning = threading.RLock()
hold_across_fork(_planning)


def _checked(name: str) -> str:
    if name not in _BACKENDS:
        raise InputError(f'Expected the FFT backend to be "fftw" or "scipy"; got {name!r}. Check FFTSGE_FFT too.')
    return name


def set_backend(name: str | None) -> None:
    """Choose "fftw" or "scipy" for the transforms planned from now on. None leaves it to FFTSGE_FFT, or "fftw"."""
    global _chosen_backend
    _chosen_backend = None if name is None else _checked(name)


def backend() -> str:
    return _chosen_backend or _checked(os.environ.get("FFTSGE_FFT", "").strip().lower() or "fftw")


def is_fast_length(count: int, largest_factor: int) -> bool:
    """Whether a positive `count` has no prime factor above `largest_factor`."""
    for factor in range(2, largest_factor + 1):
        while count % factor == 0:
            count //= factor
    return count == 1


def aligned_zeros(shape: Sequence[int], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _wisdom_file() -> Path:
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("FFTSGE_CACHE") or user_cache_path("fftsge"))
    return folder / f"fftw-wisdom-{platform.node()}.txt"  # a cluster's machines share a home but not a processor


@functools.cache
def _fftw() -> ModuleType:
    import pyfftw

    with contextlib.suppress(OSError, IndexError, ValueError):  # lost wisdom costs only time
        pyfftw.import_wisdom(tuple(_wisdom_file().read_bytes().split(b"\f")))
    return pyfftw


def import_fftw_alone() -> None:
    """Import pyFFTW without its Dask interface, which takes longer than a small job. Only for a process of our own."""
    if backend() == "fftw" and "dask" not in sys.modules:
        sys.modules["dask.array.fft"] = None  # type: ignore[assignment]
        try:
            _fftw()
        finally:
            del sys.modules["dask.array.fft"]


def _save_wisdom() -> None:
    with contextlib.suppress(OSError, InputError):
        path = _wisdom_file()
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, b"\f".join(_fftw().export_wisdom()).decode())


def _fftw_plan(
    source: NDArray[np.inexact], target: NDArray[np.inexact], axes: Sequence[int], inverse: bool, measure: bool
) -> Any:
    direction = "FFTW_BACKWARD" if inverse else "FFTW_FORWARD"
    with _planning:
        plan = functools.partial(_fftw().FFTW, source, target, axes, direction, planning_timelimit=_PLANNING_SECONDS)
        try:
            return plan(flags=("FFTW_MEASURE", "FFTW_WISDOM_ONLY") if measure else ("FFTW_ESTIMATE",))
        except RuntimeError:
            measured = plan(flags=("FFTW_MEASURE",))
            _save_wisdom()
            return measured


class Plan:
    """A transform along `axes` between arrays laid out like `source` and `target`; a real one makes it a real FFT.

    Planning may overwrite both arrays, and an inverse real transform overwrites its source. A plan serves one
    thread at a time. `measure` times candidate algorithms, which pays for large or repeated work; what it
    learns is kept on disk.
    """

    def __init__(
        self,
        source: NDArray[np.inexact],
        target: NDArray[np.inexact],
        axes: Sequence[int],
        inverse: bool,
        measure: bool,
    ) -> None:
        self._axes = tuple(axes)
        self._inverse = inverse
        self._fftw = _fftw_plan(source, target, self._axes, inverse, measure) if backend() == "fftw" else None

    def __call__(self, source: NDArray[np.inexact], target: NDArray[np.inexact]) -> None:
        if self._fftw is not None:
            if source is not self._fftw.input_array or target is not self._fftw.output_array:
                self._fftw.update_arrays(source, target)
            self._fftw.execute()
            return
        import scipy.fft

        if self._inverse:
            transform = scipy.fft.ifftn if np.iscomplexobj(target) else scipy.fft.irfftn
            target[...] = transform(source, [target.shape[axis] for axis in self._axes], self._axes, norm="forward")
        else:
            transform = scipy.fft.fftn if np.iscomplexobj(source) else scipy.fft.rfftn
            target[...] = transform(source, axes=self._axes)
