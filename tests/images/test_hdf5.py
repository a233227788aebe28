"""What HDF5 files state, in the conventions of the programs that write them."""

import json
import subprocess
import sys

import h5py
import hdf5plugin
import numpy as np
import pytest
from image_files import marked

from fftsge import InputError, read_image


def saved(tmp_path, array, options=None, **attributes):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("scan/grey", data=array, **options or {}).attrs.update(attributes)
    return tmp_path / "a.h5"


@pytest.mark.parametrize("order", ["xyz", "zyx", np.bytes_("XYZ")])
@pytest.mark.parametrize("component", [(), (None,)])
def test_the_order_that_fans_states(tmp_path, order, component):
    array = marked().T if order == "zyx" else marked()
    image = read_image(saved(tmp_path, array[..., *component], permute_order=order))
    np.testing.assert_array_equal(image.array, marked())
    assert not any("taken as" in note for note in image.notes)


@pytest.mark.parametrize(
    "attributes",
    [
        {"axes": "TZYXC"},
        {"axes": "time:z:y:x:channel"},
        {"DIMENSION_LABELS": list("tzyxc")},
        {"axistags": json.dumps({"axes": [{"key": key, "resolution": 0} for key in "tzyxc"]})},
    ],
)
def test_times_and_channels_are_chosen(tmp_path, attributes):
    array = np.zeros((2, 11, 5, 7, 3), np.uint8)
    array[1, ..., 2] = marked().T
    path = saved(tmp_path, array, element_size_um=[3, 2, 1], **attributes)
    with pytest.raises(InputError, match="2 time points and 3 channels"):
        read_image(path)
    image = read_image(path, time=1, channel=2)
    np.testing.assert_array_equal(image.array, marked())
    assert (image.spacing, image.unit, image.notes) == ((1, 2, 3), "um", ())


@pytest.mark.parametrize(("axes", "run"), [("tyx", "11 time points"), ("cyx", "11 channels")])
def test_a_run_of_2d_images_is_not_a_volume(tmp_path, axes, run):
    with pytest.raises(InputError, match=run):
        read_image(saved(tmp_path, marked().T, axes=axes))
    np.testing.assert_array_equal(read_image(tmp_path / "a.h5", axes="zyx").array, marked())


def test_what_is_not_understood_is_named(tmp_path):
    image = read_image(saved(tmp_path, marked().T, axes="theta:y:x", resolution=[4, 4, 40]))
    assert "taken as z, y, x, though the file calls them 'theta', 'y', 'x'" in image.notes[0]
    assert image.spacing is None
    assert "resolution = 4, 4, 40" in image.notes[1]


def test_netcdfs_coordinates_and_packing(tmp_path):
    with h5py.File(path := saved(tmp_path, marked(), scale_factor=0.5, add_offset=-3), "a") as file:
        for axis, name in enumerate("xyz"):
            file[name] = 9 + (axis + 1) * 0.1 * np.arange(marked().shape[axis], dtype="f4")
            file[name].attrs["units"] = "mm"
            file[name].make_scale(name)
            file["scan/grey"].dims[axis].attach_scale(file[name])
    image = read_image(path)
    np.testing.assert_array_equal(image.array, 0.5 * marked() - 3)
    assert (image.spacing, image.unit, image.notes) == ((0.1, 0.2, 0.3), "mm", ())


def dream3d(path, version, **units):
    with h5py.File(path, "w") as file:
        grid = file.create_group("DataContainers/Image" if version == 7 else "DataStructure/Image")
        if version == 7:
            grid["_SIMPL_GEOMETRY/SPACING"] = np.float32([0.35, 0.5, 2])
            grid["_SIMPL_GEOMETRY/DIMENSIONS"] = marked().shape
        else:
            grid.attrs.update(_SPACING=np.float32([0.35, 0.5, 2]), _DIMENSIONS=marked().shape, **units)
        for number in range(40):
            grid[f"AverageData/Table{number}"] = np.ones((900, 3))
        grid["AverageData/Phases"] = np.ones((900, 1))
        grid["CellData/EulerAngles"] = np.ones((11, 5, 7, 3))
        grid["CellData/Phases"] = marked().T[..., None]


