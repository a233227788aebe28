"""Writers of Scanco, legacy VTK and MATLAB files. Scanco's follow the format's definition, a voxel at a time."""

import itertools
import math
import struct

import h5py
import numpy as np

LOG = """!
! Processing Log
Mu_Scaling                                       4096
Density: unit                 mg HA/ccm
Density: slope                         4.09600000e+02
Density: intercept                    -2.00000000e+02
HU: mu water                                  0.50000
Parameter name                Linear Attenuation
"""
AIM_TYPES = {"int8": 0x10001, "uint8": 0x160001, "int16": 0x20002, "uint16": 0x170002, "float32": 0x40004}


def vax(number, code="f"):
    ieee = struct.pack(f">{code}", 4 * number)
    return bytes(ieee[at ^ 1] for at in range(len(ieee)))


def _runs(volume):
    return [(int(value), len(list(run))) for value, run in itertools.groupby(volume.T.ravel())]


def _binary_runs(volume):
    runs = _runs(volume)
    lengths = b"".join(b"\xff" * ((length - 1) // 254) + bytes([(length - 1) % 254 + 1]) for _, length in runs)
    return struct.pack("2b", runs[0][0], runs[1][0]) + lengths


def _byte_runs(volume):
    pairs = [(value, min(length - done, 255)) for value, length in _runs(volume) for done in range(0, length, 255)]
    return b"".join(struct.pack("bB", *pair) for pair in pairs)


def _bits(volume):
    cubes = np.zeros([(count + 1) // 2 for count in volume.shape], np.uint8)
    for x, y, z in np.argwhere(volume):
        cubes[x // 2, y // 2, z // 2] |= np.uint8(1 << x % 2 + 2 * (y % 2) + 4 * (z % 2))
    return cubes.T.tobytes() + bytes([volume.max()])


def aim(path, volume, spacing, version=3, packing=None, margins=(0, 0, 0), log=LOG):
    count = "I" if version == 2 else "Q"
    if packing == "bits":
        kind, data = 0x60001, _bits(volume)
    elif packing:
        inner = volume[tuple(slice(margin, -margin or None) for margin in margins)]
        kind, data = (0x150001, _binary_runs(inner)) if packing == "binary runs" else (0x80002, _byte_runs(inner))
        if packing == "length first":
            data = np.frombuffer(data, "u2").byteswap().tobytes()
        data = struct.pack(f"<{count}", len(data) + struct.calcsize(count)) + data
    else:
        kind = AIM_TYPES[volume.dtype.name]
        data = b"".join(map(vax, volume.T.ravel())) if volume.dtype.kind == "f" else volume.T.tobytes()
    path.write_bytes(aim_header(volume.shape, spacing, version, kind, len(data), margins, log) + data)


def aim_header(shape, spacing, version, kind, length, margins=(0, 0, 0), log=LOG):
    grid = (30, 40, 50, *shape, *margins, *[0] * 12)
    if version == 2:
        fields = struct.pack("<i16xi21i", 16, kind, *grid) + b"".join(map(vax, spacing)) + bytes(20)
        return struct.pack("<5I", 20, len(fields), len(log), length, 0) + fields + log.encode()
    fields = struct.pack("<i8xi24q16x", 24, kind, *grid, *[round(size * 1e6) for size in spacing])
    return b"AIMDATA_V030   \0" + struct.pack("<5Q", 40, len(fields), len(log), length, 0) + fields + log.encode()


def isq_header(shape, spacing):
    """With the calibration of `LOG`."""
    extent = [round(1000 * size * count) for size, count in zip(spacing, shape, strict=True)]
    head = bytearray(6 * 512)
    struct.pack_into(
        "<16si24x8i12xi", head, 0, b"CTDATA-HEADER_V1", 3, *shape, *extent, *[extent[2] // shape[2]] * 2, 4096
    )
    size = len(head) + 2 * math.prod(shape)
    struct.pack_into("<2I", head, 20, size % 2**32, -(-size // 512))
    struct.pack_into("<i8x16si", head, 508, 5, b"MultiHeader".ljust(16), 1)
    struct.pack_into("<8x16si108x16si", head, 1024, b"Calibration".ljust(16), 2, b"Other".ljust(16), 1)
    struct.pack_into("16s8s8s8x8s", head, 1536 + 648, b"mg HA/ccm", vax(409.6, "d"), vax(-200, "d"), vax(0.5, "d"))
    return bytes(head)


def isq(path, volume, spacing):
    content = isq_header(volume.shape, spacing) + volume.astype("<i2").T.tobytes()
    path.write_bytes(content + bytes(-len(content) % 512))


def vtk_grid(shape, spacing, cells=False):
    from vtkmodules.vtkCommonDataModel import vtkImageData

    grid = vtkImageData()
    grid.SetDimensions(*[count + cells for count in shape], *[1] * (3 - len(shape)))
    grid.SetSpacing(*spacing)
    return grid


def vtk_array(name, values):
    from vtkmodules.util.numpy_support import numpy_to_vtk

    array = numpy_to_vtk(values, deep=True)
    array.SetName(name)
    return array


def save_vtk(path, grid, binary, version=51):
    from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter

    writer = vtkStructuredPointsWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    writer.SetFileType(2 if binary else 1)
    writer.SetFileVersion(version)
    writer.Write()


def legacy_vtk(path, volume, spacing, binary=True, cells=False, version=51):
    grid = vtk_grid(volume.shape, spacing, cells)
    (grid.GetCellData() if cells else grid.GetPointData()).SetScalars(vtk_array("my grey", volume.T.ravel()))
    save_vtk(path, grid, binary, version)


def mat_7_3(path, variables):
    """HDF5 after a block of 512 bytes, with each array's axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            kind = {"b": "logical", "f": "double"}.get(array.dtype.kind, array.dtype.name)
            data = array.T.astype("u1") if kind == "logical" else array.T
            file.create_dataset(name, data=data, compression="gzip").attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
