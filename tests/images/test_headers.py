"""What the headers of NRRD, MetaImage, NIfTI, HDF5, VTI and NumPy files can say."""

import base64
import gzip

import h5py
import nibabel
import nrrd
import numpy as np
import pytest
from image_files import SPACING, hdf5, marked, metaimage, vti, write_nrrd

from fftsge import InputError, read_image

NRRD = "NRRD0004\ntype: unsigned short\ndimension: 3\nsizes: 7 5 11\nendian: big\n"
META = "ObjectType = Image\nNDims = 3\nDimSize = 7 5 11\nElementType = MET_USHORT\nElementByteOrderMSB = True\n"
VOXELS = marked(dtype=">u2").T.tobytes()


def assert_marked(path, **options):
    np.testing.assert_array_equal((image := read_image(path, **options)).array, marked())
    return image


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_micrometres_in_a_nrrd_stay_micrometres(tmp_path, encoding):
    units = " ".join(['"\N{MICRO SIGN}m"'] * 3)
    header = f"{NRRD}encoding: raw\nspacings: 1 2 3\nunits: {units}\n\n".replace("\n", "\r\n")
    (tmp_path / "a.nrrd").write_bytes(header.encode(encoding) + VOXELS)
    image = assert_marked(tmp_path / "a.nrrd")
    assert (image.spacing, image.unit) == ((1, 2, 3), "um")


def test_turned_axes_give_their_lengths_and_skewed_ones_a_note(tmp_path):
    write_nrrd(tmp_path / "a.nrrd", marked(), **{"space directions": [[3, 4, 0], [8, -6, 0], [0, 0, -2]]})
    image = assert_marked(tmp_path / "a.nrrd")
    assert (image.spacing, image.notes) == ((5, 10, 2), ())
    write_nrrd(tmp_path / "a.nrrd", marked(), **{"space directions": [[1, 0, 0], [1, 1, 0], [0, 0, 1]]})
    assert "45 degrees" in read_image(tmp_path / "a.nrrd").notes[0]


@pytest.mark.parametrize(
    ("name", "header", "data"),
    [
        ("a.nhdr", f"{NRRD}encoding: raw\nbyte skip: 3\ndata file: data.bin\n", b"abc" + VOXELS),
        ("a.nhdr", f"{NRRD}encoding: raw\nbyteskip: -1\ndatafile: DATA.BIN\n", b"abc" + VOXELS),
        ("a.nhdr", f"{NRRD}encoding: gz\nline skip: 1\ndata file: data.bin\n", b"abc\n" + gzip.compress(VOXELS)),
        ("a.mhd", f"{META}HeaderSize = 3\nElementDataFile = data.bin\n", b"abc" + VOXELS),
        ("a.MHD", f"{META}HeaderSize = -1\nElementDataFile = C:\\scans\\data.bin\n", b"abc" + VOXELS),
    ],
    ids=range(5),
)
def test_detached_data_behind_a_header_of_their_own(tmp_path, name, header, data):
    (tmp_path / name).write_text(header)
    (tmp_path / "data.bin").write_bytes(data)
    assert assert_marked(tmp_path / name).spacing is None
    (tmp_path / "data.bin").unlink()
    with pytest.raises(InputError, match=r"data file .* is missing"):
        read_image(tmp_path / name)


@pytest.mark.parametrize("source", ["z%02d.raw 1 11 1", "LIST\n" + "".join(f"z{z:02}.raw\n" for z in range(1, 12))])
@pytest.mark.parametrize(
    ("name", "header"), [("a.nhdr", f"{NRRD}encoding: raw\ndata file: "), ("a.mhd", f"{META}ElementDataFile = ")]
)
def test_one_data_file_for_each_slice(tmp_path, name, header, source):
    for z, page in enumerate(marked(dtype=">u2").T, 1):
        page.tofile(tmp_path / f"z{z:02}.raw")
    (tmp_path / name).write_text(header + source)
    assert_marked(tmp_path)
    (tmp_path / name).write_text(header.replace("7 5 11", "7 5 12") + source)
    with pytest.raises(InputError, match="promises 12 slices and names 11 files"):
        read_image(tmp_path)


@pytest.mark.parametrize("shape", [(7, 5), (7, 5, 11)])
def test_colour_channels_are_not_an_axis(tmp_path, shape):
    rgb, sizes = np.stack([marked(shape)] * 3), SPACING[: len(shape)]
    fields = {"kinds": ["RGB-color"] + ["domain"] * len(shape), "spacings": [np.nan, *sizes]}
    nrrd.write(str(tmp_path / "a.nrrd"), rgb, fields)
    metaimage(tmp_path / "a.mha", rgb, ElementNumberOfChannels=3)
    records = np.stack([marked(shape)] * 3, axis=-1).view([(name, "u1") for name in "RGB"])[..., 0]
    nibabel.save(nibabel.Nifti1Image(records, np.diag([*SPACING, 1])), tmp_path / "a.nii")
    for name in ("a.nrrd", "a.mha", "a.nii"):
        image = read_image(tmp_path / name)
        np.testing.assert_array_equal(image.array, marked(shape), strict=True)
        assert image.spacing == sizes


