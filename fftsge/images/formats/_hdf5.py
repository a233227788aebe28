"""One dataset of an HDF5 file, stored `[z, y, x]` unless the file or the caller says otherwise."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fftsge.errors import InputError
from fftsge.images._axes import AXES, format_shape
from fftsge.images._image import Image
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import Spacing, make_image, stated
from fftsge.images.formats._voxels import COPY_AGAIN, check_size, image_axes

_SIZE_ATTRIBUTES = ("element_size_um", "spacing", "voxel_size", "pixel_size")


def read(path: Path, request: Request) -> Image:
    with h5py.File(path, "r", locking=False) as file:
        dataset = file[request.choose(_images(file))]
        axes = image_axes(dataset.shape)
        _check_stored(dataset)
        attributes = _attributes(dataset)
        stored = _axis_names(dataset, attributes, axes)
        order = request.permutation(stored or "zyx", len(axes))
        array = dataset[()].reshape([dataset.shape[axis] for axis in axes]).transpose(order)
        spacing = _spacing(attributes, dataset.ndim, [axes[axis] for axis in order])
    assumed = ", ".join(AXES[: array.ndim][::-1])
    note = f"The dataset's axes were taken as {assumed}. If they are not, name them with axes= or --axes."
    return make_image(array, spacing, [] if stored or request.axes else [note])


def _images(file: h5py.File) -> list[str]:
    names = []

    def visit(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset) and len(item.shape or ()) >= 2 and item.dtype.kind in "biuf":
            names.append(name)

    file.visititems(visit)
    return names


def _check_stored(dataset: h5py.Dataset) -> None:
    check_size(dataset.shape[::-1], dataset.dtype.itemsize)
    # HDF5 would fill in zeros for data that are absent.
    if dataset.is_virtual or dataset.external:
        raise InputError("its dataset points to data in other files. Give one of those, or save the data in this one.")
    if not dataset.id.get_storage_size():
        raise InputError(
            f"its header promises {format_shape(dataset.shape[::-1])} voxels, but none were written. {COPY_AGAIN}"
        )


def _attributes(dataset: h5py.Dataset) -> dict[str, Any]:
    """Those that we know, from the dataset or else the nearest group around it."""
    known = (*_SIZE_ATTRIBUTES, "unit", "units", "axes", "axistags")
    return {
        key.lower(): owner.attrs[key]
        for owner in (dataset.file, dataset.parent, dataset)
        for key in owner.attrs
        if key.lower() in known
    }


def _words(value: Any) -> list[str]:
    return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in np.ravel(value)]


def _axis_names(dataset: h5py.Dataset, attributes: dict[str, Any], axes: list[int]) -> str | None:
    """The order that the file states: in an attribute, as ilastik's tags, or as HDF5's dimension labels."""
    if "axistags" in attributes:
        names = [axis["key"] for axis in json.loads(attributes["axistags"])["axes"]]
    elif "axes" in attributes:
        names = list(filter(str.isalpha, "".join(_words(attributes["axes"]))))
    else:
        names = [dimension.label for dimension in dataset.dims]
    stored = "".join(names[axis] for axis in axes if axis < len(names)).lower()
    return stored if sorted(stored) == list(AXES[: len(axes)]) else None


def _spacing(attributes: dict[str, Any], dim: int, axes: list[int]) -> Spacing:
    """Sizes are one number, or follow the dataset's own axes."""
    for name in _SIZE_ATTRIBUTES:
        sizes = np.ravel(attributes.get(name, []))
        if sizes.dtype.kind not in "iuf" or (1 != len(sizes) < len(axes)):
            continue
        units = ["um"] if name.endswith("_um") else _words(attributes.get("unit", attributes.get("units", [])))
        # With more or fewer sizes than the dataset has axes, they are those of the image's axes.
        places = axes if len(sizes) == dim else np.argsort(np.argsort(axes)) - len(axes)
        units = [units[place] for place in places] if len(units) == len(sizes) > 1 else units[:1]
        return stated(sizes[places] if len(sizes) > 1 else sizes.repeat(len(axes)), units)
    return Spacing()
