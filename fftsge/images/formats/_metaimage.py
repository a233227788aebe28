"""MetaImage: .mha, or .mhd with its data beside it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fftsge.errors import InputError
from fftsge.images.formats._colour import sample_axis
from fftsge.images.formats._payload import Payload, header_lines, missing_field
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import stated
from fftsge.images.formats._stored import Stored

_SIGNED = {"CHAR": 1, "SHORT": 2, "INT": 4, "LONG": 4, "LONG_LONG": 8}
_TYPES = {
    **{f"MET_{name}": f"i{size}" for name, size in _SIGNED.items()},
    **{f"MET_U{name}": f"u{size}" for name, size in _SIGNED.items()},
    "MET_FLOAT": "f4",
    "MET_DOUBLE": "f8",
}
_STARTS = dict(zip("RAILPS", np.vstack([np.eye(3), -np.eye(3)]), strict=True))  # the side where an axis starts


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
    with path.open("rb") as file:
        lines = header_lines(file)
        header = _header(lines)
        sizes = [int(count) for count in header["dimsize"].split()]
        payload, source = _payload(header, sizes), header["elementdatafile"]
        axes = "xyztc".ljust(len(sizes), "-")[: len(sizes)][::-1] + sample_axis(payload.shape[-1], payload.dtype)
        axes = axes[: len(payload.shape)]
        lengths = _numbers(header.get("elementspacing", header.get("elementsize", "")))[:3]
        spacing = stated(lengths, header.get("distanceunits", "").strip("?").split())
        directions, notes = _directions(header, len(sizes)), _value_notes(header)
        with payload.attached(file) if source.upper() == "LOCAL" else payload.detached(path, source, lines) as voxels:
            yield Stored(
                payload.shape, axes, payload.dtype, voxels, spacing=spacing, directions=directions, notes=notes
            )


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


def _numbers(text: str) -> list[float]:
    return [float(word) for word in text.replace(",", ".").split()]


def _payload(header: dict[str, str], sizes: list[int]) -> Payload:
    def holds(field: str, default: str = "false") -> bool:
        return header.get(field, default).lower().startswith(("t", "1"))

    if (code := _TYPES.get(header["elementtype"].upper().removesuffix("_ARRAY"))) is None:
        raise InputError(f"expected a type of number such as MET_UCHAR or MET_FLOAT, got {header['elementtype']!r}.")
    order = ">" if holds("binarydatabyteordermsb") or holds("elementbyteordermsb") else "<"
    encoding = "zlib" if holds("compresseddata") else "raw" if holds("binarydata", "true") else "text"
    if (channels := int(header.get("elementnumberofchannels", 1))) > 1:
        sizes = [channels, *sizes]
    skipped = 0 if encoding == "zlib" else int(header.get("headersize", 0))
    return Payload(tuple(sizes[::-1]), np.dtype(order + code), encoding, skipped)


def _directions(header: dict[str, str], dim: int) -> np.ndarray | None:
    for field in ("transformmatrix", "rotation", "orientation"):
        if len(matrix := _numbers(header.get(field, ""))) == dim**2:
            return np.reshape(matrix, (dim, dim))[:3, :3]
    sides = header.get("anatomicalorientation", "").upper()[: min(dim, 3)]
    return np.array([_STARTS[side] for side in sides]) if sides and set(sides) <= set(_STARTS) else None


def _value_notes(header: dict[str, str]) -> list[str]:
    """ITK leaves this scale unapplied, so thresholds found with it refer to the stored values."""
    slope, offset = (_numbers(header.get(f"elementtointensityfunction{part}", ""))[:1] for part in ("slope", "offset"))
    scale = (*(slope or [1]), *(offset or [0]))
    note = "The values are the stored ones. The file says that an intensity is {:g} * value {:+g}."
    return [] if scale == (1, 0) else [note.format(*scale)]
