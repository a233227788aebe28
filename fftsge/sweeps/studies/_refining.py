"""The same voxels on a finer grid."""

import dataclasses
import math

import numpy as np

from fftsge._runtime import check_memory
from fftsge.cell import Cell, restored_cell, source_of, stored_medium, with_source
from fftsge.errors import InputError


def check_refinable(cell: Cell, counts: list[float]) -> None:
    if cell.cut_voxels:
        raise InputError(
            "Expected whole voxels to refine; this cell is smooth, and does not keep its shape. Draw it at several "
            "resolutions: give a function of the resolution, or --resolutions with a generator or a mesh."
        )
    if broken := [count for count in counts if count % 1]:
        raise InputError(f"Expected to split each voxel a whole number of times, such as 1, 2, 3; got {broken[0]}.")


def refined(cell: Cell, count: float) -> Cell:
    """Each voxel split `count` times along every axis."""
    medium, count = stored_medium(cell), int(count)
    shape = tuple(count * size for size in medium.rows.shape)
    remedy = "The numbers count the splits of each voxel, as in 1, 2, 3. Take smaller ones, or downsample instead."
    check_memory(math.prod(shape) * medium.rows.itemsize, f"Splitting each voxel {count} times", remedy)
    rows = np.empty([size for coarse in medium.rows.shape for size in (coarse, count)], medium.rows.dtype)
    rows[...] = medium.rows[(slice(None), None) * cell.dim]
    finer = restored_cell(dataclasses.replace(medium, rows=rows.reshape(shape)), cell.describe())
    return with_source(finer, source_of(cell))
