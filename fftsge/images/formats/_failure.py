"""Whatever a library raises on a bad file, as an InputError that names the file."""

import contextlib
import traceback
from collections.abc import Iterator

from fftsge.errors import InputError
from fftsge.images.formats._voxels import COPY_AGAIN, NEED_LESS


@contextlib.contextmanager
def blaming(prefix: str) -> Iterator[None]:
    """Start every error of the block with `prefix`. Readers word their own errors to follow a file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{prefix}: {error}") from error.__cause__
    except MemoryError as error:
        raise InputError(f"{prefix}: it does not fit in memory. {NEED_LESS}") from error
    except (PermissionError, FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"{prefix}: {error.strerror}. Check the path and its permissions.") from error
    except Warning:  # the caller asked for warnings as errors
        raise
    except Exception as error:  # decoders fail on damaged input with every kind of exception
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        if _failed_to_import(error):
            raise InputError(
                f"{prefix}: a library that reads it failed to import ({cause}). The file may be sound: install that "
                "library again."
            ) from error
        raise InputError(
            f"{prefix}: it is truncated, damaged or of an unsupported kind ({cause}). {COPY_AGAIN}"
        ) from error


def _failed_to_import(error: Exception) -> bool:
    """A library built for another NumPy fails with any exception, and tifffile words a missing codec its own way."""
    in_module = any(frame.f_code.co_name == "<module>" for frame, _ in traceback.walk_tb(error.__traceback__))
    return isinstance(error, ImportError) or in_module or "requires the 'imagecodecs' package" in str(error)
