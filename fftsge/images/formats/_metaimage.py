"""MetaImage: .mha, or .mhd with its data beside it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fftsge.errors import InputError
from fftsge.images._image import Image
from fftsge.images.formats._colour import merge_channels
from fftsge.images.formats._payload import Payload, header_lines, missing_field
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import make_image, stated
from fftsge.images.formats._voxels import image_axes

_SIGNED = {"CHAR": 1, "SHORT": 2, "INT": 4, "LONG": 4, "LONG_LONG": 8}
_TYPES = {
    **{f"MET_{name}": f"i{size}" for name, size in _SIGNED.items()},
    **{f"MET_U{name}": f"u{size}" for name, size in _SIGNED.items()},
    "MET_FLOAT": "f4",
    "MET_DOUBLE": "f8",
}


def read(path: Path, request: Request) -> Image:
    with path.open("rb") as file:
        lines = header_lines(file)
        header = _header(lines)
        shape = [int(count) for count in header["dimsize"].split()]
        axes, payload, source = image_axes(shape), _payload(header, shape), header["elementdatafile"]
        array = payload.read(file) if source.upper() == "LOCAL" else payload.read_detached(path, source, lines)
    array, notes = merge_channels(array.reshape(-1, *(shape[axis] for axis in axes), order="F"))
    sizes = header.get("elementspacing", header.get("elementsize", "")).replace(",", ".").split()
    units = header.get("distanceunits", "").strip("?").split()
    return make_image(array, stated([float(sizes[axis]) for axis in axes if axis < len(sizes)], units), notes)


def _header(lines: Iterator[str]) -> dict[str, str]:
    header = {}
    for line in lines:
        key, _, value = line.partition("=")
        header[key.strip().lower()] = value.strip()
        if "elementdatafile" in header:  # always the last field
            break
    for field in ("DimSize", "ElementType", "ElementDataFile"):
        if not header.get(field.lower()):
            raise missing_field(field)
    return header


def _payload(header: dict[str, str], shape: list[int]) -> Payload:
    def holds(field: str, default: str = "false") -> bool:
        return header.get(field, default).lower().startswith(("t", "1"))

    if (code := _TYPES.get(header["elementtype"].upper().removesuffix("_ARRAY"))) is None:
        raise InputError(f"expected a type of number such as MET_UCHAR or MET_FLOAT, got {header['elementtype']!r}.")
    order = ">" if holds("binarydatabyteordermsb") or holds("elementbyteordermsb") else "<"
    encoding = "zlib" if holds("compresseddata") else "raw" if holds("binarydata", "true") else "text"
    if (channels := int(header.get("elementnumberofchannels", 1))) > 1:
        shape = [channels, *shape]
    skipped = 0 if encoding == "zlib" else int(header.get("headersize", 0))
    return Payload(tuple(shape), np.dtype(order + code), encoding, skipped)
