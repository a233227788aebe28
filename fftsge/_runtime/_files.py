"""Safe writes: a file is whole, or the old one stays."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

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
