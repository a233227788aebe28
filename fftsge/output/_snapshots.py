"""The file to which the states of a transient stream. It is a VTKHDF time series, so ParaView opens it too."""

from __future__ import annotations

import contextlib
import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, overload

import h5py
import numpy as np

from fftsge._runtime import PathLike, atomic_path
from fftsge.errors import InputError
from fftsge.output._conventions import checked_suffix
from fftsge.output._paraview import box_geometry
from fftsge.output._vtk import as_vectors, x_fastest
from fftsge.units import Units
from fftsge.waves import Box, State

FORMAT = 1
_FIELDS = ("displacement", "velocity")
_SPARE_BYTES, _INDEX_BYTES = 2**16, 256  # for HDF5's own records: of the file, and of each chunk


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A stored state: `displacement` and `velocity` [*shape, d] at `time`, and its `energy`."""

    time: float
    displacement: np.ndarray
    velocity: np.ndarray
    energy: float


def write_snapshots(box: Box, states: Iterable[State | Snapshot], path: PathLike, *, units: Units = None) -> None:
    """Write each state to a .vtkhdf file as it comes, holding one at a time. `units` is kept for labels.

    If the disk fills, the states so far are kept as a whole file, and `InputError` says where.
    """
    checked_suffix(path, "a file of snapshots", ".vtkhdf")
    with atomic_path(path) as partial:
        with partial.open("wb+", buffering=0) as stream:
            count, failure = _write(stream, box, states, units)
        if failure is None:
            return
        kept = Path(path).with_suffix(".incomplete.vtkhdf") if os.path.exists(path) else Path(path)
        partial.replace(kept)
        raise InputError(
            f"Cannot write all of {path}: {failure.strerror or failure}. The first {count} snapshots are in {kept}. "
            "Free some space, or take fewer snapshots or a smaller box."
        )


def _reserve(stream: BinaryIO, size: int) -> None:
    """Take the disk space now. HDF5 cannot close a file after a failed write, and may crash when it tries."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(stream.fileno(), 0, size)
        return
    while (missing := size - stream.seek(0, os.SEEK_END)) > 0:
        stream.write(bytes(min(missing, _SPARE_BYTES)))


def _write(stream: BinaryIO, box: Box, states: Iterable[State | Snapshot], units: Units) -> tuple[int, OSError | None]:
    """How many states were written, and what kept the next from fitting."""
    frame = (*_stored_shape(box.shape), 3)
    chunk = (1,) * (1 + len(frame[:-3])) + frame[-3:]  # one layer of one state
    state_bytes = len(_FIELDS) * (8 * math.prod(frame) + _INDEX_BYTES * math.prod(frame[:-3]))
    times: list[float] = []
    energies: list[float] = []
    failure = None
    _reserve(stream, _SPARE_BYTES + state_bytes)
    stream.truncate(stream.seek(0))  # HDF5 must start from an empty file
    with h5py.File(stream, "w") as file:
        grid = file.create_group("VTKHDF")
        grid.attrs.update({"Version": (2, 0), "Type": np.bytes_("ImageData"), **box_geometry(box).attributes()})
        series = {
            name: grid.create_dataset(f"PointData/{name}", (0, *frame), float, maxshape=(None, *frame), chunks=chunk)
            for name in _FIELDS
        }
        for state in states:
            try:
                _reserve(stream, _SPARE_BYTES + state_bytes * (len(times) + 1))
            except OSError as error:
                failure = error
                break
            for name, stored in series.items():
                stored.resize(len(times) + 1, axis=0)
                stored[-1] = x_fastest(as_vectors(_checked_field(box, state, name)), box.dim).reshape(frame)
            times.append(state.time)
            energies.append(state.energy)
        if not times:
            raise failure or InputError(
                "Expected at least one state, got none. Give more times, or an iterator not yet used up."
            )
        grid["Steps/Values"] = np.array(times, dtype=float)
        grid["Steps"].attrs["NSteps"] = len(times)
        file["fftsge/energy"] = np.array(energies, dtype=float)
        file["fftsge"].attrs.update(
            format=FORMAT, shape=box.shape, lattice=box.lattice, units=json.dumps(dict(units or {}))
        )
    return len(times), failure


def _stored_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(count for count in reversed(shape) if count > 1)  # VTK's reader expects no axis of one point


def _checked_field(box: Box, state: State | Snapshot, name: str) -> np.ndarray:
    if (field := getattr(state, name, None)) is None:
        raise InputError(
            f"Expected states from propagate, got {type(state).__name__} with no {name}. "
            "Write a single field with write_fields_vtk."
        )
    if field.shape != (*box.shape, box.dim):
        raise InputError(
            f"Expected a {name} of shape {(*box.shape, box.dim)}, got {field.shape}. "
            "Pass the box that the states were computed on."
        )
    return field


@contextlib.contextmanager
def _opened(path: PathLike) -> Iterator[h5py.File]:
    if not os.path.isfile(path):
        raise InputError(f"Expected a file of snapshots at {path}, found none. Check the name.")
    try:
        with h5py.File(path, "r") as file:
            if (number := file["fftsge"].attrs["format"]) > FORMAT:
                raise InputError(
                    f"{path} has format {number}, and this version of fftsge reads up to {FORMAT}. Upgrade fftsge."
                )
            yield file
    except InputError:
        raise
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"Expected {path} to be a whole file from write_snapshots or fftsge simulate, but reading it gave: "
            f"{error}. Copy or write it again."
        ) from error


def _identity(path: PathLike) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_ino, status.st_mtime_ns


class Snapshots(Sequence[Snapshot]):
    """The states in a file, each read when it is asked for. It has their `box`, `times` [n], `energies` and `units`."""

    def __init__(self, path: PathLike) -> None:
        self._path = os.path.abspath(path)
        with _opened(path) as file:
            self._identity = _identity(path)
            about = file["fftsge"].attrs
            self.box = Box(shape=tuple(about["shape"].tolist()), lattice=about["lattice"])
            self.units: dict[str, str] = json.loads(about["units"])
            self.times: np.ndarray = file["VTKHDF/Steps/Values"][:]
            self.energies: np.ndarray = file["fftsge/energy"][:]

    def __len__(self) -> int:
        return len(self.times)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...
    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        time, dim = float(self.times[index]), self.box.dim
        with _opened(self._path) as file:
            if _identity(self._path) != self._identity:
                raise InputError(f"{self._path} has changed since it was opened. Call read_snapshots again.")
            frames = [file["VTKHDF/PointData"][name][index].reshape(*self.box.shape[::-1], 3) for name in _FIELDS]
        displacement, velocity = (x_fastest(frame[..., :dim], dim) for frame in frames)
        return Snapshot(time, displacement, velocity, float(self.energies[index]))

    def __repr__(self) -> str:
        points = " x ".join(map(str, self.box.shape))
        return f"Snapshots: {len(self)} states of {points} points, from t = {self.times[0]:.4g} to {self.times[-1]:.4g}"


def read_snapshots(path: PathLike) -> Snapshots:
    """Open a file from `write_snapshots`, as a sequence of states that reads one at a time."""
    return Snapshots(path)
