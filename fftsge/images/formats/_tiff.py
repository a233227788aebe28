"""TIFF, read page by page: tifffile's own series can drop appended or cut-off pages without an error."""

import contextlib
import logging
import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import tifffile

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images._image import Image
from fftsge.images.formats._colour import Colours
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, make_image
from fftsge.images.formats._tiff_metadata import promised_slices, stated_spacing, written_shape
from fftsge.images.formats._voxels import COPY_AGAIN, check_size, cut_short, read_voxels

_PHOTOMETRIC = tifffile.PHOTOMETRIC


def read(path: Path, request: Request) -> Image:
    with path.open("rb") as file:
        return read_stream(file)


def read_stream(file: IO[bytes]) -> Image:
    colours, notes = Colours(), []
    with _open(file) as tiff:
        pages = _pages(tiff)
        first, promised = pages[0], promised_slices(tiff)
        if len(pages) == 1 and _stored_as_planes(first):
            check_size(first.shape[::-1], first.dtype.itemsize)
            array = first.asarray(maxworkers=1).T
            if first.photometric == _PHOTOMETRIC.RGB and (array[..., :3] == array[..., :1]).all():
                array = array[..., 0]
                notes.append("The file's equal colour planes were read as one grey slice.")
            elif first.photometric == _PHOTOMETRIC.RGB:
                notes.append(f"The file's {array.shape[2]} planes are marked as colours, and were read as slices.")
        elif promised > len(pages) * first.imagedepth:
            array = _unlisted_slices(tiff, pages, promised, file)
        else:
            array = _stack(pages, colours)
            if array.shape[2] == 1:
                # tifffile folds an axis of length 1 into the page, and records the shape that it was given.
                shape = written_shape(first)[::-1]
                fits = len(shape) == 3 and first.samplesperpixel == 1 and math.prod(shape) == array.size
                array = array.reshape(shape, order="F") if fits else array[..., 0]
        return make_image(array, stated_spacing(tiff, promised), [*notes, *colours.notes(array.dtype)])


def read_slice(file: IO[bytes], colours: Colours, slices: int) -> tuple[np.ndarray, Spacing]:
    """One of `slices` files of a stack, as `[x, y]`."""
    with _open(file) as tiff:
        pages = _pages(tiff)
        if (count := len(pages) * pages[0].imagedepth) > 1:
            raise InputError(f"expected one slice in each file, but it holds {count}. Give the path of one stack.")
        check_size((pages[0].imagewidth, pages[0].imagelength, slices), pages[0].dtype.itemsize)
        return _stack(pages, colours)[..., 0], stated_spacing(tiff, 1)


@contextlib.contextmanager
def _open(file: IO[bytes]) -> Iterator[tifffile.TiffFile]:
    def silence(record: logging.LogRecord) -> bool:
        return False

    # tifffile logs damage and carries on. Here damage is found by the checks below, and raised.
    logging.getLogger("tifffile").addFilter(silence)
    try:
        with tifffile.TiffFile(file) as tiff:
            yield tiff
    finally:
        logging.getLogger("tifffile").removeFilter(silence)


def _pages(tiff: tifffile.TiffFile) -> list[Any]:
    """All pages but thumbnails and masks, once it is clear that the file holds every one in full."""
    pages: dict[int, Any] = {}
    for page in tiff.pages:
        if page.offset in pages:
            break
        pages[page.offset] = page
    if not pages or _next_offset(tiff, next(reversed(pages))) != 0:
        raise InputError(f"it is truncated or damaged: its list of pages breaks off after {len(pages)}. {COPY_AGAIN}")
    slices = [page for page in pages.values() if not (page.is_reduced or page.is_mask)] or list(pages.values())
    for number, page in enumerate(slices, 1):
        if page.dtype is None or page.dtype.kind not in "biuf":
            raise InputError(f"page {number} does not hold real numbers of a known type. Save labels or grey values.")
        shape, counts = (page.imagewidth, page.imagelength), page.databytecounts
        needed = math.prod(page.shaped) * np.min(page.bitspersample).item() // 8
        if page.compression == tifffile.COMPRESSION.NONE and sum(counts) < needed:
            raise cut_short(shape, needed, sum(counts))
        ends = [offset + count for offset, count in zip(page.dataoffsets, counts, strict=False)]
        if len(ends) < math.prod(page.chunked) or not all(counts) or max(ends) > tiff.filehandle.size:
            raise InputError(
                f"it is truncated, or its header is wrong: it lacks data for the {format_shape(shape)} pixels of "
                f"page {number}. {COPY_AGAIN}"
            )
    return slices


