"""NumPy's .npy and .npz, whose arrays are already `[x, y, z]`. Nothing is ever unpickled."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from fftsge.errors import InputError
from fftsge.images._image import Image
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, make_image, stated
from fftsge.images.formats._voxels import image_axes, read_voxels

_SMALL_MEMBER = 1024


def read(path: Path, request: Request) -> Image:
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            return _read_archive(path, request)
        file.seek(0)
        array = _array(file)
    return make_image(array.transpose(request.permutation("xyz", array.ndim)), Spacing())


def _read_archive(path: Path, request: Request) -> Image:
    with zipfile.ZipFile(path) as archive:
        members = {member.filename[:-4]: member for member in archive.infolist() if member.filename.endswith(".npy")}
        images, small = [], {}
        for name, member in members.items():
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
                if len(shape) >= 2:
                    images.append(name)
                elif member.file_size < _SMALL_MEMBER and dtype.kind in "iufSU":
                    small[name] = np.frombuffer(file.read(), dtype).tolist()
        with archive.open(members[request.choose(images)]) as file:
            array = _array(file)
    order = request.permutation("xyz", array.ndim)
    spacing = Spacing()
    if len(sizes := small.get("spacing", [])) in (1, array.ndim):
        spacing = stated(np.broadcast_to(sizes, array.ndim)[order], small.get("unit", [])[:1])
    return make_image(array.transpose(order), spacing)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    return (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)


def _array(file: IO[bytes]) -> np.ndarray:
    stored, fortran, dtype = _header(file)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded. Save an array of numbers.")
    shape = [stored[axis] for axis in image_axes(stored)]
    return read_voxels(file, shape, dtype) if fortran else read_voxels(file, shape[::-1], dtype).T
