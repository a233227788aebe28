"""What a TIFF's description says of its slices and voxel size, as OME, ImageJ and tifffile write it."""

import json
import math
from typing import Any
from xml.etree import ElementTree

import tifffile

from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._spacing import Spacing, from_resolution, stated, unit_name

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}


def written_shape(page: Any) -> list[int]:
    """The array shape that tifffile records in the files it writes."""
    try:
        return [int(count) for count in json.loads(page.description)["shape"]]
    except (ValueError, KeyError, TypeError):
        return []


def _ome_pixels(tiff: tifffile.TiffFile) -> list[dict[str, str]]:
    if tiff.ome_metadata is None:
        return []
    return [pixels.attrib for pixels in ElementTree.fromstring(tiff.ome_metadata).iterfind(".//{*}Pixels")]


def promised_slices(tiff: tifffile.TiffFile) -> int:
    """How many slices the description announces. Writers often call them channels or frames: any axis will do."""
    first, total = tiff.pages.first, 1
    if images := _ome_pixels(tiff):
        sizes = [int(images[0].get(f"Size{axis}", 1)) for axis in "CZT"]
        sizes = [max(sizes[0] // first.samplesperpixel, 1), *sizes[1:], len(images)]
    elif imagej := tiff.imagej_metadata:
        sizes = [int(imagej.get(axis, 1)) for axis in ("channels", "slices", "frames")]
        total = int(imagej.get("images", 1))
    else:
        sizes = [count for count in written_shape(first) if count > 1]
        sizes = sizes[: max(len(sizes) - sum(count > 1 for count in first.shaped[:1] + first.shaped[2:]), 0)]
    if len(several := [count for count in sizes if count > 1]) > 1:
        raise InputError(
            f"expected one stack, but it holds {format_shape(several)} slices over several channels, times or series. "
            "Save one channel of one time step."
        )
    return max(total, math.prod(sizes))


def stated_spacing(tiff: tifffile.TiffFile, slices: int) -> Spacing:
    if (images := _ome_pixels(tiff)) and "PhysicalSizeX" in images[0]:
        sizes = [float(images[0].get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"]
        return stated(sizes, [images[0].get(f"PhysicalSize{axis}Unit", "um") for axis in "XYZ"])
    tags, imagej = tiff.pages.first.tags, tiff.imagej_metadata or {}
    fractions = [tags.valueof(name, (0, 1)) for name in ("XResolution", "YResolution")]
    resolution = [fraction[0] / fraction[1] if fraction[1] else 0 for fraction in fractions]
    if (unit := unit_name(imagej.get("unit"))) is None:
        unit = _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit", 2))
        return from_resolution(resolution, unit) if unit else Spacing()
    pixel = [1 / value if value else 0 for value in resolution]
    # ImageJ takes over the printer's resolution of a file that it imports, and then saves it as a calibration.
    imported = unit == "inch" or (unit == "cm" and "spacing" not in imagej)
    if imported and not (plane := from_resolution(resolution, unit)).sizes:
        return plane
    units = [unit, imagej.get("yunit", unit), imagej.get("zunit", unit)]
    if "spacing" in imagej or slices == 1:
        return stated([*pixel, imagej.get("spacing", 0)], units)
    return stated(
        [*pixel, 1], units, f"The voxel size along z is 1 {unit}, as ImageJ means when it states none. Check it."
    )
