"""Results on disk. docs/homogenization.md describes both formats."""

import dataclasses
import json
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fftsge._system import PathLike, atomic_path, check_memory, write_text
from fftsge.cell._cell import Cell
from fftsge.cell._materials import material_from
from fftsge.cell._medium import Medium
from fftsge.errors import InputError
from fftsge.homogenization._fields import CellFunctions
from fftsge.homogenization._keys import chi_keys, zeta_keys
from fftsge.homogenization._options import Options
from fftsge.homogenization._record import FORMAT, from_record, to_record
from fftsge.homogenization._result import Result
from fftsge.model._tensors import RANKS
from fftsge.solver._layout import Layout

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_TABLES = tuple(field.name for field in dataclasses.fields(Medium))


def write_hdf5(result: Result, file: PathLike | BinaryIO) -> None:
    import h5py

    record = to_record(result)
    with h5py.File(file, "w") as root:
        root.attrs["format"] = FORMAT
        root["record"] = json.dumps(record)
        for name in (*RANKS, "length", "voigt"):  # copies for other programs
            if record[name] is not None:
                root[name] = record[name]
        if result.cell is not None:
            for name in _TABLES:
                if (table := getattr(result.cell._medium, name)) is not None:
                    packing = {"compression": "gzip", "compression_opts": 1} if table.size > 4096 else {}
                    root.create_dataset(f"cell/{name}", data=table, **packing)
        if result.options["fields"] and (functions := result._functions) is not None:
            for key, field in functions._fields.items():
                root[f"fields/{key.name}"] = functions._layout.nodal(field)
            root["fields"].attrs["mirrored"] = functions._layout.mirrored


def _read_cell(group: Any, inputs: dict[str, Any]) -> Cell:
    medium = Medium(*(group[name][()] if name in group else None for name in _TABLES))  # type: ignore[arg-type]
    columns = [getattr(medium, name) for name in _TABLES[1:] if name in group]
    # The kernels trust the row numbers.
    if medium.rows.min() < 0 or any(len(column) <= medium.rows.max() for column in columns):
        raise ValueError("the cell's image and its materials do not match")
    cell = Cell.__new__(Cell)
    phases = {int(label): material_from(material) for label, material in inputs["phases"].items()}
    cell._fill(medium, phases, np.array(inputs["lattice"], dtype=float), inputs["plane"])
    return cell._changed(medium, cell._lattice, bool(inputs["mirrored"]))


def _read_functions(group: Any, cell: Cell, options: Options) -> CellFunctions:
    mirrored = bool(group.attrs["mirrored"])
    layout = Layout(cell._medium.rows.shape if mirrored else cell.shape, mirrored)
    check_memory(len(group) * layout.dim * layout.length * 8, "Loading the cell functions", "Use a larger machine.")
    keys = chi_keys(cell.dim, 1) + (chi_keys(cell.dim, 2) if options.order == 2 else [])
    keys += [key for key in zeta_keys(cell.dim, 2) if key.name in group]
    fields = {key: layout.zeros(layout.dim) for key in keys}
    for key, field in fields.items():
        layout.nodal(field)[...] = group[key.name][()]
        layout.wrap(field)
    return CellFunctions(cell, options, layout, fields)


def read_hdf5(file: PathLike | BinaryIO, name: str = "the file") -> Result:
    import h5py

    with h5py.File(file, "r") as root:
        record = json.loads(root["record"][()]) if "record" in root else None
        if isinstance(record, dict):
            record["format"] = np.asarray(root.attrs.get("format")).tolist()
        result = from_record(record, name)
        if "cell" not in root:
            return result
        cell = _read_cell(root["cell"], result.inputs)
        functions = _read_functions(root["fields"], cell, Options(**result.options)) if "fields" in root else None
        return dataclasses.replace(result, cell=cell, _functions=functions)


def save(result: Result, path: PathLike) -> None:
    if Path(path).suffix.lower() == ".json":
        lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in to_record(result).items())
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
        return
    with atomic_path(path) as partial, partial.open("wb+") as file:  # a full disk is then a plain OSError
        write_hdf5(result, file)


def load(path: PathLike) -> Result:
    """The result that `Result.save` or the command line wrote, as HDF5 or JSON."""
    try:
        with open(path, "rb") as file:
            start = file.read(len(_HDF5_SIGNATURE))
            is_text = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"
            text = start + file.read() if is_text else b"null"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error
    try:
        return read_hdf5(path, str(path)) if start == _HDF5_SIGNATURE else from_record(json.loads(text), str(path))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged or cut short ({type(error).__name__}: {error}). Restore it, or homogenize again."
        ) from error
