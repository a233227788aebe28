"""Notice when a build function takes input from outside the process, which no digest of it can cover."""

import functools
import os
import sys
import threading
from types import FrameType
from typing import Any

_INPUTS = frozenset(
    {"open", "os.listdir", "os.scandir", "socket.connect", "sqlite3.connect"}
    # What another process or thread reads cannot be seen from here.
    | {"os.system", "os.fork", "os.posix_spawn", "subprocess.Popen"}
    | {"_thread.start_new_thread", "_thread.start_joinable_thread"}
)
_NOTHING_TO_READ = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_watches: dict[int, "InputWatch"] = {}


class InputWatch:
    """A context after which `seen` says whether this thread may have read a file, a folder or a socket in it."""

    seen = False

    def __enter__(self) -> None:
        _install_hook()
        _watches[threading.get_ident()] = self

    def __exit__(self, *exception: object) -> None:
        _watches.pop(threading.get_ident(), None)


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_notice)


def _notice(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _INPUTS or (watch := _watches.get(threading.get_ident())) is None:
        return
    if event == "open":
        path, _, flags = arguments
        if flags & _NOTHING_TO_READ or str(path).startswith(("/proc/", "/sys/")):  # the latter: asking for free memory
            return
    if not _is_importing(sys._getframe().f_back):
        watch.seen = True


def _is_importing(frame: FrameType | None) -> bool:
    """Whether an import was started below the frame that opened the watch."""
    while frame is not None and frame.f_globals.get("__package__") != "fftsge.sweeps":
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False