def test_vectors_and_time_series_are_refused(tmp_path):
    nrrd.write(str(tmp_path / "a.nrrd"), np.zeros((3, 4, 5)), {"kinds": ["vector", "domain", "domain"]})
    nibabel.save(nibabel.Nifti1Image(np.zeros((3, 4, 5, 2)), np.eye(4)), tmp_path / "a.nii")
    for name in ("a.nrrd", "a.nii"):
        with pytest.raises(InputError, match="Save one channel"):
            read_image(tmp_path / name)


def test_nifti_scales_its_values_and_is_never_flipped(tmp_path):
    values = marked()[..., None] * 0.37 - 5
    nibabel.save(nibabel.Nifti1Image(values, np.diag([-2, -3, 4, 1]), dtype="int16"), tmp_path / "a.nii")
    image = read_image(tmp_path / "a.nii")
    np.testing.assert_allclose(image.array, nibabel.load(tmp_path / "a.nii").get_fdata()[..., 0], rtol=1e-12)
    np.testing.assert_allclose(image.array, values[..., 0], atol=1e-3)
    assert (image.spacing, image.unit) == ((2, 3, 4), None)


def test_analyze_pairs_and_placeholder_sizes(tmp_path):
    nibabel.save(nibabel.AnalyzeImage(marked(), np.diag([2, 3, 4, 1])), tmp_path / "a.hdr")
    assert assert_marked(tmp_path / "a.hdr").spacing == assert_marked(tmp_path / "a.img").spacing == (2, 3, 4)
    nibabel.save(nibabel.Nifti1Image(marked(), np.eye(4)), tmp_path / "b.nii")
    assert assert_marked(tmp_path / "b.nii").spacing is None


def test_one_of_several_arrays_is_chosen_by_name(tmp_path):
    hdf5(tmp_path / "a.h5", marked())
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["mask"] = np.ones((2, 2))
    np.savez(tmp_path / "a.npz", mask=np.ones((2, 2)), volume=marked())
    for name, dataset in [("a.h5", "/scan/volume"), ("a.npz", "volume")]:
        assert_marked(tmp_path / name, dataset=dataset)
        for wrong in (None, "grey"):
            with pytest.raises(InputError, match=r"--dataset from mask and (scan/)?volume"):
                read_image(tmp_path / name, dataset=wrong)


@pytest.mark.parametrize("stated_by", ["attribute", "labels", "ilastik", "caller"])
def test_hdf5_axes_in_another_order(tmp_path, stated_by):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("grey", data=marked().transpose(1, 2, 0)[None, ..., None])
        file.attrs.update(spacing=[2, 3, 1], unit="microns")
        if stated_by == "attribute":
            dataset.attrs["axes"] = "TYZXC"
        if stated_by == "ilastik":
            dataset.attrs["axistags"] = str({"axes": [{"key": key} for key in "tyzxc"]}).replace("'", '"')
        for dimension, label in zip(dataset.dims, "tyzxc" * (stated_by == "labels"), strict=False):
            dimension.label = label
    image = assert_marked(tmp_path / "a.h5", axes="yzx" if stated_by == "caller" else None)
    assert (image.spacing, image.unit, image.notes) == ((1, 2, 3), "um", ())


def test_an_hdf5_dataset_that_was_never_written_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("grey", (11, 5, 7), "u1")
    with pytest.raises(InputError, match="promises 7 x 5 x 11 voxels, but none were written"):
        read_image(tmp_path / "a.h5")


def test_a_vti_whose_header_is_encoded_apart_from_its_data(tmp_path):
    data = base64.b64encode(np.uint32(marked().size).tobytes()) + base64.b64encode(marked().T.tobytes())
    (tmp_path / "a.vti").write_text(
        '<VTKFile type="ImageData"><ImageData Spacing="1 2 3"><Piece Extent="1 8 0 5 -1 10"><CellData>'
        f'<DataArray type="UInt8" Name="material" format="binary">\n {data.decode()}\n</DataArray>'
        "</CellData></Piece></ImageData></VTKFile>"
    )
    assert assert_marked(tmp_path / "a.vti").spacing == (1, 2, 3)


def test_a_vti_of_many_whole_blocks(tmp_path):
    vti(tmp_path / "a.vti", volume := marked((16, 8, 5), "float64"))
    np.testing.assert_array_equal(read_image(tmp_path / "a.vti").array, volume)


def test_raw_with_a_header_and_big_endian_values(tmp_path):
    (tmp_path / "a.dat").write_bytes(b"abc" + VOXELS)
    assert_marked(tmp_path / "a.dat", shape=(7, 5, 11), dtype=">u2", offset=3)
