"""The memory that is free, and the refusal of a task that needs more."""

from fftsge._runtime._cgroups import room_in_groups
from fftsge.errors import InputError


def available_memory() -> int:
    """Bytes that this process can still take, within its container's, its batch job's and its own limits."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available, *room_in_groups(used.rss)]
    for name, taken in {"RLIMIT_AS": used.vms, "RLIMIT_DATA": getattr(used, "data", used.rss)}.items():
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) > 0:
            limits.append(limit - taken)
    return max(min(limits), 0)


def format_bytes(count: float) -> str:
    """A size such as '1.25 GB'."""
    if count > 1e300:  # too large for a float, perhaps
        return "over 1e+285 PB"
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
