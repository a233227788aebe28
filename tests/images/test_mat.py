"""MAT files, against SciPy, and against the files from MATLAB itself that come with SciPy."""

import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from image_files import marked
from scanner_files import mat_7_3

from fftsge import InputError, read_image

FROM_MATLAB = Path(scipy.io.__file__).parent / "matlab/tests/data"
WRITERS = {"6": scipy.io.savemat, "7": partial(scipy.io.savemat, do_compression=True), "7.3": mat_7_3}
every_version = pytest.mark.parametrize("save", WRITERS.values(), ids=WRITERS)


@every_version
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "uint64", "float32", "float64"])
@pytest.mark.parametrize("shape", [(7, 5, 11), (2, 2)])
def test_the_indices_are_x_y_and_z(tmp_path, save, dtype, shape):
    volume = (marked(shape) % 3).astype(dtype)
    save(tmp_path / "a.mat", {"n": np.array([[3.0]]), "volume": volume, "angles": np.ones((1, 9))})
    image = read_image(tmp_path / "a.mat")
    np.testing.assert_array_equal(image.array, volume, strict=True)
    assert f"indices were taken as {', '.join('xyz'[: len(shape)])}." in image.notes[0]


@every_version
def test_another_order_a_crop_and_a_time(tmp_path, save):
    save(
        path := tmp_path / "a.mat", {"rows": marked().transpose(1, 0, 2), "film": np.stack([0 * marked(), marked()], 3)}
    )
    with pytest.raises(InputError, match=r"--dataset from .*film"):
        read_image(path)
    image = read_image(path, dataset="rows", axes="yxz", crop="1:6,3:5,5:10")
    np.testing.assert_array_equal(image.array, marked()[1:6, 3:5, 5:10])
    assert not any("indices" in note for note in image.notes)
    np.testing.assert_array_equal(read_image(path, dataset="film", axes="xyzt", time=1).array, marked())


@pytest.mark.parametrize("version", ["6", "7"])
def test_a_field_of_a_struct_among_other_kinds_of_variable(tmp_path, version):
    others = {"text": "bone", "cell": np.array([[1, "a"]], dtype=object), "waves": np.ones((2, 2)) * 1j}
    WRITERS[version](tmp_path / "a.mat", {**others, "scan": {**others, "raw": {"grey": marked()}, "empty": []}})
    for name in (None, "grey", "scan/raw/grey"):
        np.testing.assert_array_equal(read_image(tmp_path / "a.mat", dataset=name).array, marked())


@pytest.mark.parametrize("name", ["test3dmatrix_6.1_SOL2", "test3dmatrix_6.5.1_GLNX86", "test3dmatrix_7.4_GLNX86"])
def test_files_from_matlab(name):
    if not (path := FROM_MATLAB / f"{name}.mat").exists():
        pytest.skip("this SciPy comes without its test files")
    np.testing.assert_array_equal(read_image(path).array, np.arange(1, 25).reshape((2, 3, 4), order="F"))


def test_versions_5_and_7_3_from_matlab_agree():
    if not (path := FROM_MATLAB / "testhdf5_7.4_GLNX86.mat").exists():
        pytest.skip("this SciPy comes without its test files")
    expected = scipy.io.loadmat(FROM_MATLAB / "testdouble_7.4_GLNX86.mat")["testdouble"]
    np.testing.assert_array_equal(read_image(path).array, expected)


def test_a_crop_does_not_load_the_array(tmp_path):
    volume = np.zeros((400, 400, 400), np.uint8, order="F")
    volume[301, 302, 303] = 7
    WRITERS["7"](tmp_path / "a.mat", {"volume": volume})
    tracemalloc.start()
    array = read_image(tmp_path / "a.mat", crop="300:308,300:308,300:308").array
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert array[1, 2, 3] == array.sum() == 7
    assert peak < volume.nbytes / 3


@every_version
def test_a_file_cut_short_is_refused(tmp_path, save):
    save(path := tmp_path / "a.mat", {"grey": marked((8, 5, 3))})
    whole = path.read_bytes()
    for length in np.linspace(1, len(whole) - 1, 14, dtype=int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            read_image(path)


def test_a_changed_byte_in_compressed_data_is_noticed(tmp_path):
    WRITERS["7"](path := tmp_path / "a.mat", {"noise": np.random.default_rng(0).integers(0, 256, (9, 9, 9), "u1")})
    content = bytearray(path.read_bytes())
    content[-99] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_image(path)


def test_version_4_is_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"grey": np.ones((9, 9))}, format="4")
    with pytest.raises(InputError, match=r"not a MAT file of version 5 to 7\.3"):
        read_image(tmp_path / "a.mat")
