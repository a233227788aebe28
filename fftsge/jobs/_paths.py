"""Where typed paths point."""

import os
import re
import unicodedata
from pathlib import Path

from fftsge.errors import InputError


def typed_path(text: str, folder: Path = Path()) -> Path:
    """The path that `text` names from `folder`. Backslashes separate folders on every system."""
    if not text.strip() or re.search(r"[\x00-\x1f]", text):
        raise InputError(f"expected a path, and got {text!r}. Write it with / in place of each backslash.")
    if os.path.lexists(folder / text):
        return folder / text
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", text):
        raise InputError(
            f"{text} is a Windows path, with a drive or backslashes that this system does not have. "
            "Give the path on this system, or one relative to the job file."
        )
    return folder / os.path.expanduser(text.strip().replace("\\", "/"))


def existing_path(path: Path) -> Path:
    """`path`, or the one file that differs from it in letter case or in how its accents are stored."""
    if os.path.lexists(path) or path.parent == path:
        return path
    parent = existing_path(path.parent)
    names = os.listdir(parent) if os.access(parent, os.R_OK) and parent.is_dir() else []
    matches = [name for name in names if _plain_name(name) == _plain_name(path.name)]
    return parent / matches[0] if len(matches) == 1 else path


def _plain_name(name: str) -> str:
    """Windows ignores case, and macOS parts accents from their letters."""
    return unicodedata.normalize("NFD", name.casefold())
