"""What DICOM headers state about the values of pixels."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._dicom_order import Frame
from fftsge.images.formats._stored import Scale, Table
from fftsge.images.formats._voxels import COPY_AGAIN

_GROUP = "PixelValueTransformationSequence"
_PALETTES = [
    f"{kind}{colour}PaletteColorLookupTableData" for kind in ("", "Segmented") for colour in ("Red", "Green", "Blue")
]


def mapping(frames: list[Frame]) -> Scale | Table:
    """A lookup table if there is one, and else a slope and an intercept for each frame."""
    if tables := _common(frames, "lookup tables", lambda frame: frame.get("ModalityLUTSequence", _GROUP) or None):
        return _table(tables[0], frames[0])
    slopes, intercepts = (
        np.array([float(frame.get(keyword, _GROUP) or default) for frame in frames])
        for keyword, default in (("RescaleSlope", 1), ("RescaleIntercept", 0))
    )
    return Scale(slopes, intercepts)


def white_is_zero(frames: list[Frame]) -> bool:
    return _common(frames, "ways to show values", lambda frame: frame.get("PhotometricInterpretation") == "MONOCHROME1")


def palette(pydicom: ModuleType, frames: list[Frame]) -> np.ndarray | None:
    file = frames[0].file
    if file.header.get("PhotometricInterpretation") != "PALETTE COLOR":
        return None
    _common(frames, "palettes", lambda frame: [frame.get(keyword) for keyword in _PALETTES])
    indices = np.arange(256 if file.dtype.itemsize == 1 else 65536, dtype=np.uint16)
    colours = pydicom.pixels.apply_color_lut(indices, file.header)[:, :3]
    if colours.itemsize == 1:
        return colours
    # Colours of 8 bits are mostly stored in 16.
    high, low = np.divmod(colours, 256)
    return high.astype(np.uint8) if not low.any() or np.array_equal(high, low) else colours


def notes(frames: list[Frame]) -> list[str]:
    first, found = frames[0], []
    if first.get("LossyImageCompression") == "01" or first.file.syntax.name.startswith(("JPEG Base", "JPEG Ext")):
        found.append("The pixels were compressed with loss, so their values are not exactly the scanner's.")
    if isinstance(padding := first.get("PixelPaddingValue"), int):
        found.append(f"Pixels stored as {padding} are padding outside the scan. They were kept, as values.")
    if first.get("RealWorldValueSlope", "RealWorldValueMappingSequence") or first.get("RealWorldValueMappingSequence"):
        found.append("The file's Real World Value Mapping was not applied to the values.")
    return found


def _common(frames: list[Frame], what: str, statement: Callable[[Frame], Any]) -> Any:
    first = statement(frames[0])
    for frame in frames:
        if (own := statement(frame)) is not first and own != first:
            raise InputError(
                f"{frames[0].name} and {frame.name} have different {what}, so a value does not mean the same in both. "
                "Export all slices alike."
            )
    return first


def _table(item: Any, frame: Frame) -> Table:
    count, first = item.LUTDescriptor[0] % 65536 or 65536, item.LUTDescriptor[1] % 65536
    if first >= 32768 and frame.file.dtype.kind == "i":
        first -= 65536
    if isinstance(data := item.LUTData, bytes):
        order = "<" if frame.file.syntax.is_little_endian else ">"
        entries = np.frombuffer(data, f"{order}u2" if len(data) >= 2 * count else "u1")
    else:
        entries = np.array(data, ndmin=1).astype(np.uint16)
    if len(entries) < count:
        raise InputError(f"it is damaged: its lookup table has {len(entries)} of its {count} entries. {COPY_AGAIN}")
    return Table(entries[:count], first)
