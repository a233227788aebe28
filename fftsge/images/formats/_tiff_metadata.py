"""What a TIFF's tags and description say of its voxel size and its values."""

import math

import tifffile

from fftsge.images.formats._spacing import METRES, Spacing, from_resolution, stated, unit_name
from fftsge.images.formats._stored import Scale
from fftsge.images.formats._tiff_axes import ome_pixels, written

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_STRAIGHT_LINE, _NO_FUNCTION = 0, 20  # of ImageJ's calibration functions


def calibration(tiff: tifffile.TiffFile) -> tuple[Scale | None, list[str]]:
    """The scale from stored numbers to the values that ImageJ shows, or a note on one that is not applied."""
    imagej, page = tiff.imagej_metadata or {}, tiff.pages.first
    if any(f'role="{role}"' in str(page.tags.valueof("GDAL_METADATA")) for role in ("scale", "offset")):
        return None, ["The values are the stored ones: the scale and offset in the file's GDAL tag were not applied."]
    if "vunit" not in imagej or (function := imagej.get("cf", _NO_FUNCTION)) == _NO_FUNCTION:
        return None, []
    is_whole = page.dtype in ("u1", "u2", "i2") and page.samplesperpixel == 1
    if function == _STRAIGHT_LINE and is_whole and "c0" in imagej and "c1" in imagej:
        slope, intercept = float(imagej["c1"]), float(imagej["c0"])
        # ImageJ holds signed numbers as unsigned ones, and calibrates those.
        return Scale(slope, intercept + slope * 32768 * (page.dtype == "i2")), []
    return None, [
        f"The values are the stored ones. ImageJ's calibration (function {function}, in {imagej['vunit']!r}) was not "
        "applied, so a threshold found in ImageJ may not fit them."
    ]


def stated_spacing(tiff: tifffile.TiffFile, slices: int) -> Spacing:
    if (images := ome_pixels(tiff)) and "PhysicalSizeX" in images[0].attrib:
        sizes = [float(images[0].get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"]
        return stated(sizes, [images[0].get(f"PhysicalSize{axis}Unit", "um") for axis in "XYZ"])
    tags, imagej = tiff.pages.first.tags, tiff.imagej_metadata or {}
    fractions = [tags.valueof(name, (0, 1)) for name in ("XResolution", "YResolution")]
    resolution = [fraction[0] / fraction[1] if fraction[1] else 0 for fraction in fractions]
    if (unit := unit_name(imagej.get("unit"))) is None:
        plane = from_resolution(resolution, _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit", 2)))
        described = imagej or written(tiff.pages.first)
        if unused := [f"{key}={described[key]!r}" for key in ("spacing", "unit") if key in described]:
            note = f"The file gives no voxel size in a known unit: its description says {', '.join(unused)}."
            return plane if plane.sizes else Spacing(note=note)
        return plane
    # ImageJ takes over the printer's resolution of a file that it imports, and then saves it as a calibration.
    imported = unit == "inch" or (unit == "cm" and "spacing" not in imagej)
    if imported and not (plane := from_resolution(resolution, unit)).sizes:
        return plane
    pixel, depth = [1 / value if value else 0 for value in resolution], abs(float(imagej.get("spacing", 0)))
    units, note = [unit, imagej.get("yunit", unit), imagej.get("zunit", unit)], ""
    if (tagged := _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit"), unit)) != unit and all(pixel):
        factor, note = _between_units(pixel[0], depth, tagged, str(imagej["unit"]))
        pixel = [size * factor for size in pixel]
    if "spacing" in imagej or slices == 1:
        return stated([*pixel, depth], units, note)
    assumed = f"The voxel size along z is 1 {unit}, as ImageJ means when it states none. Check it."
    return stated([*pixel, 1], units, f"{note} {assumed}".strip())


def _between_units(pixel: float, depth: float, tagged: str, described: str) -> tuple[float, str]:
    """The factor on a pixel's size when the tags have one unit and ImageJ's description another, and a note."""
    unit = str(unit_name(described))
    factor = METRES[tagged] / METRES[unit]
    if (tagged, described) == ("cm", "um"):  # ImageJ converts this pair, and otherwise ignores the tags' unit
        return factor, ""
    converts = depth > 0 and abs(math.log(pixel * factor / depth)) < abs(math.log(pixel / depth))
    return factor if converts else 1.0, (
        f"The file's tags count pixels per {tagged}, but its description is in {unit}. The voxel size takes them per "
        f"{tagged if converts else unit}. Check it."
    )
