"""Which reader a file needs. A new format is one module with `open_stored`, and a line in each table."""

import importlib
import re
from pathlib import PurePath
from types import ModuleType

HEAD_BYTES = 512
ISQ, AIM_3 = b"CTDATA-HEADER_V1", b"AIMDATA_V030"
_AIM_2 = b"\x14\0\0\0\x8c\0\0\0"  # the sizes of its first two blocks

_SUFFIXES = {
    "tiff": (".tif", ".tiff", ".btf", ".tf8"),
    "picture": (".png", ".bmp", ".jpg", ".jpeg", ".gif"),
    "dicom": (".dcm", ".dicom", ".ima"),
    "nrrd": (".nrrd", ".nhdr"),
    "metaimage": (".mha", ".mhd"),
    "nifti": (".nii", ".nii.gz", ".hdr", ".hdr.gz", ".img.gz"),
    "hdf5": (".h5", ".hdf5", ".hdf", ".dream3d"),
    "scanco": (".aim", ".isq"),
    "mat": (".mat",),
    "vtk": (".vtk",),
    "vti": (".vti",),
    "numpy": (".npy", ".npz"),
    "slices": (".zip",),
    "raw": (".raw", ".raw.gz", ".img", ".vol", ".bin"),
}
_SIGNATURES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture": (b"\x89PNG\r\n", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"),
    "nrrd": (b"NRRD000",),
    "hdf5": (b"\x89HDF\r\n",),
    "scanco": (ISQ, AIM_3, _AIM_2),
    "mat": (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"),
    "vtk": (b"# vtk DataFile",),
    "metaimage": (b"ObjectType = Image",),
    "numpy": (b"\x93NUMPY",),
}


def format_by_name(name: str) -> str | None:
    name = re.sub(r";[0-9]+$", "", PurePath(name).name.lower())  # OpenVMS adds a version, as in C0001234.AIM;1
    return next((kind for kind, suffixes in _SUFFIXES.items() if name.endswith(suffixes)), None)


def format_by_content(head: bytes) -> str | None:
    if head[128:132] == b"DICM":
        return "dicom"
    if head[:2] == b"BM" and head[6:10] == bytes(4):
        return "picture"
    return next((kind for kind, signatures in _SIGNATURES.items() if head.startswith(signatures)), None)


def reader(kind: str) -> ModuleType:
    """The format's module, imported only now because each brings its own library."""
    return importlib.import_module(f"{__package__}._{kind}")
