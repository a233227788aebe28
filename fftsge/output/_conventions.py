"""What all outputs share: the checks of a result and of a file name."""

from pathlib import Path

from fftsge._runtime import PathLike
from fftsge.errors import InputError
from fftsge.homogenization import Result

SINGULAR = (
    "The stiffness is singular: some strain meets no resistance, as when the solid does not wrap round the cell in "
    "every direction. Crop and mirror the image."
)


def check_result(result: object) -> None:
    """Raise InputError unless this is a homogenization result."""
    if not isinstance(result, Result):
        raise InputError(
            f"Expected a Result, got {type(result).__name__}. Pass what fftsge.homogenize or fftsge.load returns."
        )


def checked_suffix(path: PathLike, what: str, *suffixes: str) -> str:
    """The suffix of `path` in lower case, which must be one of `suffixes`."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Expected the name of {what} to end in {' or '.join(suffixes)}, got {path}. Rename it.")
    return suffix
