"""Locks that cannot hang a child which is forked while another thread is inside the package."""

import functools
import os
import threading
from typing import TYPE_CHECKING, Any


class ProcessLock:
    """A reentrant lock that a forked child finds open. For data that is usable at every instant."""

    def __init__(self) -> None:
        self._locks: dict[int, threading.RLock] = {}

    def __enter__(self) -> None:
        self._locks.setdefault(os.getpid(), threading.RLock()).acquire()

    def __exit__(self, *error: object) -> None:
        self._locks[os.getpid()].release()


def hold_across_fork(lock: Any) -> None:
    """Make every fork wait for a lock that guards a library's inner state."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Without the one lock for all instances that Python 3.11 holds while it computes."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))