def _next_offset(tiff: tifffile.TiffFile, offset: int) -> int | None:
    """Where the page at `offset` says that the next one is: 0 after the last, None if the file ends first."""
    handle, layout = tiff.filehandle, tiff.tiff
    handle.seek(offset)
    (tags,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    handle.seek(offset + layout.tagnosize + tags * layout.tagsize)
    link = handle.read(layout.offsetsize)
    return struct.unpack(layout.offsetformat, link)[0] if len(link) == layout.offsetsize else None


def _stack(pages: list[Any], colours: Colours) -> np.ndarray:
    first = pages[0]
    for number, page in enumerate(pages, 1):
        if (page.shaped[1:4], page.dtype) != (first.shaped[1:4], first.dtype):
            raise InputError(
                f"its pages differ in size or type: page 1 is {first.imagewidth} x {first.imagelength} {first.dtype} "
                f"and page {number} is {page.imagewidth} x {page.imagelength} {page.dtype}. Save the slices alone, "
                "all alike."
            )
        if page.photometric in (_PHOTOMETRIC.SEPARATED, _PHOTOMETRIC.CIELAB):
            raise InputError(
                f"expected grey, palette or RGB pixels, got {page.photometric.name}. Save it as greyscale."
            )
    shape = (first.imagewidth, first.imagelength, len(pages) * first.imagedepth)
    samples = max(page.samplesperpixel for page in pages)
    # Beside the result, one page is held decoded, and as floats too if it is in colour.
    check_size(shape, first.dtype.itemsize + samples * (first.dtype.itemsize + 8 * (samples > 2)) / len(pages))
    array = np.empty(shape[::-1], dtype=first.dtype)
    for page, layers in zip(pages, np.split(array, len(pages)), strict=True):
        pixels = np.moveaxis(page.asarray(squeeze=False, maxworkers=1), 0, -1)
        layers[:] = colours.to_grey(pixels.reshape(-1, page.imagewidth, page.samplesperpixel)).reshape(layers.shape)
        if page.photometric == _PHOTOMETRIC.PALETTE and page.colormap is not None:
            colours.check_palette(layers, page.colormap.T)
    return array.T


def _unlisted_slices(tiff: tifffile.TiffFile, pages: list[Any], promised: int, file: IO[bytes]) -> np.ndarray:
    """ImageJ lists only the first page of a large stack, and the other slices follow it directly."""
    first = pages[0]
    if len(pages) > 1 or tiff.is_ome or not first.is_final or first.samplesperpixel > 1:
        raise InputError(
            f"it is truncated or incomplete: its header promises {promised} slices, and it holds {len(pages)}. "
            f"{COPY_AGAIN} If the slices are in separate files, give their folder."
        )
    file.seek(first.dataoffsets[0])
    return read_voxels(file, (first.imagewidth, first.imagelength, promised), first.dtype.newbyteorder(tiff.byteorder))


def _stored_as_planes(page: Any) -> bool:
    """Unless told otherwise, tifffile writes a stack of 3 or 4 slices as the colour planes of one page."""
    return page.axes == "SYX" and (page.photometric != _PHOTOMETRIC.RGB or page.software.startswith("tifffile"))
