"""From a path to an image."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from fftsge._runtime import PathLike
from fftsge.errors import InputError
from fftsge.images._image import Image, file_shape
from fftsge.images.formats._detect import HEAD_BYTES, format_by_content, format_by_name, reader
from fftsge.images.formats._failure import blaming
from fftsge.images.formats._gather import gather
from fftsge.images.formats._listing import choose_files, list_folder, series_notes
from fftsge.images.formats._request import Request
from fftsge.images.formats._slices import open_series
from fftsge.images.formats._stored import Stored
from fftsge.images.formats._voxels import COPY_AGAIN
from fftsge.images.preparation._crop import Range

MESH_SUFFIXES = (".stl", ".obj", ".ply")


def read_image(
    path: PathLike,
    *,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    offset: int = 0,
    dataset: str | None = None,
    axes: str | None = None,
    crop: str | Sequence[Range] | None = None,
    downsample: int | Sequence[int] | None = None,
    downsample_method: str = "auto",
    channel: int | None = None,
    time: int | None = None,
) -> Image:
    """Read a 2D or 3D image as `[x, y]` or `[x, y, z]`: x is the column, y the row and z the page, with no flips.

    Args:
        path: A TIFF, PNG, BMP, GIF, JPEG, NRRD, MetaImage, NIfTI, DICOM, HDF5, Scanco AIM or ISQ, VTK, VTI, MATLAB,
            .npy, .npz or raw file; a folder or zip of numbered slices or of a DICOM series; or a folder that holds one
            image file.
        shape: The voxels of a raw file along x, y and z; x runs fastest. Any other file is checked against it.
        dtype: The type of a raw file's values: little-endian, unless written like ">u2".
        offset: The bytes of header to skip in a raw file.
        dataset: The array to take from an HDF5, MATLAB, .npz or VTK file, or the DICOM series, if there are several.
        axes: The order of the axes in an HDF5 (by default "zyx"), .npy or .npz ("xyz") array, with "t" for time
            and "c" for channels. In any format, "zyx" takes a run of 2D times or channels as slices.
        crop: The ranges to keep, as for `Image.crop`. Only they are read, so the file may be of any size.
        downsample: The factor of `Image.downsample`, applied after the crop while the file is read.
        downsample_method: Its method.
        channel: The channel to take, from 0, if there are several. Of a colour, 0 is red; by default, its brightness.
        time: The time point to take, from 0, if there are several.

    Returns:
        The image, with the file's voxel size and unit if it has them. Its `notes` say what was assumed.

    Raises:
        InputError: The file is missing, damaged, ambiguous or too large.
    """
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"Expected the path of an image file or folder, got {path!r}. For an array, use Image(array).")
    request = Request(shape, dtype, offset, dataset, axes, crop, downsample, downsample_method, channel, time)
    with blaming(f"Cannot read {path}"), np.errstate(all="ignore"):  # a header may hold any number
        source = Path(os.path.expanduser(path))
        with _open_folder(source, request) if source.is_dir() else _open_file(source, request) as stored:
            image = gather(stored, request, source.absolute().name)
        notes = series_notes(source) if len(file_shape(image)) == 2 and source.is_file() else []
    return replace(image, notes=(*notes, *image.notes))


@contextlib.contextmanager
def _open_folder(folder: Path, request: Request) -> Iterator[Stored]:
    choice = choose_files(list_folder(folder))
    with contextlib.ExitStack() as stack:
        if len(choice.files) > 1:
            stored = stack.enter_context(open_series(choice, request))
        else:
            stack.enter_context(blaming(choice.files[0].name))
            stored = stack.enter_context(_open_file(folder / choice.files[0].name, request))
        stored.notes[:0] = choice.notes
        yield stored


def _open_file(path: Path, request: Request) -> AbstractContextManager[Stored]:
    if not path.exists():
        advice = "Write the path with forward slashes, not backslashes." if "\\" in path.name else "Check the path."
        raise InputError(f"there is no such file or folder. {advice}")
    if not path.is_file():
        raise InputError("it is a device or a pipe. Give a regular file or a folder.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError(f"the file is empty. {COPY_AGAIN}")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the image. Fetch the image with git lfs pull.")
    named = format_by_name(path.name)
    if path.name.lower().endswith((".img", ".img.gz")):
        stem, named = path.name[: path.name.lower().rindex(".img")], "raw"
        headers = [path.with_name(stem + suffix) for suffix in (".hdr", ".hdr.gz", ".HDR")]
        if request.shape is None and (header := next(filter(Path.is_file, headers), None)):
            return _open_file(header, request)
    if named in (None, "raw") and request.shape is not None:
        kind: str | None = "raw"
    else:
        kind = format_by_content(head) or named
    if kind is None and path.suffix.lower() in MESH_SUFFIXES:
        raise InputError(
            "it is a surface mesh, not an image. Use Cell.from_mesh, or in a job file [mesh] in place of [image]."
        )
    if kind is None:
        raise InputError(
            "it is not a TIFF, PNG, BMP, GIF, JPEG, NRRD, MetaImage, NIfTI, DICOM, HDF5, Scanco, VTK, MATLAB, NumPy or "
            "zip file. If it holds raw voxels, give their shape and dtype (--shape, --dtype); otherwise convert it to "
            "TIFF."
        )
    return reader(kind).open_stored(path, request)
