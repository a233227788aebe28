"""Results on disk. docs/reference/results.md describes both formats."""

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fftsge._runtime import PathLike, atomic_path, check_memory, write_text
from fftsge.cell import Cell, Cuts, Medium, Part, restored_cell, stored_medium
from fftsge.errors import InputError, ModelWarning
from fftsge.homogenization._options import Options
from fftsge.homogenization.results._fields import CellFunctions
from fftsge.homogenization.results._findings import Findings
from fftsge.homogenization.results._record import FORMAT, from_record, to_record
from fftsge.homogenization.theory._keys import chi_keys, zeta_keys
from fftsge.model import RANKS
from fftsge.solver import Layout

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_TABLES = tuple(field.name for field in dataclasses.fields(Medium) if field.name != "cuts")


def write_hdf5(result: Findings, file: PathLike | BinaryIO) -> None:
    import h5py

    record = to_record(result)
    with h5py.File(file, "w") as root:
        root.attrs["format"] = FORMAT
        root["record"] = json.dumps(record)
        for name in (*RANKS, "length", "voigt"):  # copies for other programs
            if record[name] is not None:
                root[name] = record[name]
        if result.cell is not None:
            medium = stored_medium(result.cell)
            tables = {name: getattr(medium, name) for name in _TABLES}
            tables |= {f"cuts/{name}": table for name, table in vars(medium.cuts).items()} if medium.cuts else {}
            for name, table in tables.items():
                if table is not None:
                    packing = {"compression": "gzip", "compression_opts": 1} if table.size > 4096 else {}
                    root.create_dataset(f"cell/{name}", data=table, **packing)
        if result.options["fields"] and (functions := result._functions) is not None:
            is_half = functions._layout.mirrored and functions._part.is_whole
            for key, field in functions._fields.items():
                root[f"fields/{key.name}"] = functions._layout.nodal(field) if is_half else functions._nodal(key)
            root["fields"].attrs["mirrored"] = is_half


def _read_cell(group: Any, inputs: dict[str, Any]) -> Cell:
    medium = Medium(*(group[name][()] if name in group else None for name in _TABLES))  # type: ignore[arg-type]
    columns = [getattr(medium, name) for name in _TABLES[1:] if name in group]
    # The kernels trust the row numbers.
    if medium.rows.min() < 0 or any(len(column) <= medium.rows.max() for column in columns):
        raise ValueError("the cell's image and its materials do not match")
    if "cuts" in group:
        cuts = Cuts(*(group["cuts"][field.name][()] for field in dataclasses.fields(Cuts)))
        cuts.check(medium.rows.shape, len(medium.is_solid))
        medium = dataclasses.replace(medium, cuts=cuts)
    return restored_cell(medium, inputs)


def _read_functions(group: Any, cell: Cell, options: Options) -> CellFunctions:
    mirrored = bool(group.attrs["mirrored"])
    layout = Layout(stored_medium(cell).rows.shape if mirrored else cell.shape, mirrored)
    check_memory(len(group) * layout.dim * layout.length * 8, "Loading the cell functions", "Use a larger machine.")
    keys = chi_keys(cell.dim, 1) + (chi_keys(cell.dim, 2) if options.order == 2 else [])
    keys += [key for key in zeta_keys(cell.dim, 2) if key.name in group]
    fields = {key: layout.zeros(layout.dim) for key in keys}
    for key, field in fields.items():
        layout.nodal(field)[...] = group[key.name][()]
        layout.wrap(field)
    return CellFunctions(Part(cell, cell), options, layout, fields)


def read_hdf5(file: PathLike | BinaryIO, name: str = "the file") -> Findings:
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


def save(result: Findings, path: PathLike) -> None:
    if (suffix := Path(path).suffix.lower()) == ".json":
        lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in to_record(result).items())
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
        return
    if suffix not in ("", ".h5", ".hdf5", ".hdf"):
        message = f"{path} is written as HDF5, whatever {suffix} suggests. End its name in .h5, or in .json for text."
        warnings.warn(message, ModelWarning, stacklevel=3)
    with atomic_path(path) as partial, partial.open("wb+") as file:  # a full disk is then a plain OSError
        write_hdf5(result, file)


def read(path: PathLike) -> Findings:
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
