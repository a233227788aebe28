"""From a path to an image."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from fftsge._runtime import PathLike
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images._image import Image
from fftsge.images.formats._detect import HEAD_BYTES, format_by_content, format_by_name, reader
from fftsge.images.formats._failure import blaming
from fftsge.images.formats._listing import choose_files, list_folder, series_notes
from fftsge.images.formats._request import Request
from fftsge.images.formats._slices import read_series
from fftsge.images.formats._voxels import COPY_AGAIN


def read_image(
    path: PathLike,
    *,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    offset: int = 0,
    dataset: str | None = None,
    axes: str | None = None,
) -> Image:
    """Read a 2D or 3D image as `[x, y]` or `[x, y, z]`: x is the column, y the row and z the page, with no flips.

    Args:
        path: A TIFF, PNG, BMP, JPEG, NRRD, MetaImage, NIfTI, DICOM, HDF5, VTI, .npy, .npz or raw file; a folder or
            zip of numbered slices or of a DICOM series; or a folder that holds one image file.
        shape: The voxels of a raw file along x, y and z; x runs fastest. Any other file is checked against it.
        dtype: The type of a raw file's values: little-endian, unless written like ">u2".
        offset: The bytes of header to skip in a raw file.
        dataset: The array to take from an HDF5, .npz or VTI file, or the DICOM series, if there are several.
        axes: The order of the axes in an HDF5 (by default "zyx"), .npy or .npz ("xyz") array.

    Returns:
        The image, with the file's voxel size and unit if it has them. Its `notes` say what was assumed.

    Raises:
        InputError: The file is missing, damaged, ambiguous or too large.
    """
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"Expected the path of an image file or folder, got {path!r}. For an array, use Image(array).")
    request = Request(shape, dtype, offset, dataset, axes)
    with blaming(f"Cannot read {path}"):
        source = Path(os.path.expanduser(path))
        image = _read_folder(source, request) if source.is_dir() else _read_file(source, request)
        if shape is not None and not np.array_equal(shape, image.array.shape):
            raise InputError(
                f"its own shape is {format_shape(image.array.shape)}, not {shape!r}. Give a shape for raw files only."
            )
        notes = series_notes(source) if image.array.ndim == 2 and source.is_file() else []
    return replace(image, history=(f"read from {source.absolute().name}",), notes=(*notes, *image.notes))


def _read_folder(folder: Path, request: Request) -> Image:
    choice = choose_files(list_folder(folder))
    if len(choice.files) > 1:
        image = read_series(choice, request)
    else:
        with blaming(choice.files[0].name):
            image = _read_file(folder / choice.files[0].name, request)
    return replace(image, notes=(*choice.notes, *image.notes))


def _read_file(path: Path, request: Request) -> Image:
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
    if path.suffix.lower() == ".img" and request.shape is None and path.with_suffix(".hdr").is_file():
        return _read_file(path.with_suffix(".hdr"), request)
    named = format_by_name(path.name)
    if named in (None, "raw") and request.shape is not None:
        kind: str | None = "raw"
    else:
        kind = format_by_content(head) or named
    if kind is None:
        raise InputError(
            "it is not a TIFF, PNG, BMP, JPEG, NRRD, MetaImage, NIfTI, DICOM, HDF5, VTI, .npy, .npz or zip file. "
            "If it holds raw voxels, give their shape and dtype (--shape, --dtype); otherwise convert it to TIFF."
        )
    return reader(kind).read(path, request)
