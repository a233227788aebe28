"""Any bytes in a Scanco, VTK, MAT or DICOM file give an image or an InputError, in little memory."""

import tracemalloc
from functools import partial

import imagecodecs
import numpy as np
import pydicom
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from image_files import SPACING, dicom_dataset, dicom_frames, marked
from scanner_files import aim, isq, legacy_vtk

from fftsge import InputError, read_image


def jpeg_dicom(path, volume):
    dataset = dicom_dataset(volume.T)
    frames = [imagecodecs.jpeg8_encode(page, lossless=True) for page in np.ascontiguousarray(volume.T)]
    dataset.PixelData, dataset["PixelData"].VR = pydicom.encaps.encapsulate(frames), "OB"
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.JPEGLosslessSV1
    dataset.save_as(path, enforce_file_format=True)


WRITERS = {
    "plain.aim": partial(aim, spacing=SPACING, version=2, log=""),
    "calibrated.aim": lambda path, volume: aim(path, volume.astype("i2"), SPACING),
    **{
        f"{packing}.aim": partial(aim, spacing=SPACING, packing=packing, log="")
        for packing in ("bits", "binary runs", "byte runs")
    },
    "a.isq": partial(isq, spacing=SPACING),
    "text.vtk": partial(legacy_vtk, spacing=SPACING, binary=False),
    "binary.vtk": lambda path, volume: legacy_vtk(path, volume.astype("i2"), SPACING, cells=True),
    "plain.mat": lambda path, volume: scipy.io.savemat(path, {"scan": {"grey": volume, "name": "a"}}),
    "packed.mat": lambda path, volume: scipy.io.savemat(path, {"grey": volume}, do_compression=True),
    "frames.dcm": dicom_frames,
    "jpeg.dcm": jpeg_dicom,
}
EXTREMES = [b"\0\0\0\0", b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\1\0", b"-1 ", b"99999999999 ", b"nan ", b"\n"]
PIECES = st.sampled_from(EXTREMES) | st.binary(min_size=1, max_size=4)
EDITS = st.lists(st.tuples(st.integers(0, 250) | st.integers(0, 4000), PIECES, st.booleans()), min_size=1, max_size=3)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::fftsge.ModelWarning")
def test_any_damage_gives_an_image_or_a_refusal(tmp_path, name):
    WRITERS[name](path := tmp_path / name, marked((4, 3, 2)) % 2)
    sound = path.read_bytes()
    np.testing.assert_array_equal(read_image(path).array, marked((4, 3, 2)) % 2)

    @settings(max_examples=100, derandomize=True, database=None, deadline=None)
    @given(EDITS, st.sampled_from([{}, {"crop": "0:2,0:2,0:2"}, {"downsample": 2}]))
    def read_damaged(edits, options):
        content = bytearray(sound)
        for place, piece, is_inserted in edits:
            content[place % len(sound) : place % len(sound) + len(piece) * (not is_inserted)] = piece
        path.write_bytes(content)
        tracemalloc.start()
        try:
            assert read_image(path, **options).array.size <= 255 * len(content)
        except InputError as error:
            assert name in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 50e6

    read_damaged()
