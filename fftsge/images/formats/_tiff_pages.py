"""A TIFF's pages: that the file holds each in full, and the pixels of a window of one."""

import itertools
import math
import struct
from typing import IO, Any

import numpy as np
import tifffile

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._flat import flat_voxels
from fftsge.images.formats._spacing import from_orientation
from fftsge.images.formats._stored import Stored, Window
from fftsge.images.formats._voxels import COPY_AGAIN, check_size, cut_short

_PHOTOMETRIC = tifffile.PHOTOMETRIC
_SMALLER_PIECES = "That much is compressed in one piece: save it uncompressed, or in strips or tiles."


def whole_pages(tiff: tifffile.TiffFile) -> list[Any]:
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
        if page.photometric in (_PHOTOMETRIC.SEPARATED, _PHOTOMETRIC.CIELAB):
            raise InputError(
                f"expected grey, palette or RGB pixels, got {page.photometric.name}. Save it as greyscale."
            )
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


def page_layer(file: IO[bytes], page: Any, depth: int = 0) -> Stored:
    """A page, or one layer of a page that has a depth, with the axes "yxs"."""
    palette = _palette(page)
    dtype = np.dtype(np.uint8) if palette is not None and page.dtype == bool else page.dtype

    def voxels(window: Window) -> np.ndarray:
        rows, columns, samples = window
        planes, within = (samples, slice(0, 1)) if page.shaped[0] > 1 else (slice(0, 1), samples)
        part = (_plain if page.is_final else _decoded)(
            file, page, (planes, slice(depth, depth + 1), rows, columns, within)
        )
        return np.moveaxis(part[:, 0], 0, -1).reshape(*part.shape[2:4], -1).astype(dtype, copy=False)

    return Stored(
        (page.imagelength, page.imagewidth, page.samplesperpixel),
        "yxs",
        dtype,
        voxels,
        chunk=1 if page.is_final else _segment_shape(page)[2],
        directions=from_orientation(page.tags.valueof("Orientation")),
        white_is_zero=page.photometric == _PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags,
        palette=palette,
    )


def _palette(page: Any) -> np.ndarray | None:
    if page.photometric != _PHOTOMETRIC.PALETTE or page.colormap is None or page.dtype not in (bool, "u1", "u2"):
        return None
    colours = page.colormap.T
    if page.dtype.itemsize > 1:  # a table of 256 is a lookup table for the display
        return colours if len(colours) > 256 else None
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def _plain(file: IO[bytes], page: Any, window: Window) -> np.ndarray:
    file.seek(page.dataoffsets[0])
    with flat_voxels(file, page.shaped, page.dtype.newbyteorder(page.parent.byteorder)) as voxels:
        return voxels(window)


def _segment_shape(page: Any) -> tuple[int, ...]:
    """Of a strip or tile, along the axes of `page.shaped`."""
    if page.is_tiled:
        return (1, page.tiledepth, page.tilelength, page.tilewidth, page.shaped[4])
    return (1, 1, min(page.rowsperstrip, page.imagelength), page.imagewidth, page.shaped[4])


def _decoded(file: IO[bytes], page: Any, window: Window) -> np.ndarray:
    """Only the strips or tiles that the window touches."""
    sizes = _segment_shape(page)
    check_size((sizes[3], sizes[2]), 2 * sizes[1] * sizes[4] * page.dtype.itemsize, _SMALLER_PIECES)
    grid = [-(-count // size) for count, size in zip(page.shaped, sizes, strict=True)]
    touched = [range(axis.start // size, -(-axis.stop // size)) for axis, size in zip(window, sizes, strict=True)]
    part = np.empty([axis.stop - axis.start for axis in window], page.dtype)
    for place in itertools.product(*touched):
        index = ((place[0] * grid[1] + place[1]) * grid[2] + place[2]) * grid[3] + place[3]
        file.seek(page.dataoffsets[index])
        data = file.read(page.databytecounts[index])
        segment = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0]
        source, target = [], []
        for axis, number, size in zip(window, place, sizes, strict=True):
            start, stop = max(axis.start, number * size), min(axis.stop, (number + 1) * size)
            source.append(slice(start - number * size, stop - number * size))
            target.append(slice(start - axis.start, stop - axis.start))
        part[*target] = segment[None][*source].reshape(part[*target].shape)
    return part
