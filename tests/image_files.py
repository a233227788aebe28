"""One volume `[x, y, z]` written in every form that fftsge reads, each by the format's own library."""

import gzip
import shutil
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import h5py
import metaimageio
import nibabel
import nrrd
import numpy as np
import PIL.Image
import pydicom
import tifffile
from scanner_files import aim, legacy_vtk

SPACING = (0.0195, 0.031, 0.25)


def marked(shape=(7, 5, 11), dtype=np.uint8):
    """Random greys below 100, and one voxel of 120 that every swap or flip of axes would move."""
    volume = np.random.default_rng(0).integers(0, 100, shape).astype(dtype)
    volume[(1, 3, 2)[: len(shape)] if min(shape) > 3 else (0,) * len(shape)] = 120
    return volume


def tiff(path, volume, **options):
    tifffile.imwrite(path, volume.T, **options)


def appended_tiff(path, volume):
    for page in volume.T:
        tifffile.imwrite(path, page, append=True)


def pillow_tiff(path, volume, **options):
    first, *others = (PIL.Image.fromarray(page.copy()) for page in volume.T)
    first.save(path, save_all=True, append_images=others, **options)


def imagej(path, volume, **options):
    metadata = {"axes": "ZYX", "spacing": SPACING[2], "unit": "um"}
    tiff(path, volume, imagej=True, resolution=(1 / SPACING[0], 1 / SPACING[1]), metadata=metadata, **options)


def ome(path, volume):
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("XYZ", SPACING, strict=True)}
    tiff(path, volume, ome=True, photometric="minisblack", metadata={"axes": "ZYX", **sizes})


def slices(folder, volume, name="slice_{}.tif"):
    folder.mkdir()
    for number, page in enumerate(volume.T, 1):
        PIL.Image.fromarray(page.copy()).save(folder / name.format(number))


def zipped(path, volume, write=slices):
    write(path.with_suffix(""), volume)
    shutil.make_archive(path.with_suffix(""), "zip", path.parent, path.stem)
    shutil.rmtree(path.with_suffix(""))


def write_nrrd(path, volume, **fields):
    dim = volume.ndim
    header = {"space dimension": dim, "space directions": np.diag(SPACING[:dim]), "space units": ["mm"] * dim}
    nrrd.write(str(path), volume, header | fields)


def metaimage(path, volume, **fields):
    metaimageio.write(path, np.ascontiguousarray(volume.T), ElementSpacing=SPACING[: volume.ndim], **fields)


def nifti(path, volume, kind=nibabel.Nifti1Image, order="<"):
    image = kind(volume, np.diag([*SPACING, 1]), kind.header_class(endianness=order), dtype=volume.dtype)
    image.header.set_xyzt_units("micron")
    nibabel.save(image, path)


def dicom_dataset(pixels, **elements):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    dataset.set_pixel_data(np.ascontiguousarray(pixels), "MONOCHROME2", 8 * pixels.itemsize)
    dataset.update({"PixelSpacing": [SPACING[1], SPACING[0]], **elements})
    return dataset


