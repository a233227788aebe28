"""VTK's XML image file: one array, on points or in cells. The vtk package is too large to need for this."""

import contextlib
import functools
import io
import math
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images._axes import format_shape
from fftsge.images.formats._colour import sample_axis
from fftsge.images.formats._flat import flat_voxels
from fftsge.images.formats._request import Request
from fftsge.images.formats._spacing import stated
from fftsge.images.formats._stored import Stored, Voxels
from fftsge.images.formats._voxels import COPY_AGAIN, read_text_voxels
from fftsge.images.formats._vti_data import array_bytes

_TYPES = {f"{kind}{bits}" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64)} | {"Float32", "Float64"}
_APPEND = "Save it with its data appended, which can be read in parts."


@contextlib.contextmanager
def open_stored(path: Path, request: Request) -> Iterator[Stored]:
    with path.open("rb") as file, contextlib.ExitStack() as stack:
        root, appended = _parse(file)
        grid, pieces = root.find("ImageData"), root.findall("ImageData/Piece")
        if grid is None or len(pieces) != 1:
            raise InputError(
                f"expected ImageData in one piece, got {root.get('type')} in {len(pieces)}. Save it whole."
            )
        steps, on_points = _chosen(pieces[0], request)
        cells = np.diff(np.array(pieces[0].attrib["Extent"].split(), dtype=int).reshape(3, 2)).ravel().tolist()
        sizes = [count + (on_points or count == 0) for count in cells[: 2 if cells[2] == 0 else 3]]
        order: Literal["<", ">"] = ">" if root.get("byte_order") == "BigEndian" else "<"
        dtype, samples = np.dtype(steps[0].attrib["type"].lower()).newbyteorder(order), _components(steps[0])
        shape = (*sizes[::-1], *[samples] * (samples != 1))
        axes = ("zyx"[-len(sizes) :] + sample_axis(samples, dtype))[: len(shape)]

        @functools.cache
        def step(time: int) -> Voxels:
            text = "".join([steps[time].text or "", *(child.tail or "" for child in steps[time])])
            if steps[time].get("format") == "ascii":
                return read_text_voxels(text, shape[::-1], dtype).T.__getitem__
            source: tuple[IO[bytes], int, bool] = io.BytesIO(text.encode().translate(None, b" \t\r\n")), 0, True
            if steps[time].get("format") == "appended":
                encoded = root.find("AppendedData[@encoding='base64']") is not None
                source = file, appended + int(steps[time].attrib["offset"]), encoded
            counter = np.dtype(root.get("header_type", "UInt32").lower()).newbyteorder(order)
            data = _no_longer_than(array_bytes(*source, counter, root.get("compressor")), shape, dtype)
            return stack.enter_context(flat_voxels(data, shape, dtype))

        yield Stored(
            (len(steps), *shape),
            f"t{axes}",
            dtype,
            lambda window: step(window[0].start)(window[1:])[None],
            spacing=stated([float(size) for size in grid.get("Spacing", "").split()]),
            directions=np.array(grid.get("Direction", "1 0 0 0 1 0 0 0 1").split(), dtype=float).reshape(3, 3).T,
        )


def _parse(file: IO[bytes]) -> tuple[Element, int]:
    """The XML without its appended data, which are not XML, and the place where those start."""
    content = b""
    while more := file.read(max(len(content), 1 << 16)):
        content += more
        tag = content.find(b"<AppendedData")
        if tag >= 0 and (start := content.find(b"_", content.find(b">", tag))) > tag:
            file.seek(max(file.seek(0, os.SEEK_END) - 200, 0))
            if b"</AppendedData>" not in file.read():
                raise InputError(f"it is truncated: its data have no end. {COPY_AGAIN}")
            return ElementTree.fromstring(content[:start] + b"</AppendedData></VTKFile>"), start + 1
        check_memory(4 * min(2 * len(content), os.fstat(file.fileno()).st_size), "loading it", _APPEND)
    return ElementTree.fromstring(content), len(content)


def _components(element: Element) -> int:
    return int(element.get("NumberOfComponents", 1))


def _chosen(piece: Element, request: Request) -> tuple[list[Element], bool]:
    """An array at each of its times, and whether it is on points. Unless one is named, scalars come before vectors."""
    arrays: dict[str, tuple[list[Element], bool]] = {}
    for place in ("PointData", "CellData"):
        steps = defaultdict(list)
        for element in piece.iterfind(f"{place}/DataArray"):
            if element.get("type") in _TYPES:
                steps[element.get("Name", "")].append(element)
        arrays |= {name: (elements, place == "PointData") for name, elements in steps.items()}
    scalars = [name for name, (elements, _) in arrays.items() if _components(elements[0]) == 1]
    return arrays[request.choose(scalars if scalars and request.dataset is None else arrays)]


def _no_longer_than(data: IO[bytes], shape: tuple[int, ...], dtype: np.dtype) -> IO[bytes]:
    if (held := data.seek(0, os.SEEK_END)) > (needed := math.prod(shape) * dtype.itemsize):
        raise InputError(
            f"its {format_shape(shape[::-1])} voxels take {needed:,} bytes, but it holds {held:,}. {COPY_AGAIN}"
        )
    data.seek(0)
    return data
