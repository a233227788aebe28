"""VTK's XML image file: one scalar array, on points or in cells. The vtk package is too large to need for this."""

import base64
import io
import lzma
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images._image import Image
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import make_image, skew_notes, stated
from fftsge.images.formats._voxels import COPY_AGAIN, NEED_LESS, check_size, cut_short, read_text_voxels

_TYPES = {f"{kind}{bits}" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64)} | {"Float32", "Float64"}


def _unpack_lz4(block: bytes, size: int) -> bytes:
    import imagecodecs

    return bytes(imagecodecs.lz4_decode(block, out=size))


_UNPACKERS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size + 1),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor().decompress(block, size + 1),
    "vtkLZ4DataCompressor": _unpack_lz4,
}


class _Bytes:
    """Exact counts of bytes from raw or base64 data. Writers may pad base64 after an array's header."""

    def __init__(self, content: bytes, start: int, encoded: bool) -> None:
        self._stream, self._encoded, self._spare = io.BytesIO(content), encoded, b""
        self._stream.seek(start)

    def take(self, count: int) -> bytes:
        if self._encoded:
            data = self._spare + base64.b64decode(self._stream.read(4 * math.ceil((count - len(self._spare)) / 3)))
            data, self._spare = data[:count], data[count:]
        else:
            data = self._stream.read(count)
        if len(data) < count:
            raise InputError(f"it is truncated: its data end {count - len(data):,} bytes early. {COPY_AGAIN}")
        return data

    def integers(self, count: int, dtype: np.dtype) -> list[int]:
        return np.frombuffer(self.take(count * dtype.itemsize), dtype).tolist()


def read(path: Path, request: Request) -> Image:
    check_memory(4 * path.stat().st_size, "loading it", NEED_LESS)
    content = path.read_bytes()
    root, appended = _parse(content)
    grid, pieces = root.find("ImageData"), root.findall("ImageData/Piece")
    if grid is None or len(pieces) != 1:
        raise InputError(f"expected ImageData in one piece, got {root.get('type')} in {len(pieces)}. Save it whole.")
    arrays = {
        element.get("Name", ""): (element, place == "PointData")
        for place in ("PointData", "CellData")
        for element in pieces[0].iterfind(f"{place}/DataArray")
        if element.get("NumberOfComponents", "1") == "1" and element.get("type") in _TYPES
    }
    element, on_points = arrays[request.choose(arrays)]
    cells = np.diff(np.array(pieces[0].attrib["Extent"].split(), dtype=int).reshape(3, 2)).ravel().tolist()
    shape = [count + (on_points or count == 0) for count in cells[: 2 if cells[2] == 0 else 3]]
    order: Literal["<", ">"] = ">" if root.get("byte_order") == "BigEndian" else "<"
    dtype = np.dtype(element.attrib["type"].lower()).newbyteorder(order)
    text = "".join([element.text or "", *(child.tail or "" for child in element)])
    if element.get("format") == "ascii":
        array = read_text_voxels(text, shape, dtype)
    else:
        if element.get("format") == "appended":
            encoded = root.find("AppendedData[@encoding='base64']") is not None
            source = _Bytes(content, appended + int(element.attrib["offset"]), encoded)
        else:
            source = _Bytes(text.encode().translate(None, b" \t\r\n"), 0, True)
        counter = np.dtype(root.get("header_type", "UInt32").lower()).newbyteorder(order)
        array = _binary(source, shape, dtype, counter, root.get("compressor"))
    directions = np.array(grid.get("Direction", "1 0 0 0 1 0 0 0 1").split(), dtype=float).reshape(3, 3)
    spacing = stated([float(size) for size in grid.get("Spacing", "").split()])
    return make_image(array, spacing, skew_notes(directions.T[: len(shape)]))


def _parse(content: bytes) -> tuple[Element, int]:
    """The XML without its appended data, which are not XML, and the place where those start."""
    if (tag := content.find(b"<AppendedData")) < 0:
        return ElementTree.fromstring(content), len(content)
    start = content.index(b"_", content.index(b">", tag))
    if b"</AppendedData>" not in content[-200:]:
        raise InputError(f"it is truncated: its data have no end. {COPY_AGAIN}")
    return ElementTree.fromstring(content[:start] + b"</AppendedData></VTKFile>"), start + 1


def _binary(source: _Bytes, shape: list[int], dtype: np.dtype, counter: np.dtype, compressor: str | None) -> np.ndarray:
    needed = math.prod(shape) * dtype.itemsize
    if compressor and compressor not in _UNPACKERS:
        raise InputError(f"its compressor {compressor} is unknown. Save it with zlib, or with no compression.")
    if compressor:
        blocks, size, last = source.integers(3, counter)
        held = (blocks - 1) * size + (last or size)
    else:
        (held,) = source.integers(1, counter)
    if held < needed:
        raise cut_short(shape, needed, held)
    if held > needed:
        raise InputError(f"its {format_shape(shape)} voxels take {needed:,} bytes, but it holds {held:,}. {COPY_AGAIN}")
    check_size(shape, 3 * dtype.itemsize)
    data = bytearray()
    if compressor:
        for packed in source.integers(blocks, counter):
            data += _UNPACKERS[compressor](source.take(packed), min(size, max(needed - len(data), 0)))
    else:
        data += source.take(needed)
    if len(data) != needed:
        raise cut_short(shape, needed, len(data))
    return np.frombuffer(data, dtype).reshape(shape, order="F")
