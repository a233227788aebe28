"""The memory that is free, and the refusal of a task that needs more."""

import contextlib
from pathlib import Path

from fftsge.errors import InputError


def available_memory() -> int:
    """Bytes that this process can still take, within its container's and its own limits."""
    import psutil

    limits = [psutil.virtual_memory().available]
    process = psutil.Process()
    used = process.memory_info()
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    return max(min(limits), 0)


def format_bytes(count: float) -> str:
    """A size such as '1.25 GB'."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def check_memory(needed: float, task: str, remedy: str) -> None:
    """Raise InputError if `task` (such as 'Reading scan.tif') needs more bytes than are free."""
    # Asking the system costs more than a small solve.
    if needed > 50e6 and needed > (free := available_memory()):
        raise InputError(f"{task} needs {format_bytes(needed)} of memory, and {format_bytes(free)} is free. {remedy}")
