"""PLY, text and binary in either byte order, with polygons of any size."""

import array
import re
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftsge.cell.geometry.meshes._polygons import AGAIN, Integers, Mesh, check_count, numbers_of, of_polygons
from fftsge.errors import InputError

_LONGEST_HEADER = 100_000
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q"},
    **{"uint64": "Q", "float32": "f", "float64": "d"},
}


class _Property(NamedTuple):
    name: str
    code: str  # of `struct`, with its byte order
    length_code: str | None  # for a list


class _Element(NamedTuple):
    name: str
    records: int
    properties: list[_Property]


class _Column(NamedTuple):
    values: NDArray[np.number]  # of all the records, end to end
    lengths: Integers  # [record]


def read_ply(data: bytes) -> Mesh:
    if not (end := re.search(rb"[\r\n]end_header[ \t]*+(\r\n|\n|\r)", data[:_LONGEST_HEADER])):
        raise InputError(f"its PLY header has no end_header line. It is truncated or damaged. {AGAIN}")
    kind, elements = _header(data[: end.start()].decode("latin-1"))
    check_count(sum(element.records for element in elements if element.name == "face"))
    body = numbers_of(data[end.end() :].split()).tobytes() if kind == "ascii" else data[end.end() :]
    columns: dict[tuple[str, str], _Column] = {}
    offset = 0
    for element in elements:
        if element.records and element.properties:
            found, offset = _columns(element, body, offset)
            columns |= {(element.name, each.name): one for each, one in zip(element.properties, found, strict=True)}
    if not (faces := columns.get(("face", "vertex_indices")) or columns.get(("face", "vertex_index"))):
        raise InputError("it has no faces, so it is empty or a cloud of points. Export a surface of polygons.")
    axes = [columns.get(("vertex", axis)) for axis in "xyz"]
    if not all(axis and (axis.lengths == 1).all() for axis in axes):
        raise InputError(f"it has no vertices with x, y and z. {AGAIN}")
    return of_polygons(np.column_stack([axis.values for axis in axes if axis]).astype(float), *faces)


def _header(text: str) -> tuple[str, list[_Element]]:
    kind = ""
    elements: dict[str, _Element] = {}

    def code(name: str) -> str:
        return _ORDERS[kind] + ("d" if kind == "ascii" else _TYPES[name])  # text is read into doubles first

    for line in re.split(r"[\r\n]+", text.lower()):
        match line.split():
            case ["format", name, _] if name in _ORDERS and not kind:
                kind = name
            case ["element", name, count] if kind and name not in elements and re.fullmatch(r"[0-9]{1,20}", count):
                elements[name] = last = _Element(name, int(count), [])
            case ["property", "list", length, item, name] if elements and {length, item} <= _TYPES.keys():
                last.properties.append(_Property(name, code(item), code(length)))
            case ["property", item, name] if elements and item in _TYPES:
                last.properties.append(_Property(name, code(item), None))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"the line {line[:60]!r} of its PLY header is not valid. {AGAIN}")
    return kind, list(elements.values())


def _columns(element: _Element, body: bytes, offset: int) -> tuple[list[_Column], int]:
    """One for each property, and where the element ends. Records that are all like the first are read at once."""
    least = sum(struct.calcsize(each.length_code or each.code) for each in element.properties)
    if offset + least * element.records > len(body):
        raise _truncated(element)
    first, end = _record_by_record(element, 1, body, offset)
    if offset + (end - offset) * element.records <= len(body):
        fields: list[tuple[str, str, tuple[int]]] = []
        for at, (each, column) in enumerate(zip(element.properties, first, strict=True)):
            fields += [(f"length {at}", each.length_code, (1,))] if each.length_code else []
            fields += [(f"values {at}", each.code, (len(column.values),))]
        records = np.frombuffer(body, fields, element.records, offset)
        if all((records[name] == records[name][0]).all() for name, *_ in fields if name.startswith("length")):
            return [
                _Column(records[f"values {at}"].ravel(), np.broadcast_to(column.lengths, len(records)))
                for at, column in enumerate(first)
            ], offset + records.nbytes
    return _record_by_record(element, element.records, body, offset)


def _record_by_record(element: _Element, records: int, body: bytes, offset: int) -> tuple[list[_Column], int]:
    columns = [(array.array("d"), array.array("q")) for _ in element.properties]
    try:
        for _ in range(records):
            for (_, code, length_code), (values, lengths) in zip(element.properties, columns, strict=True):
                length = 1
                if length_code:
                    length = int(struct.unpack_from(length_code, body, offset)[0])
                    offset += struct.calcsize(length_code)
                values.extend(struct.unpack_from(f"{code[0]}{length}{code[1]}", body, offset))
                lengths.append(length)
                offset += length * struct.calcsize(code)
    except (struct.error, ValueError, OverflowError):
        raise _truncated(element) from None
    return [_Column(np.asarray(values), np.asarray(lengths)) for values, lengths in columns], offset


def _truncated(element: _Element) -> InputError:
    return InputError(
        f"its header states {element.records:,} of the element {element.name[:30]!r}, and the file holds fewer. "
        f"It is truncated or damaged. {AGAIN}"
    )
