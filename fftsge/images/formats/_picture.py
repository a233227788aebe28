"""PNG, BMP and JPEG."""

import warnings
from pathlib import Path
from typing import IO

import numpy as np
import PIL.Image
import PIL.ImageFile

from fftsge.errors import InputError
from fftsge.images._image import Image
from fftsge.images.formats._colour import Colours
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, from_resolution, make_image
from fftsge.images.formats._voxels import COPY_AGAIN, NEED_LESS, check_size

_BYTES_TO_DECODE = 40  # of one colour pixel, with its brightness in floats


def read(path: Path, request: Request) -> Image:
    with path.open("rb") as file:
        return read_stream(file)


def read_stream(file: IO[bytes]) -> Image:
    colours = Colours()
    array, spacing = read_slice(file, colours, 1)
    return make_image(array.copy(order="K"), spacing, colours.notes(array.dtype))


def read_slice(file: IO[bytes], colours: Colours, slices: int) -> tuple[np.ndarray, Spacing]:
    """One of `slices` files of a stack, as `[x, y]`."""
    with _open(file) as picture:
        if picture.format == "PNG" and getattr(picture, "n_frames", 1) > 1:
            raise InputError("expected one picture, but it is an animation. Save the frames as a TIFF stack.")
        working = _BYTES_TO_DECODE if len(picture.getbands()) > 1 else 10
        check_size((*picture.size, slices), 1 + picture.mode.startswith("I") + working / slices)
        spacing = from_resolution([float(value) for value in picture.info.get("dpi", (0, 0))], "inch")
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
        if picture.mode == "P":
            colours.check_palette(pixels, np.reshape(picture.getpalette() or [], (-1, 3)))
    return colours.to_grey(np.atleast_3d(pixels)).T, spacing


def _open(file: IO[bytes]) -> PIL.ImageFile.ImageFile:
    file.seek(0)
    try:
        with warnings.catch_warnings(action="ignore", category=PIL.Image.DecompressionBombWarning):
            return PIL.Image.open(file, formats=["PNG", "BMP", "JPEG"])
    except PIL.Image.DecompressionBombError as error:
        raise InputError(f"it is too large for a PNG, BMP or JPEG. {error} {NEED_LESS}") from error
    except PIL.UnidentifiedImageError as error:
        raise InputError(f"it is truncated or damaged, or not a PNG, BMP or JPEG. {COPY_AGAIN}") from error
