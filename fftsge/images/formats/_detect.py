"""Which reader a file needs. A new format is one module with a `read` function, and a line in each table."""

import importlib
from pathlib import PurePath
from types import ModuleType

HEAD_BYTES = 512

_SUFFIXES = {
    "tiff": (".tif", ".tiff", ".btf", ".tf8"),
    "picture": (".png", ".bmp", ".jpg", ".jpeg"),
    "dicom": (".dcm", ".dicom", ".ima"),
    "nrrd": (".nrrd", ".nhdr"),
    "metaimage": (".mha", ".mhd"),
    "nifti": (".nii", ".nii.gz", ".hdr"),
    "hdf5": (".h5", ".hdf5", ".hdf"),
    "vti": (".vti",),
    "numpy": (".npy", ".npz"),
    "slices": (".zip",),
    "raw": (".raw", ".raw.gz", ".img", ".vol", ".bin"),
}
_SIGNATURES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture": (b"\x89PNG\r\n", b"\xff\xd8\xff"),
    "nrrd": (b"NRRD000",),
    "hdf5": (b"\x89HDF\r\n",),
    "metaimage": (b"ObjectType = Image",),
    "numpy": (b"\x93NUMPY",),
}


def format_by_name(name: str) -> str | None:
    name = PurePath(name).name.lower()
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
