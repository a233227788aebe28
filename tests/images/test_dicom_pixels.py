"""DICOM's compressions and its statements on values, against GDCM (in SimpleITK) and pydicom."""

import tracemalloc
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from image_files import dicom_dataset, dicom_series, marked
from pydicom import uid
from pydicom.encaps import encapsulate

from fftsge import InputError, read_image

SAMPLES = Path(pydicom.__file__).parent / "data/test_files"


def htj2k(pixels):
    if not hasattr(imagecodecs, "htj2k_encode"):
        pytest.skip("this imagecodecs cannot write HTJ2K")
    return imagecodecs.htj2k_encode(pixels, reversible=True)


def twelve_bits(encode, **options):
    return lambda pixels: encode(pixels.view("u2") & 0xFFF, **options)


CODECS = {
    "JPEG-LS": (uid.JPEGLSLossless, twelve_bits(imagecodecs.jpegls_encode)),
    "lossless": (uid.JPEGLosslessSV1, twelve_bits(imagecodecs.jpeg8_encode, lossless=True, bitspersample=12)),
    "lossless 16": (uid.JPEGLossless, lambda pixels: imagecodecs.ljpeg_encode(pixels.view("u2"), bitspersample=16)),
    "12-bit": (uid.JPEGExtended12Bit, twelve_bits(imagecodecs.jpeg8_encode, level=100, bitspersample=12)),
    "JPEG 2000": (uid.JPEG2000Lossless, partial(imagecodecs.jpeg2k_encode, codecformat="j2k")),
    "HTJ2K": (uid.HTJ2KLossless, htj2k),
}


def compressed(pages, codec, fragments=1, **elements):
    syntax, encode = CODECS[codec]
    dataset = dicom_dataset(pages if len(pages) > 1 else pages[0], BitsStored=12, HighBit=11, **elements)
    frames = [bytes(encode(np.ascontiguousarray(page))) for page in pages]
    dataset.PixelData = encapsulate(frames, fragments, has_bot=fragments == 1)
    dataset["PixelData"].VR, dataset.file_meta.TransferSyntaxUID = "OB", syntax
    return dataset


def save(dataset, path):
    dataset.save_as(path, enforce_file_format=True)
    return path


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return dataset


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("dtype", ["uint16", "int16"])
@pytest.mark.parametrize("form", ["series", "frames", "fragments"])
def test_every_compression(tmp_path, codec, dtype, form):
    volume = (marked((17, 15, 3), int) % 250 * 14 + (-1803 if dtype == "int16" else 300)).astype(dtype)
    if form == "series":
        for z, page in enumerate(volume.T):
            save(compressed([page], codec, ImagePositionPatient=[0, 0, z]), tmp_path / f"{9 - z}.dcm")
    else:
        save(compressed(volume.T, codec, 3 if form == "fragments" else 1), tmp_path / "a.dcm")
    image = read_image(tmp_path)
    assert image.array.dtype == dtype
    np.testing.assert_allclose(image.array, volume, rtol=0, atol=2 if codec == "12-bit" else 0)
    assert any("with loss" in note for note in image.notes) == (codec == "12-bit")


@pytest.mark.parametrize(
    "name",
    [
        *["MR_small_jpeg_ls_lossless", "JPEGLSNearLossless_16", "JPGExtended", "693_J2KI", "MR_small_jp2klossless"],
        *["MR_small_RLE", "MR_small_bigendian", "MR_small_implicit", "MR_small_padded", "CT_small", "image_dfl"],
    ],
)
def test_files_from_other_programs_as_gdcm_reads_them(name):
    if not (path := SAMPLES / f"{name}.dcm").exists():
        pytest.skip("this pydicom comes without its test files")
    expected = sitk.GetArrayFromImage(sitk.ReadImage(path))[0].T
    np.testing.assert_allclose(read_image(path).array, expected, rtol=0, atol=1 if name == "JPGExtended" else 0)


@pytest.mark.parametrize(
    "name", ["SC_rgb_jpeg", "SC_rgb_jpeg_dcmtk", "SC_rgb_dcmtk_+eb+cr", "SC_rgb_rle", "examples_jpeg2k"]
)
@pytest.mark.filterwarnings("ignore:Expected explicit VR")
def test_colours_as_pydicom_reads_them(name):
    if not (path := SAMPLES / f"{name}.dcm").exists():
        pytest.skip("this pydicom comes without its test files")
    np.testing.assert_array_equal(read_image(path, channel=2).array, pydicom.dcmread(path).pixel_array[..., 2].T)


