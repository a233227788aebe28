"""What a TIFF's pages run along, as the descriptions of OME, ImageJ and tifffile say."""

import json
import math
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._voxels import COPY_AGAIN

_LETTERS = {"Z": "z", "T": "t", "C": "c"}


class Planes(NamedTuple):
    """The axes beyond y and x, the slowest first, and the page of each plane that is not in its usual place."""

    shape: tuple[int, ...]
    axes: str
    moved: dict[int, int]


def ome_pixels(tiff: tifffile.TiffFile) -> list[ElementTree.Element]:
    if tiff.ome_metadata is None:
        return []
    return ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels")


def written(page: Any) -> dict[str, Any]:
    """What tifffile records of the array that it was given."""
    try:
        record = json.loads(page.description)
        return {**record, "shape": [int(count) for count in record["shape"]]}
    except (ValueError, KeyError, TypeError):
        return {}


def written_shape(page: Any) -> list[int]:
    return written(page).get("shape", [])


def plane_axis(page: Any) -> str:
    """The recorded letter of the first of three axes, if it is one of ours."""
    names = str(written(page).get("axes", "")).upper()
    return _LETTERS.get(names[0], "") if len(names) == 3 else ""


def written_directions(page: Any) -> np.ndarray | None:
    names = [name for name in str(written(page).get("axes", "")).upper()[::-1] if name in "XYZ"]
    return np.eye(3)[["XYZ".index(name) for name in names]] if sorted(names) in (list("XY"), list("XYZ")) else None


def stated_planes(tiff: tifffile.TiffFile, held: int) -> Planes:
    """For a file whose pages hold `held` planes. Those that the description does not name are slices."""
    first, total, images = tiff.pages.first, 1, ome_pixels(tiff)
    if images:
        names = images[0].get("DimensionOrder", "XYZCT")[:1:-1]
        sizes = {name: int(images[0].get(f"Size{name}", 1)) for name in names}
        sizes["C"] = max(sizes.get("C", 1) // first.samplesperpixel, 1)
        axes = [("?", len(images)), *sizes.items()]
    elif imagej := tiff.imagej_metadata:
        axes = [(name, int(imagej.get(key, 1))) for name, key in (("T", "frames"), ("Z", "slices"), ("C", "channels"))]
        total = int(imagej.get("images", 1))
    else:
        shape, names = written_shape(first), str(written(first).get("axes", "")).upper()
        axes = [pair for pair in zip(names if len(names) == len(shape) else "?" * len(shape), shape, strict=True)]
        axes = [(name, count) for name, count in axes if count > 1]
        axes = axes[: max(len(axes) - sum(count > 1 for count in first.shaped[:1] + first.shaped[2:]), 0)]
    shape = [count for _, count in axes if count > 1]
    letters = "".join(_LETTERS.get(name, "z") for name, count in axes if count > 1)
    if letters.count("z") > 1 or (len(images) > 1 and len(shape) > 1):
        raise InputError(
            f"expected one stack, but it holds {format_shape(shape)} slices over several series or unnamed axes. "
            "Save one channel of one time step."
        )
    if letters in ("", "z"):
        shape, letters = [max(held, total, *shape)], "z"
    elif max(held, total) > math.prod(shape):
        raise InputError(
            f"its header counts {format_shape(shape)} slices, times or channels, but it holds {max(held, total)} "
            f"pages. {COPY_AGAIN}"
        )
    return Planes(tuple(shape), letters, _moved(images[0], shape, letters) if len(images) == 1 else {})


def _moved(pixels: ElementTree.Element, shape: list[int], axes: str) -> dict[int, int]:
    """OME may give each plane its page."""
    moved = {}
    for data in pixels.iterfind("{*}TiffData[@IFD]"):
        place = [int(data.get(f"First{name.upper()}", 0)) for name in axes]
        if data.get("PlaneCount", "1") == "1":
            moved[int(np.ravel_multi_index(place, shape))] = int(data.attrib["IFD"])
    return moved if sorted(moved) == sorted(moved.values()) else {}
