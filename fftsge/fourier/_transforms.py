"""Transforms of whole fields `[components, *shape]`, normalised as numpy's. They leave their input alone."""

import functools
import math
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fftsge.fourier._plans import Plan, aligned_zeros, backend
from fftsge.fourier._threads import run_parallel, share_of, thread_count

_KEPT_POINTS = 2**22  # a plan holds two buffers, so larger ones are not kept
_local = threading.local()


def _new_plan(
    shapes: tuple[tuple[int, ...], ...], dtypes: tuple[np.dtype[np.inexact], ...], inverse: bool, library: str
) -> tuple[Plan, NDArray[np.inexact], NDArray[np.inexact]]:
    """`library` only keeps the cached plans of the two backends apart."""
    source, target = (aligned_zeros(shape, dtype) for shape, dtype in zip(shapes, dtypes, strict=True))
    return Plan(source, target, range(source.ndim), inverse, measure=False), source, target


def _transform(
    field: NDArray[np.number], shape: Sequence[int], real: bool, inverse: bool, threads: int | None
) -> np.ndarray:
    precision = np.result_type(field.real.dtype, np.float32)
    complex_type = np.result_type(precision, np.complex64)
    source_type = precision if real and not inverse else complex_type
    result = np.empty((len(field), *shape), precision if real and inverse else complex_type)
    points = math.prod(shape)
    parts = max(min(thread_count(threads, result.size), len(field)), 1)

    def work(part: int) -> None:
        if not hasattr(_local, "plans"):
            _local.plans = functools.lru_cache(4)(_new_plan)
        make = _local.plans if points <= _KEPT_POINTS else _new_plan
        plan, source, target = make((field.shape[1:], tuple(shape)), (source_type, result.dtype), inverse, backend())
        for component in share_of(len(field), part, parts):
            source[...] = field[component]
            plan(source, target)
            np.multiply(target, 1 / points if inverse else 1, out=result[component])

    run_parallel(work, parts)
    return result


def rfftn(field: NDArray[np.number], threads: int | None = None) -> NDArray[np.complexfloating]:
    """The half spectrum of a real field."""
    return _transform(field, (*field.shape[1:-1], field.shape[-1] // 2 + 1), real=True, inverse=False, threads=threads)


def irfftn(spectrum: NDArray[np.number], shape: Sequence[int], threads: int | None = None) -> NDArray[np.floating]:
    """The real field `[components, *shape]` of a half spectrum."""
    return _transform(spectrum, shape, real=True, inverse=True, threads=threads)


def fftn(field: NDArray[np.number], threads: int | None = None) -> NDArray[np.complexfloating]:
    """The full spectrum of a field."""
    return _transform(field, field.shape[1:], real=False, inverse=False, threads=threads)


def ifftn(spectrum: NDArray[np.number], threads: int | None = None) -> NDArray[np.complexfloating]:
    """The complex field of a full spectrum."""
    return _transform(spectrum, spectrum.shape[1:], real=False, inverse=True, threads=threads)
