"""Our own threads. Kernels and transforms release the GIL, and neither OpenMP's pool nor FFTW's survives a fork."""

import contextlib
import functools
import numbers
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from fftsge.errors import InputError

T = TypeVar("T")

_POINTS_PER_THREAD = 40_000  # below this, waking a thread costs more than it saves


class _Shared:
    """State of this process that a forked child must not inherit."""

    def __init__(self) -> None:
        self.pool = ThreadPoolExecutor(max(os.cpu_count() or 1, 8), thread_name_prefix="fftsge")
        self.lock = threading.Lock()
        self.blas_users = 0
        self.blas_limit: Any = None


_shared = _Shared()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Shared.__init__(_shared))


def thread_count(threads: int | None, points: int | None = None) -> int:
    """The threads to use: as asked, or else OMP_NUM_THREADS or the cores; no more than `points` keep busy."""
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        limit = os.environ.get("OMP_NUM_THREADS", "")
        threads = min(int(limit), cores) if limit.isdecimal() and int(limit) > 0 else cores
    elif isinstance(threads, bool) or not isinstance(threads, numbers.Integral) or threads < 1:
        raise InputError(f"Expected threads to be a whole number from 1, or None for every core; got {threads!r}.")
    return int(threads if points is None else max(min(threads, points // _POINTS_PER_THREAD), 1))


def run_parallel(work: Callable[[int], T], count: int) -> list[T]:
    """`[work(0), ..., work(count - 1)]`, computed at the same time. `work` must not call this function."""
    if count == 1:
        return [work(0)]
    others = [_shared.pool.submit(work, part) for part in range(1, count)]
    try:
        first = work(0)
    finally:
        wait(others)  # they write to the caller's buffers
    return [first, *(other.result() for other in others)]


def share_of(total: int, part: int, parts: int) -> range:
    """The `part`-th of `parts` nearly equal runs of `range(total)`."""
    return range(total * part // parts, total * (part + 1) // parts)


@functools.cache
def _blas_controller(with_scipy: bool) -> Any:
    """Searching the loaded libraries is slow, so it is redone only once SciPy has brought its own BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS off the cores that our threads use, or that the caller did not give us."""
    with _shared.lock:
        if not _shared.blas_users:
            _shared.blas_limit = _blas_controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
        _shared.blas_users += 1
    try:
        yield
    finally:
        with _shared.lock:
            _shared.blas_users = max(_shared.blas_users - 1, 0)
            if not _shared.blas_users and _shared.blas_limit is not None:
                _shared.blas_limit.restore_original_limits()
