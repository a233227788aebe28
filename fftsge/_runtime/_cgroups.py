"""The memory that Linux's control groups leave: those of a container, a batch job or a login session."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_ROOT = Path("/sys/fs/cgroup")
# For versions 2 and 1: the limit's file, and the entries of memory.stat that the system cannot take back.
_FILES = {
    "": ("memory.max", ("anon", "shmem")),
    "memory": ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def room_in_groups(own_use: int) -> Iterator[int]:
    """Bytes left under each limit. A group that does not tell its use is taken to hold `own_use` alone."""
    for controller, group in _own_groups().items():
        limit_file, held = _FILES[controller]
        for folder in (_ROOT / controller / level for level in (group, *group.parents)):
            with contextlib.suppress(OSError, ValueError):  # no such group here, or "max"
                yield int((folder / limit_file).read_text()) - (_use(folder, held) or own_use)


def _own_groups() -> dict[str, Path]:
    groups = dict.fromkeys(_FILES, Path())
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= {name: Path(group.lstrip("/")) for name in controllers.split(",") if name in _FILES}
    return groups


def _use(folder: Path, entries: tuple[str, ...]) -> int:
    with contextlib.suppress(OSError, ValueError):
        lines = map(str.split, (folder / "memory.stat").read_text().splitlines())
        return sum(int(count) for name, count in lines if name in entries)
    return 0
