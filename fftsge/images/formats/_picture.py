"""PNG, BMP, GIF and JPEG, which are decoded whole."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import PIL.Image
import PIL.ImageFile

from fftsge.errors import InputError
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, from_orientation, from_resolution
from fftsge.images.formats._stored import Stored
from fftsge.images.formats._voxels import COPY_AGAIN, SAVE_SMALLER, check_size

_ORIENTATION = 274


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
    with path.open("rb") as file, open_stream(file, request) as stored:
        yield stored


def open_stream(file: IO[bytes], request: Request) -> contextlib.AbstractContextManager[Stored]:
    return open_slice(file)


def open_slice(file: IO[bytes]) -> contextlib.AbstractContextManager[Stored]:
    """With the axes "yxs"."""
    # Pillow warns of a large picture, whose size is checked here, and of damaged camera data.
    with warnings.catch_warnings(action="ignore"):
        return contextlib.nullcontext(_decoded(file))


def _decoded(file: IO[bytes]) -> Stored:
    with _open(file) as picture:
        check_size(picture.size, 16 if len(picture.getbands()) > 1 else 8, SAVE_SMALLER)
        if picture.format in ("PNG", "GIF") and getattr(picture, "is_animated", False):
            raise InputError("expected one picture, but it is an animation in time. Save the frames as a TIFF stack.")
        if picture.format == "PNG":
            picture.verify()  # decoding alone ignores checksums and a missing end
    with _open(file) as picture:
        if picture.format == "PNG" and len(picture.getbands()) > 1 and ";16" in str(picture.tile[0][3]):
            import imagecodecs  # pillow would keep only the upper 8 bits

            file.seek(0)
            pixels = imagecodecs.png_decode(file.read())
        elif picture.mode == "1":
            pixels = np.asarray(picture) != 0
        else:
            pixels = np.asarray(picture.convert("RGB") if picture.mode == "CMYK" else picture)
        pixels = np.atleast_3d(pixels)
        return Stored(
            pixels.shape,
            "yxs",
            pixels.dtype,
            pixels.__getitem__,
            spacing=_spacing(picture),
            directions=from_orientation(picture.getexif().get(_ORIENTATION)),
            palette=np.array(picture.getpalette() or [], np.uint8).reshape(-1, 3) if picture.mode == "P" else None,
        )


def _spacing(picture: PIL.Image.Image) -> Spacing:
    if "dpi" in picture.info:
        return from_resolution([float(value) for value in picture.info["dpi"]], "inch")
    across, down = picture.info.get("aspect", picture.info.get("jfif_density", (1, 1)))
    return Spacing() if across == down else from_resolution([across, down], None)


def _open(file: IO[bytes]) -> PIL.ImageFile.ImageFile:
    file.seek(0)
    try:
        return PIL.Image.open(file, formats=["PNG", "BMP", "GIF", "JPEG"])
    except PIL.Image.DecompressionBombError as error:
        raise InputError(f"it is too large for a PNG, BMP, GIF or JPEG. {error} {SAVE_SMALLER}") from error
    except PIL.UnidentifiedImageError as error:
        raise InputError(f"it is truncated or damaged, or not a PNG, BMP, GIF or JPEG. {COPY_AGAIN}") from error