@pytest.mark.parametrize(("version", "units", "unit"), [(7, {}, None), (8, {}, None), (8, {"Units": [6]}, "um")])
def test_dream3d(tmp_path, version, units, unit):
    dream3d(path := tmp_path / "a.dream3d", version, **units)
    listed = r"from \S+/CellData/Phases \(7 x 5 x 11\), \S+/EulerAngles \(7 x 5 x 11, 3 components\), .* and 26 more"
    for wrong in (None, "Grains"):
        with pytest.raises(InputError, match=listed):
            read_image(path, dataset=wrong)
    image = read_image(path, dataset="Phases")
    np.testing.assert_array_equal(image.array, marked())
    assert (image.spacing, image.unit) == ((0.35, 0.5, 2), unit)
    assert not any("taken as" in note for note in image.notes)
    with pytest.raises(InputError, match="3 channels"):
        read_image(path, dataset="EulerAngles")
    assert read_image(path, dataset="Table3").spacing is None


def test_a_last_name_must_be_unique(tmp_path):
    with h5py.File(path := saved(tmp_path, marked().T), "a") as file:
        file["again/grey"] = marked()
    with pytest.raises(InputError, match=r"more than one array named 'grey'.*again/grey \(11 x 5 x 7\)"):
        read_image(path, dataset="grey")


def test_a_plugins_filter_is_loaded_or_named(tmp_path):
    path = saved(tmp_path, np.ones((20, 20, 20), "u1"), dict(hdf5plugin.Blosc()))
    script = f"""
import sys, fftsge
sys.modules["hdf5plugin"] = None
try:
    fftsge.read_image({str(path)!r})
except fftsge.InputError as error:
    print(error)
del sys.modules["hdf5plugin"]
print(fftsge.read_image({str(path)!r}).array.sum())
"""
    refusal, total = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "Blosc, needs the package hdf5plugin" in refusal
    assert "damaged" not in refusal
    assert total == "8000"


def test_an_unknown_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("grey", (4, 4), "u1", chunks=(4, 4), compression=40000, allow_unknown_filter=True)
        dataset.id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(InputError, match=r"filter, 40000, is not one.*HDF5_PLUGIN_PATH"):
        read_image(tmp_path / "a.h5")


def test_only_the_crop_of_a_scanners_volume_is_read(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("grey", (2000,) * 3, "u2", chunks=(64,) * 3, compression="gzip")
        dataset[1500:1511, 60:65, 900:907] = marked().T
    image = read_image(tmp_path / "a.h5", crop="900:907,60:65,1500:1511")
    np.testing.assert_array_equal(image.array, marked())
    assert "chunks were written. The rest read as 0." in image.notes[0]


def test_terabytes_that_were_never_written_are_not_downsampled(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("grey", (30000,) * 3, "u1", chunks=(8, 8, 8))[0, 0, 0] = 1
    with pytest.raises(InputError, match="few were written"):
        read_image(tmp_path / "a.h5", downsample=1000)


@pytest.mark.parametrize("way", ["link", "virtual", "external"])
def test_other_files_are_not_followed(tmp_path, way):
    other = saved(tmp_path, marked().T)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        if way == "link":
            file["grey"] = h5py.ExternalLink("a.h5", "scan/grey")
        elif way == "virtual":
            layout = h5py.VirtualLayout((11, 5, 7), "u1")
            layout[:] = h5py.VirtualSource(other, "scan/grey", (11, 5, 7))
            file.create_virtual_dataset("grey", layout)
        else:
            file.create_dataset("grey", (4, 4), "u1", external=[(str(other), 0, 16)])
    with pytest.raises(InputError, match="other files"):
        read_image(tmp_path / "b.h5", dataset="grey")
