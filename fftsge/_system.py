"""What every package needs from the machine: safe writes, free memory and optional libraries."""

import contextlib
import importlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from fftsge.errors import InputError

PathLike = str | os.PathLike[str]


def _sibling(path: Path) -> Path:
    # The suffix is kept because writers choose the format from it.
    return path.with_name(f".{path.stem[:100]}.{secrets.token_hex(6)}.partial{path.suffix}")


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose a writable folder with free space.")


def check_writable(path: PathLike) -> None:
    """Raise InputError now if `atomic_path(path)` would fail later. Leaves nothing behind."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it first.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a device or a pipe. Give the name of a regular file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: the file is read-only. Choose another name.")
        probe = _sibling(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from error


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block ends well. A failure leaves the old file whole."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    partial = _sibling(target)
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically, with its line ends as given."""
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode(errors="backslashreplace"))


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


def optional_import(module: str, purpose: str, extra: str) -> ModuleType:
    """Import a library of an optional extra, or raise InputError naming the extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}, which is not installed. Install fftsge with the "
            f'extra "{extra}" or "all": pip install ".[all]" in its source folder (the requirement fftsge[all]).'
        ) from error
