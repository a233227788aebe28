"""Typed paths: where they point, and whether the outputs can be written."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from fftsge._system import check_writable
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


def check_outputs(outputs: Mapping[str, tuple[Path | None, Sequence[str]]], inputs: Iterable[Path]) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input or another output.

    `outputs` maps each option to its path and to the suffixes that it allows (none: any).
    """
    taken = {path: "an input" for path in inputs}
    for option, (path, suffixes) in outputs.items():
        if path is None:
            continue
        for other, role in taken.items():
            if _same_file(path, other):
                raise InputError(f"The {option} file {path} is also {role}, and would replace it. Choose another name.")
            if other.is_dir() and _same_file(path.parent, other) and _looks_like_a_slice(path, other):
                raise InputError(f"The {option} file {path} would be among the slices. Choose another folder.")
        check_writable(path)
        if suffixes and path.suffix.lower() not in suffixes:
            raise InputError(f"The {option} file must end in {' or '.join(suffixes)}, and {path} does not. Rename it.")
        taken[path] = f"the {option} file"


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Create a folder of outputs, and check the files that will go in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create the folder {folder}: {error.strerror}. Choose another --output.") from error
    check_outputs({name: (folder / name, ()) for name in names}, inputs)


def _same_file(first: Path, second: Path) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _looks_like_a_slice(path: Path, folder: Path) -> bool:
    pictures = {".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg", ".dcm"}
    return path.suffix.lower() in pictures and any(file.suffix.lower() in pictures for file in folder.iterdir())
