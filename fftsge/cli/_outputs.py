"""Whether the outputs of a command can be written, checked before any work."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from fftsge._runtime import check_writable
from fftsge.errors import InputError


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
