"""What the headers of NRRD, MetaImage, NIfTI, HDF5, VTI and NumPy files can say."""

import base64
import gzip

import h5py
import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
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
    assert (image.spacing, len(image.notes)) == ((5, 10, 2), 1)
    assert "point along (0.6, 0.8, 0), (0.8, -0.6, 0) and -z" in image.notes[0]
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


@pytest.mark.parametrize(
    ("fields", "data"),
    [
        ("encoding: gzip\nbyte skip: -1", gzip.compress(b"abc" + VOXELS)),
        ("encoding: gzip\nbyte skip: 3", gzip.compress(b"abc" + VOXELS)),
        ("encoding: hex", VOXELS.hex("\n", 35).encode()),
        ("encoding: raw\nspace: RAS\nspace directions: ( 1, 0, 0 ) (0, 2,0)  (0 , 0, 3)", VOXELS),
        ("Encoding: RAW\nSpacings: 1 2 3", VOXELS),
        ("encoding: raw\ntype:=micro CT\nsizes:=large\n# a comment\ncontent: a:=b", VOXELS),
    ],
    ids=range(6),
)
def test_nrrd_as_itk_reads_it(tmp_path, fields, data):
    (tmp_path / "a.nrrd").write_bytes(f"{NRRD}{fields}\n\n".encode() + data)
    image, other = assert_marked(tmp_path / "a.nrrd"), SimpleITK.ReadImage(tmp_path / "a.nrrd")
    np.testing.assert_array_equal(image.array, SimpleITK.GetArrayFromImage(other).T)
    assert (image.spacing or (1, 1, 1)) == other.GetSpacing()


def test_the_ends_of_a_nrrds_axes_give_its_spacing(tmp_path):
    fields = "axis mins: 0 -4 1\naxis maxs: 7 4 34\ncenters: cell node cell"
    (tmp_path / "a.nrrd").write_bytes(f"{NRRD}encoding: raw\n{fields}\n\n".encode() + VOXELS)
    assert assert_marked(tmp_path / "a.nrrd").spacing == (1, 2, 3)


def test_a_data_file_that_was_gzipped_afterwards(tmp_path):
    (tmp_path / "a.mhd").write_text(f"{META}ElementDataFile = z.raw\n")
    (tmp_path / "z.raw.gz").write_bytes(gzip.compress(VOXELS))
    assert_marked(tmp_path / "a.mhd")
    assert_marked(tmp_path)


def test_data_files_of_several_slices_each(tmp_path):
    volume = marked((7, 5, 12), ">u2")
    for number, slab in enumerate(np.split(volume.T, 3)):
        slab.tofile(tmp_path / f"{number}.raw")
    (tmp_path / "a.nhdr").write_text(f"{NRRD.replace('11', '12')}encoding: raw\ndata file: %d.raw 0 2 1 3\n")
    np.testing.assert_array_equal(read_image(tmp_path / "a.nhdr", crop="1:,:,3:10").array, volume[1:, :, 3:10])


@pytest.mark.parametrize(("sizes", "message"), [("7 5 11", "names 2000000000 files"), ("1 1 2000000000", "missing")])
@pytest.mark.parametrize(
    ("name", "header"), [("a.nhdr", f"{NRRD}encoding: raw\ndata file: "), ("a.mhd", f"{META}ElementDataFile = ")]
)
def test_a_pattern_that_counts_to_billions_is_refused(tmp_path, name, header, sizes, message):
    (tmp_path / name).write_text(header.replace("7 5 11", sizes) + "z%d.raw 1 2000000000 1")
    with pytest.raises(InputError, match=message):
        read_image(tmp_path / name)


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
    for name, message in [("a.nrrd", "3 channels"), ("a.nii", "2 time points")]:
        with pytest.raises(InputError, match=message):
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


def test_a_vti_with_times_and_components(tmp_path):
    arrays = "".join(
        f'<DataArray type="Int16" Name="u" NumberOfComponents="2" TimeStep="{time}" format="ascii">'
        f"{' '.join(str(10 * time + value) for value in range(8))}</DataArray>"
        for time in range(3)
    )
    (tmp_path / "a.vti").write_text(
        f'<VTKFile><ImageData><Piece Extent="0 1 0 1 0 0"><PointData>{arrays}</PointData></Piece></ImageData></VTKFile>'
    )
    with pytest.raises(InputError, match="3 time points and 2 channels"):
        read_image(tmp_path / "a.vti")
    assert read_image(tmp_path / "a.vti", time=1, channel=1).array.tolist() == [[11, 15], [13, 17]]
