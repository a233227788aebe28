"""Notice when a build function takes input from outside the process, which no digest of it can cover."""

import functools
import os
import sys
import threading
from types import FrameType
from typing import Any

_INPUTS = frozenset(
    {"open", "os.listdir", "os.scandir", "socket.connect", "sqlite3.connect"}
    | {"os.system", "os.fork", "os.posix_spawn", "subprocess.Popen"}  # what another process reads cannot be seen
)
_NOTHING_TO_READ = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_watches: set["InputWatch"] = set()


class InputWatch:
    """A context after which `seen` says whether this thread, or one started since, read a file, folder or socket."""

    seen = False

    def __enter__(self) -> None:
        _install_hook()
        self.unwatched = {thread.ident for thread in threading.enumerate()} - {threading.get_ident()}
        _watches.add(self)

    def __exit__(self, *exception: object) -> None:
        _watches.discard(self)


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_notice)


def _notice(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _INPUTS or not _watches:
        return
    if event == "open":
        path, _, flags = arguments
        if flags & _NOTHING_TO_READ or str(path).startswith(("/proc/", "/sys/")):  # the latter: asking for free memory
            return
    if not _is_importing(sys._getframe().f_back):
        for watch in _watches.copy():
            watch.seen |= threading.get_ident() not in watch.unwatched


def _is_importing(frame: FrameType | None) -> bool:
    """Whether an import was started below the frame that opened the watch."""
    while frame is not None and frame.f_globals.get("__package__") != "fftsge.sweeps":
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False
