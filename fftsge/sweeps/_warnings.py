"""Keep a worker's warnings about a cell for the driver, since nobody reads a worker's log."""

import contextlib
import functools
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from fftsge.errors import ModelWarning

_collecting: dict[int, list[str]] = {}


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield the list that takes this thread's ModelWarnings. `catch_warnings` would mix those of a worker's threads."""
    _divert()
    try:
        yield _collecting.setdefault(threading.get_ident(), [])
    finally:
        _collecting.pop(threading.get_ident(), None)


@functools.cache
def _divert() -> None:
    show = warnings.showwarning

    def collect_or_show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is ModelWarning and (messages := _collecting.get(threading.get_ident())) is not None:
            messages.append(str(message))
        else:
            show(message, category, *place, **more)

    warnings.simplefilter("always", ModelWarning, append=True)  # a cluster's worker serves one sweep after another
    warnings.showwarning = collect_or_show
