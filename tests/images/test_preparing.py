import itertools

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from image_files import marked

from fftsge import Image, InputError
from fftsge.images import fast_crop, interpolate_table, otsu_thresholds, power_law


@pytest.fixture
def image():
    return Image(marked(), (1, 2, 3), "um")


@pytest.mark.parametrize(
    "ranges", ["1:4,:,2:-1", " [1:4, 0:5, 2:10] ", [(1, 4), None, (2, 10)], np.s_[1:4, :, 2:-1], ["1:4", ":", [2, 10]]]
)
def test_a_crop_however_it_is_written(image, ranges):
    cropped = image.crop(ranges)
    np.testing.assert_array_equal(cropped.array, marked()[1:4, :, 2:10])
    assert (cropped.spacing, cropped.unit, cropped.history) == ((1, 2, 3), "um", ("cropped to 1:4,:,2:10",))
    assert not np.shares_memory(cropped.array, image.array)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda image: image.crop("0:8,:,:"), "within 0:7"),
        (lambda image: image.crop(":,3:3,:"), "along y is empty"),
        (lambda image: image.crop("0:3,0:3"), "each axis of the 7 x 5 x 11 image"),
        (lambda image: image.crop("1-3,:,:"), "start:stop"),
        (lambda image: image.crop(np.s_[::2, :, :]), "start:stop"),
        (lambda image: image.downsample(1.5), "whole number"),
        (lambda image: image.downsample(6), "7 x 5 x 11"),
        (lambda image: image.downsample(2, method="max"), "majority, mean, sample or shares"),
        (lambda image: image.threshold([5, 3]), "rising"),
        (lambda image: image.threshold("auto"), "otsu"),
        (lambda image: image.threshold(classes=1), "2 or more"),
        (lambda image: image.threshold(50).threshold(classes=3), "holds 0, 1"),
        (lambda image: image.segment({0: (0, 50), 1: (50, 255)}), "overlap"),
        (lambda image: image.segment({0: (0, 99)}), r"no range covers 120 \(1 voxels\)"),
        (lambda image: image.segment({0: (99, 0)}), "low, high"),
        (lambda image: image.with_spacing((1, 0, 1)), "positive"),
        (lambda image: Image(image.array[0, 0]), "2D or 3D"),
        (lambda image: Image(np.where(image.array == 120, np.nan, 1)).threshold(), "1 voxels are NaN"),
        (lambda image: power_law(image.array, scale=1, exponent=-1), "exponent of 0 or more"),
        (lambda image: power_law(image.array, scale=1, exponent=500), "overflows"),
        (lambda image: interpolate_table(image.array, [(0, 1)]), "two or more"),
        (lambda image: interpolate_table(image.array, [(0, 1), (0, 2)]), "grey 0 twice"),
        (lambda image: fast_crop((2.5, 3)), "positive sizes"),
    ],
)
def test_a_bad_step_is_refused_with_its_cause(image, step, message):
    with pytest.raises(InputError, match=message):
        step(image)


def test_a_good_crop_for_awkward_sizes():
    assert fast_crop((199, 201, 200)) == "1:197,0:200,:"
    assert fast_crop((100, 63, 1)) is None


@given(st.integers(1, 2000))
def test_the_suggested_crop_is_fast_and_loses_no_more_than_scipys_sizes(count):
    image = Image(np.zeros((count, 1)))
    size = len(image.crop(fast_crop((count, 1)) or ":,:").array)
    assert scipy.fft.prev_fast_len(count, real=True) <= size == scipy.fft.next_fast_len(size)


@given(arrays(np.int16, (7, 5, 6), elements=st.integers(-2, 1)), st.tuples(*[st.integers(1, 3)] * 3))
def test_downsampling_agrees_with_a_loop_over_blocks(array, factors):
    small = {way: Image(array, 0.5).downsample(factors, method=way) for way in ("majority", "mean", "sample")}
    assert small["mean"].spacing == tuple(0.5 * factor for factor in factors)
    assert small["mean"].array.shape == tuple(np.floor_divide(array.shape, factors))
    for at in np.ndindex(small["mean"].array.shape):
        block = array[tuple(slice(i * f, (i + 1) * f) for i, f in zip(at, factors, strict=True))].ravel().tolist()
        assert small["majority"].array[at] == max(block, key=block.count)
        assert small["mean"].array[at] == round(np.mean(block))
        assert small["sample"].array[at] == block[0]


def test_downsampling_invents_no_label_and_says_what_it_drops(image):
    labels = image.segment({0: (0, 49), 200: (50, 255)})
    assert labels.is_segmented
    assert labels.downsample(2).counts()[0].tolist() == [0, 200]
    assert not image.is_segmented
    assert "(mean)" in image.downsample(2).history[-1]
    assert "1 along x, 1 along y and 1 along z" in image.downsample(2).notes[0]


def test_many_grains_are_labels():
    assert Image(np.kron(np.arange(100).reshape(10, 10), np.ones((4, 4), dtype=int))).is_segmented


@pytest.mark.parametrize("dtype", ["int8", "uint16", "int64", "float32"])
@pytest.mark.parametrize("classes", [2, 3, 4])
def test_otsu_finds_the_least_variance_of_all_splits(dtype, classes):
    grey = (np.random.default_rng(classes).integers(0, 12, (9, 8)) ** 2 - 60 * (dtype[0] != "u")).astype(dtype)

    def variance(levels):
        labels = np.digitize(grey, levels)
        return sum(grey[labels == label].var(dtype=float) * (labels == label).sum() for label in range(classes))

    best = min(itertools.combinations(np.unique(grey)[1:], classes - 1), key=variance)
    assert otsu_thresholds(grey, classes=classes) == best
    np.testing.assert_array_equal(Image(grey).threshold(classes=classes).array, np.digitize(grey, best))


def test_otsu_parts_two_equal_peaks_of_floats_midway():
    rng = np.random.default_rng(0)
    (level,) = otsu_thresholds(1e-9 * (rng.normal(size=(300, 300)) + 4 * rng.integers(0, 2, (300, 300))))
    assert level == pytest.approx(2e-9, rel=0.02, abs=0)


def test_a_level_belongs_to_the_class_above_and_a_range_holds_both_ends():
    image = Image(np.uint8([[0, 62, 63, 255]]))
    assert image.threshold(63).array.tolist() == [[0, 0, 1, 1]]
    assert image.threshold([-1, 62.5, 300]).array.tolist() == [[1, 1, 2, 2]]
    assert image.segment({-1: 0, 300: (1, 63), 2: (64, np.inf)}).array.tolist() == [[-1, 300, 300, 2]]


def test_grey_to_a_property():
    grey = np.uint8([[0, 50], [150, 250]])
    young = power_law(grey, scale=18, exponent=2, reference=200, offset=50)
    np.testing.assert_allclose(young, [[0, 0], [4.5, 18]])
    np.testing.assert_allclose(interpolate_table(grey, [(200, 5), (20, 0), (80, 2)]), [[0, 1], [3.75, 5]])


def test_mirroring_repeats_the_faces():
    assert Image([[1, 2]]).mirrored().array.tolist() == [[1, 2, 2, 1], [1, 2, 2, 1]]


def test_an_image_prints_its_size_and_history(image):
    assert repr(image.crop(":,:4,:").with_spacing(2, "mm").threshold(63)).split("\n  ") == [
        "Image of 7 x 4 x 11 uint8, voxel 2 x 2 x 2 mm",
        "cropped to :,0:4,:",
        "voxel size set",
        "thresholded at 63",
    ]
