"""The arrays of an HDF5 file, and whether their values are in it and can be unpacked."""

import math

import h5py
import numpy as np

from fftsge._runtime import check_memory, optional_import
from fftsge.errors import InputError
from fftsge.images._axes import AXES, format_shape, list_names
from fftsge.images.formats._voxels import COPY_AGAIN, SAVE_SMALLER

_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32015: "Zstandard", 32026: "Blosc2"}
_LARGEST_SLAB = 2**27  # voxels
_MOST_UNWRITTEN = 2**37  # voxels; more than a scanner makes, and hours of work to downsample


def member(group: h5py.Group, name: str) -> h5py.Group | h5py.Dataset | None:
    """What a group itself holds under a name. Links are not followed, as they may lead to any other file."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def few_numbers(item: h5py.HLObject | None, most: int) -> np.ndarray:
    """The values of a small dataset that lies in this file, and otherwise none."""
    if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external or item.dtype.kind not in "iuf":
        return np.empty(0)
    return np.ravel(item[()]) if item.shape is not None and item.size <= most else np.empty(0)


def arrays(file: h5py.File) -> dict[str, tuple[int, ...]]:
    """The shapes of the arrays of numbers that have two axes or more, by their paths."""
    shapes: dict[h5py.h5d.DatasetID, tuple[str, tuple[int, ...]]] = {}
    links = []

    def visit(name: str, link: h5py.HardLink | h5py.SoftLink | h5py.ExternalLink) -> None:
        if isinstance(link, h5py.ExternalLink):
            links.append(link.filename)
        item = file[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(item, h5py.Dataset) and len(item.shape or ()) >= 2 and item.dtype.kind in "biuf":
            shapes.setdefault(item.id, (name, item.shape))  # one array may have several names

    file.visititems_links(visit)
    if links and not shapes:
        raise InputError(f"it holds no image, only links to other files: {list_names(links)}. Give one of those.")
    return dict(shapes.values())


def layers_together(dataset: h5py.Dataset, axes: str) -> int:
    """The layers of the slowest axis of space that are unpacked together, as far as they fit in a slab."""
    slowest = next(place for place, name in enumerate(axes) if name in AXES)
    if not dataset.id.get_create_plist().get_nfilters():
        return 1
    layer = math.prod(count for count, name in zip(dataset.shape, axes, strict=True) if name in AXES)
    return max(min(dataset.chunks[slowest], _LARGEST_SLAB * dataset.shape[slowest] // max(layer, 1)), 1)


def check_stored(dataset: h5py.Dataset) -> list[str]:
    """Refuse a dataset whose values are out of reach. Returns a note if some were never written."""
    # HDF5 would fill in zeros for data that are absent.
    if dataset.is_virtual or dataset.external:
        raise InputError("its dataset points to data in other files. Give one of those, or save the data in this one.")
    written = _written_share(dataset)
    if not written or (1 - written) * dataset.size > _MOST_UNWRITTEN:
        raise InputError(
            f"its header promises {format_shape(dataset.shape[::-1])} voxels, but {'few' if written else 'none'} were "
            f"written. {COPY_AGAIN}"
        )
    pipeline = dataset.id.get_create_plist()
    for index in range(pipeline.get_nfilters()):
        number, _, _, label = pipeline.get_filter(index)
        _load_filter(number, _FILTERS.get(number) or repr(label.decode(errors="replace")[:40] or number))
    if pipeline.get_nfilters():  # a chunk is unpacked whole, however little of it is kept
        check_memory(2 * math.prod(dataset.chunks) * dataset.dtype.itemsize, "one of its chunks", SAVE_SMALLER)
    note = f"Only {100 * written:.3g} % of the dataset's chunks were written. The rest read as {dataset.fillvalue}."
    return [note] if written < 1 else []


def _written_share(dataset: h5py.Dataset) -> float:
    if not dataset.id.get_storage_size() or not dataset.size:
        return 0
    if not dataset.chunks:
        return 1
    chunks = math.prod(-(-count // chunk) for count, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    return dataset.id.get_num_chunks() / chunks


def _load_filter(number: int, name: str) -> None:
    if not h5py.h5z.filter_avail(number):
        optional_import("hdf5plugin", f"its compression filter, {name},", "formats")  # which registers its filters
    if not h5py.h5z.filter_avail(number):
        raise InputError(
            f"its compression filter, {name}, is not one that h5py or hdf5plugin has. Put the filter's plugin in the "
            "folder that HDF5_PLUGIN_PATH names, or save the data with gzip."
        )
