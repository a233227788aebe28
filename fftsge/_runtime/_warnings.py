"""Collect one thread's warnings, whatever the filters, so that they can stay with their result."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from fftsge._runtime._locks import ProcessLock
from fftsge.errors import ModelWarning

_lock = ProcessLock()
_collecting: dict[int, list[list[str]]] = {}  # for each thread a stack, since a build function may run a sweep
_diversion = contextlib.ExitStack()


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield the list that takes this thread's ModelWarnings.

    One `catch_warnings` for each thread would mix them up, so the first thread to come opens one for all.
    """
    thread = threading.get_ident()
    messages: list[str] = []
    with _lock:
        if not _collecting:
            _divert()
        _collecting.setdefault(thread, []).append(messages)
    try:
        yield messages
    finally:
        with _lock:
            _collecting[thread].pop()
            if not _collecting[thread]:
                del _collecting[thread]
            if not _collecting:
                _diversion.close()


def _divert() -> None:
    show = warnings.showwarning

    def collect_or_show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, ModelWarning) and (stack := _collecting.get(threading.get_ident())):
            stack[-1].append(str(message))
        else:
            show(message, category, *place, **more)

    _diversion.enter_context(warnings.catch_warnings(action="always", category=ModelWarning))
    warnings.showwarning = collect_or_show