def dicom_series(folder, volume, name="IM{}", compression=None, **elements):
    """Neither the names nor the instance numbers follow the positions, and the slices overlap."""
    folder.mkdir(exist_ok=True)
    for z, number in enumerate(np.random.default_rng(1).permutation(volume.shape[2]).tolist()):
        place = {"ImagePositionPatient": [3, 4, z * SPACING[2] - 1], "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
        dataset = dicom_dataset(volume.T[z], **{**place, "InstanceNumber": number, "SliceThickness": 9, **elements})
        if compression:
            dataset.compress(compression)
        dataset.save_as(folder / name.format(number), enforce_file_format=True)


def dicom_frames(path, volume):
    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    places = [item(ImagePositionPatient=[0, 0, z * SPACING[2]]) for z in reversed(range(volume.shape[2]))]
    dataset = dicom_dataset(
        volume.T[::-1],
        PixelSpacing=None,
        SharedFunctionalGroupsSequence=[item(PixelMeasuresSequence=[item(PixelSpacing=[SPACING[1], SPACING[0]])])],
        PerFrameFunctionalGroupsSequence=[item(PlanePositionSequence=[place]) for place in places],
    )
    dataset.save_as(path, enforce_file_format=True)


def hdf5(path, volume, **options):
    with h5py.File(path, "w") as file:
        file["scan/angles"] = np.arange(4)
        dataset = file.create_dataset("scan/volume", data=volume.T, **options)
        dataset.attrs["element_size_um"] = SPACING[: volume.ndim][::-1]


def vti(path, volume, settings=(), cells=False):
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    grid, writer = vtkImageData(), vtkXMLImageDataWriter()
    grid.SetDimensions([count + cells for count in volume.shape] + [1] * (3 - volume.ndim))
    grid.SetSpacing(SPACING)
    values = numpy_to_vtk(volume.ravel(order="F"), deep=True)
    values.SetName("grey")
    (grid.GetCellData() if cells else grid.GetPointData()).AddArray(values)
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    writer.SetBlockSize(128)
    for setting in settings:
        getattr(writer, setting)()
    assert writer.Write()


class Form(NamedTuple):
    """How to write a file of this name, and whether it then has `SPACING`, and in what unit."""

    write: Callable
    spaced: bool = False
    unit: str | None = None
    eight_bits_only: bool = False


def _vti(*settings, cells=False):
    return Form(partial(vti, settings=settings, cells=cells), True)


FORMS = {
    "pages.tif": Form(tiff),
    "appended.tif": Form(appended_tiff),
    "big.tiff": Form(partial(tiff, bigtiff=True)),
    "big endian.TIF": Form(partial(tiff, byteorder=">")),
    "bare.tif": Form(partial(tiff, metadata=None)),
    "tiled.tif": Form(partial(tiff, tile=(16, 16))),
    **{f"{name}.tif": Form(partial(tiff, compression=name)) for name in ("lzw", "zlib", "packbits", "zstd")},
    "pillow.tif": Form(partial(pillow_tiff, compression="tiff_lzw")),
    "imagej.tif": Form(imagej, True, "um"),
    "imagej one page.tif": Form(partial(imagej, truncate=True, byteorder=">"), True, "um"),
    "stack.ome.tif": Form(ome, True, "um"),
    "tiff slices": Form(slices),
    "png slices": Form(partial(slices, name="Échantillon 7 ({}).PNG")),
    "bmp slices": Form(partial(slices, name="{}.bmp"), eight_bits_only=True),
    "tiff slices.zip": Form(zipped),
    "png slices.zip": Form(partial(zipped, write=partial(slices, name="é{:03}.png"))),
    **{
        f"{name}.nrrd": Form(partial(write_nrrd, encoding=name), True, "mm")
        for name in ("raw", "gzip", "bzip2", "text")
    },
    "detached.nhdr": Form(write_nrrd, True, "mm"),
    "attached.mha": Form(metaimage, True),
    "compressed.mha": Form(partial(metaimage, CompressedData=True), True),
    "detached.mhd": Form(metaimage, True),
    "compressed.mhd": Form(partial(metaimage, CompressedData=True), True),
    "one.nii": Form(nifti, True, "um"),
    "one.nii.gz": Form(partial(nifti, order=">"), True, "um"),
    "two.nii": Form(partial(nifti, kind=nibabel.Nifti2Image), True, "um"),
    "pair.hdr": Form(partial(nifti, kind=nibabel.Nifti1Pair), True, "um"),
    "dicom": Form(dicom_series, True, "mm"),
    "dicom rle": Form(partial(dicom_series, name="{}.DCM", compression=pydicom.uid.RLELossless), True, "mm"),
    "dicom.zip": Form(partial(zipped, write=dicom_series), True, "mm"),
    "frames.dcm": Form(dicom_frames, True, "mm"),
    "plain.h5": Form(hdf5, True, "um"),
    "chunked.hdf5": Form(partial(hdf5, compression="gzip"), True, "um"),
    "C0001234.AIM;1": Form(partial(aim, spacing=SPACING, log=""), True, "mm"),
    "binary.vtk": Form(partial(legacy_vtk, spacing=SPACING), True),
    "text.vtk": Form(partial(legacy_vtk, spacing=SPACING, binary=False, cells=True), True),
    "default.vti": _vti(),
    "cells.vti": _vti("SetHeaderTypeToUInt64", cells=True),
    "ascii.vti": _vti("SetDataModeToAscii"),
    "inline.vti": _vti("SetDataModeToBinary", "SetByteOrderToBigEndian"),
    "inline plain.vti": _vti("SetDataModeToBinary", "SetCompressorTypeToNone"),
    "raw.vti": _vti("EncodeAppendedDataOff", "SetCompressorTypeToNone"),
    "lz4.vti": _vti("EncodeAppendedDataOff", "SetCompressorTypeToLZ4"),
    "lzma.vti": _vti("SetCompressorTypeToLZMA"),
    "c order.npy": Form(np.save),
    "fortran order.npy": Form(lambda path, volume: np.save(path, np.asfortranarray(volume))),
    "plain.npz": Form(lambda path, volume: np.savez(path, volume)),
    "spaced.npz": Form(
        lambda path, volume: np.savez_compressed(path, grey=volume, spacing=SPACING[: volume.ndim], unit="nm"),
        True,
        "nm",
    ),
    "voxels.raw": Form(lambda path, volume: volume.T.tofile(path)),
    "voxels.raw.gz": Form(lambda path, volume: path.write_bytes(gzip.compress(volume.T.tobytes()))),
}


def write(folder, name, volume):
    """Write the form of this name. Returns its path, and the options that `read_image` needs for it."""
    FORMS[name].write(folder / name, volume)
    return folder / name, {"shape": volume.shape, "dtype": volume.dtype.name} if name.startswith("voxels.") else {}
