"""A stack with one file for each slice, in a folder or a zip. A zip is read in memory, never extracted."""

import contextlib
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import IO

import numpy as np

from fftsge._runtime import check_memory, format_bytes
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images._image import Image
from fftsge.images.formats._colour import Colours
from fftsge.images.formats._detect import format_by_content, format_by_name, reader
from fftsge.images.formats._failure import blaming
from fftsge.images.formats._listing import Choice, Entry, choose_files, is_hidden
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, make_image
from fftsge.images.formats._stored import Stored
from fftsge.images.formats._voxels import COPY_AGAIN, NEED_LESS, check_size

_MAX_MEMBER_BYTES = 10**9


def read(path: Path, request: Request) -> Image:
    with zipfile.ZipFile(path) as archive:
        members = {member.filename.replace("\\", "/"): member for member in archive.infolist() if not member.is_dir()}
        if len(members) < sum(not member.is_dir() for member in archive.infolist()):
            raise InputError("a file name is repeated in the zip. Zip the slices again, each once.")
        if any(member.flag_bits & 1 for member in members.values()):
            raise InputError("the zip is encrypted. Unzip it with its password and give the folder.")
        entries = [
            Entry(name, member.file_size, partial(archive.open, member))
            for name, member in sorted(members.items())
            if not is_hidden(name)
        ]
        choice = choose_files(entries)
        _check_unpacked_size(choice.files)
        if choice.dicom or len(choice.files) > 1:
            image = read_series(choice, request)
        elif format_by_name((only := choice.files[0]).name) in ("tiff", "picture"):
            with blaming(only.name):
                image = _reader(only).read_stream(load(only))
        else:
            raise InputError(f"expected slices in the zip, but it holds {only.name}. Unzip it and give that file.")
    return replace(image, notes=(*choice.notes, *image.notes))


def _check_unpacked_size(files: list[Entry]) -> None:
    largest = max(files, key=lambda entry: entry.size)
    if largest.size > _MAX_MEMBER_BYTES:
        raise InputError(
            f"{largest.name} unpacks to {format_bytes(largest.size)}, and the limit for one file of a zip is "
            f"{format_bytes(_MAX_MEMBER_BYTES)}. Unzip it first, or make the image smaller."
        )
    check_memory(sum(entry.size for entry in files), "unpacking it", NEED_LESS)


def load(entry: Entry) -> IO[bytes]:
    """The whole file in memory, because seeking in a zip unpacks it again."""
    if not entry.size:
        raise InputError(f"the file is empty. {COPY_AGAIN}")
    check_memory(entry.size, "loading it", NEED_LESS)
    with entry.open() as file:
        return io.BytesIO(file.read(entry.size))


def _reader(entry: Entry) -> ModuleType:
    if (kind := format_by_content(entry.head())) not in ("tiff", "picture"):
        problem = "it is not a TIFF, PNG, BMP or JPEG image" if entry.size else "the file is empty"
        raise InputError(f"{problem}. {COPY_AGAIN}")
    return reader(kind)


@contextlib.contextmanager
def whole_image(image: Image) -> Iterator[Stored]:
    """For readers that still return an image."""
    array, sized = image.array.T, [note for note in image.notes if "voxel size" in note]
    spacing = Spacing(image.spacing or (), image.unit, "".join(sized))
    notes = [note for note in image.notes if note not in sized]
    yield Stored(array.shape, "zyx"[-array.ndim :], array.dtype, array.__getitem__, spacing=spacing, notes=notes)


def open_series(choice: Choice, request: Request) -> contextlib.AbstractContextManager[Stored]:
    if choice.dicom and hasattr(reader("dicom"), "open_files"):
        return reader("dicom").open_files(choice.files, request)
    return whole_image(read_series(choice, request))


def read_series(choice: Choice, request: Request) -> Image:
    if choice.dicom:
        return reader("dicom").read_files(choice.files, request)
    files, colours = choice.files, Colours()
    for index, entry in enumerate(files):
        with blaming(entry.name):
            # The first slice's header gives the size of the stack, which is checked before any pixel is decoded.
            plane, own_spacing = _reader(entry).read_slice(load(entry), colours, 1 if index else len(files))
        if index == 0:
            check_size((*plane.shape, len(files)), plane.itemsize)
            array, spacing = np.empty((*plane.shape, len(files)), dtype=plane.dtype, order="F"), own_spacing
        if plane.shape != array.shape[:2] or plane.dtype != array.dtype:
            raise unlike_slices(files[0], array[..., 0], entry, plane)
        array[..., index] = plane
    return make_image(array, spacing, colours.notes(array.dtype))


def unlike_slices(first: Entry, expected: np.ndarray, other: Entry, found: np.ndarray) -> InputError:
    return InputError(
        f"its slices differ in size or type: {first.name} is {format_shape(expected.shape)} {expected.dtype} and "
        f"{other.name} is {format_shape(found.shape)} {found.dtype}. Remove files that are not slices, or export all "
        "slices alike."
    )