@pytest.mark.parametrize("codec", CODECS)
def test_only_the_kept_frames_are_decoded_and_a_short_one_is_refused(tmp_path, codec):
    dataset = compressed((volume := marked((17, 15, 3), "uint16")).T, codec)
    frames = list(pydicom.encaps.generate_frames(dataset.PixelData))
    dataset.PixelData = encapsulate([frames[0][: frames[0].index(b"\xff\xd9") - 40], *frames[1:]])
    path = save(dataset, tmp_path / "a.dcm")
    np.testing.assert_allclose(read_image(path, crop="2:9,:,1:3").array, volume[2:9, :, 1:], rtol=0, atol=2)
    with pytest.raises(InputError, match=r"frame 1 of a.dcm: .*truncated"):
        read_image(path)


@pytest.mark.parametrize("syntax", [None, uid.RLELossless, uid.DeflatedExplicitVRLittleEndian, *CODECS])
@pytest.mark.parametrize("claim", [{"NumberOfFrames": 20_000_000}, {"Rows": 20000, "Columns": 20000}, {"Rows": 1}])
def test_a_small_file_that_claims_another_size_is_refused_at_once(tmp_path, syntax, claim):
    page = marked((7, 5), "uint16").T
    dataset = compressed([page], syntax) if syntax in CODECS else dicom_dataset(page)
    if syntax == uid.RLELossless:
        dataset.compress(syntax)
    elif syntax and syntax not in CODECS:
        dataset.file_meta.TransferSyntaxUID = syntax
    dataset.update(claim)
    path = save(dataset, tmp_path / "a.dcm")
    with pytest.raises(InputError, match=r"header is wrong|header promises"):
        read_image(path)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"header is wrong|header promises"):
        read_image(path, crop=[(0, 1)] * 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(("dtype", "first", "vr"), [("uint16", 20, "US"), ("int16", -30, "OW")])
def test_a_modality_lookup_table(tmp_path, dtype, first, vr):
    table, entries = pydicom.Dataset(), np.arange(60, dtype="<u2") ** 2
    table.add_new("LUTDescriptor", "SS" if first < 0 else "US", [60, first, 16])
    table.add_new("LUTData", vr, entries.tobytes() if vr == "OW" else entries.tolist())
    volume = (marked(dtype=int) % 100 + first - 20).astype(dtype)
    dicom_series(tmp_path, volume, ModalityLUTSequence=[table])
    expected = pydicom.pixels.apply_modality_lut(volume, dataset := pydicom.dcmread(tmp_path / "IM1"))
    np.testing.assert_array_equal(read_image(tmp_path).array, expected, strict=True)
    del dataset.ModalityLUTSequence
    dataset.save_as(tmp_path / "IM1")
    with pytest.raises(InputError, match="different lookup tables"):
        read_image(tmp_path)


def test_each_frame_has_its_own_rescale(tmp_path):
    groups = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, -z])],
            PixelValueTransformationSequence=[item(RescaleSlope=z + 1, RescaleIntercept=-z)],
        )
        for z in range(11)
    ]
    path = save(dicom_dataset(marked().T, PerFrameFunctionalGroupsSequence=groups), tmp_path / "a.dcm")
    expected = (marked() * np.arange(1, 12) - np.arange(11))[..., ::-1]
    np.testing.assert_array_equal(read_image(path, crop=":,:,3:9").array, expected[..., 3:9])


def test_monochrome1_keeps_its_values_with_a_note(tmp_path):
    dicom_series(tmp_path, marked(), PhotometricInterpretation="MONOCHROME1")
    image = read_image(tmp_path)
    np.testing.assert_array_equal(image.array, marked())
    assert "0 as white" in image.notes[0]


def test_a_grey_palette_is_thresholded_by_its_greys(tmp_path):
    dataset = dicom_dataset(np.uint8([[1, 1, 1, 0]] * 4), PhotometricInterpretation="PALETTE COLOR")
    for colour in ("Red", "Green", "Blue"):
        dataset.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [2, 0, 16])
        dataset.add_new(f"{colour}PaletteColorLookupTableData", "OW", (np.uint16([200, 10]) * 257).tobytes())
    image = read_image(save(dataset, tmp_path / "a.dcm"))
    assert (image.array.mean(), image.threshold(100).array.mean()) == (0.75, 0.25)
