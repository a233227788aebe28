"""Where typed paths point."""

import os
import re
import unicodedata
from pathlib import Path

from fftsge.errors import InputError

_LONGEST_PATH = 4096


def typed_path(text: str, folder: Path = Path()) -> Path:
    """The path that `text` names from `folder`. Backslashes separate folders on every system."""
    if not text.strip() or re.search(r"[\x00-\x1f]", text):
        raise InputError(f"expected a path, and got {text!r}. Write it with / in place of each backslash.")
    if len(text) > _LONGEST_PATH:
        raise InputError(f"expected a path of at most {_LONGEST_PATH:,} characters, and got {text[:40]!r}...")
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
    if os.path.lexists(path):
        return path
    found = Path()
    for part in path.parts:
        if not os.path.lexists(found / part):
            names = os.listdir(found) if os.access(found, os.R_OK) and found.is_dir() else []
            if len(matches := [name for name in names if _plain_name(name) == _plain_name(part)]) != 1:
                return path
            part = matches[0]
        found /= part
    return found


def _plain_name(name: str) -> str:
    """Windows ignores case, and macOS parts accents from their letters."""
    return unicodedata.normalize("NFD", name.casefold())
