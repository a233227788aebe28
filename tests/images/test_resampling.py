import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation

import fftsge
from fftsge import Image, InputError, ModelWarning
from fftsge.images._image import downsampled


def noise(shape, grain, seed=0):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), grain, mode="wrap")


def shares(image):
    return image.counts()[1] / image.array.size


def rock(shape=(48, 48, 48)):
    field = noise(shape, 1.2)
    return Image(np.uint8(field > np.quantile(field, 0.12)))


def test_lost_pores_are_named_with_both_figures():
    with pytest.warns(ModelWarning, match="Downsampling by 4 x 4 x 4") as caught:
        coarse = rock().downsample(4)
    assert f"label 0 from 12 to {100 * shares(coarse)[0]:.3g} %" in str(caught[0].message)
    assert coarse.warnings == (str(caught[0].message),)


def test_broken_struts_are_named_though_the_shares_hold():
    frame = np.zeros((32, 32), np.uint8)
    frame[4::16] = frame[:, 4::16] = 1
    for x in (0, 16):
        for y in (0, 16):
            frame[x : x + 8, y : y + 8] = 1
    with pytest.warns(ModelWarning, match="loose share of label 1 from 0.0 to [3-9]"):
        coarse = Image(frame).downsample(4, method="shares")
    assert shares(coarse) == pytest.approx(shares(Image(frame)), abs=1 / 64)


@pytest.mark.parametrize("label", [lambda im: im.threshold(60), lambda im: im.segment({3: (0, 59), 7: (60, 255)})])
def test_greys_are_compared_when_they_get_their_labels(label):
    grey = Image(np.uint8(np.clip(128 + 900 * noise((40, 40, 40), 1.2), 0, 255)))
    with warnings.catch_warnings(action="error"):
        coarse = grey.downsample(4)
    with pytest.warns(ModelWarning, match=f"from {100 * (grey.array < 60).mean():.3g} to"):
        label(coarse)


def test_a_harmless_downsampling_is_quiet():
    ball = np.linalg.norm(np.indices((64, 64, 64)) - 31.5, axis=0) < 25
    with warnings.catch_warnings(action="error"):
        assert Image(ball).downsample(2).warnings == ()
        assert Image(ball * np.uint8(200)).downsample(2, method="mean").threshold(101).warnings == ()


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 5), st.integers(2, 4), st.sampled_from([(24, 24, 12), (60, 48)]), st.integers(0, 99))
def test_the_method_shares_keeps_them_to_a_voxel(labels, factor, shape, seed):
    field = noise(shape, 1.5, seed)
    fine = Image(10 * np.digitize(field, np.quantile(field, np.linspace(0, 1, labels + 1)[1:-1] ** 1.5)))
    coarse = fine.downsample(factor, method="shares")
    assert shares(coarse) == pytest.approx(shares(fine), abs=1.01 / coarse.array.size)
    assert np.mean(coarse.array == fine.downsample(factor).array) > 0.55
    grey = Image(field).downsample(factor, method="shares").array
    assert np.mean(grey > 0.03) == pytest.approx(np.mean(field > 0.03), abs=1.01 / grey.size)
    assert np.corrcoef(grey.ravel(), Image(field).downsample(factor).array.ravel())[0, 1] > 0.97


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
@pytest.mark.parametrize("method", ["auto", "majority", "mean", "sample", "shares"])
@pytest.mark.parametrize("axis", [0, 2])
def test_slabs_give_what_the_whole_array_gives(method, axis, monkeypatch):
    monkeypatch.setattr("fftsge.images.preparation._downsample._PIECE", 2000)
    grey = np.uint8(np.clip(128 + 900 * noise((26, 21, 31), 1.2), 0, 255))
    grey[:7] = grey[:, :, :7] = 0  # the first slabs look like labels
    for array in (grey, grey // 100):
        whole = Image(array).downsample((2, 3, 4), method=method)
        pieces = downsampled(np.array_split(array, 5, axis), array.shape, axis, (2, 3, 4), method)
        assert np.array_equal(pieces.array, whole.array)
        assert (pieces.history, pieces.warnings) == (whole.history, whole.warnings)


def test_one_number_in_a_crop_takes_a_slice():
    image = Image(np.arange(120).reshape(4, 5, 6), (1, 2, 3))
    for crop in (":,2,1:4", [None, 2, (1, 4)], ":,-3,1:4"):
        cut = image.crop(crop)
        assert np.array_equal(cut.array, image.array[:, 2, 1:4])
        assert (cut.spacing, cut.history) == ((1, 3), ("cropped to :,2,1:4",))
    for crop, cause in ((":,1,1", "less than a 2D"), (":,:,6", "outside")):
        with pytest.raises(InputError, match=cause):
            image.crop(crop)


def test_a_class_that_no_voxel_has_gets_a_note():
    assert "No voxel has label 2" in rock().threshold([1, 5]).notes[0]
    assert rock().threshold(1).notes == ()


def test_quarter_turns_move_whole_voxels():
    image = Image(np.arange(60).reshape(3, 4, 5), (1, 2, 3))
    for axis, plane in (("z", (0, 1)), ("x", (1, 2)), (1, (2, 0))):
        assert np.array_equal(image.rotate(90, axis).array, np.rot90(image.array, 1, plane))
    assert image.rotate(-270).spacing == (2, 1, 3)


def test_a_turned_ramp_is_the_ramp_of_the_turned_gradient():
    spacing, slope = np.array([1, 1.5, 2]), np.array([0.3, -1, 0.7])

    def ramp(shape, spacing, slope):
        return (np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2) * spacing @ slope

    turn = Rotation.from_rotvec([0.3, -0.2, 0.5])
    turned = Image(ramp((40, 30, 20), spacing, slope), spacing).rotate(turn)
    assert turned.spacing == (1, 1, 1) and turned.array.size > 12_000
    errors = abs(turned.array - ramp(turned.array.shape, 1, turn.apply(slope)))
    assert np.quantile(errors, 0.99) < 1e-9 and errors.max() < 0.5  # a corner may lie in the outer half voxel


def test_the_box_in_a_square_turned_by_45_degrees_is_half_of_it():
    assert Image(np.ones((100, 100), bool)).rotate(45).array.shape == (70, 70)


def test_rotating_the_image_rotates_its_stiffness():
    layers = np.broadcast_to(np.arange(192)[:, None] % 12 < 4, (192, 192))
    phases = {0: fftsge.Isotropic(young=1, poisson=0.3), 1: fftsge.Isotropic(young=3, poisson=0.3)}
    turn = Rotation.from_euler("z", 30, degrees=True).as_matrix()[:2, :2]
    turned = Image(layers).rotate(30)
    assert turned.array.mean() == pytest.approx(1 / 3, abs=0.005)
    exact = fftsge.homogenize(fftsge.Cell(layers[:12, :12], phases), order=1).rotated(turn).voigt
    solved = fftsge.homogenize(fftsge.Cell(turned.array, phases), order=1).voigt
    assert solved == pytest.approx(exact, abs=0.025) and abs(exact[1, 2]) > 0.1


def ellipsoid(semi_axes, turn, shape, spacing):
    points = (np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2) * spacing
    return Image(np.linalg.norm(points @ turn / semi_axes, axis=-1) < 1, spacing)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (1, 1, 1.5)])
def test_the_fabric_of_an_ellipsoid_is_that_ellipsoid(spacing):
    """Its mean chord along n is proportional to its radius along n."""
    turn = Rotation.from_rotvec([0.2, 0.4, -0.3]).as_matrix()
    image = ellipsoid([12, 20, 16], turn, (72, 72, 64), spacing)
    assert image.fabric().tensor == pytest.approx(turn * [12, 20, 16] @ turn.T / 16, abs=0.025)
    aligned = image.aligned()
    assert aligned.fabric().tensor == pytest.approx(np.diag([12, 20, 16]) / 16, abs=0.025)
    assert "longest axis now lies along y" in aligned.notes[0]


def test_aligning_oblique_layers_brings_back_what_mirroring_hides():
    x, y = np.indices((96, 96))
    image = Image((x + y) % 16 < 8)
    phases = {0: fftsge.Isotropic(young=1, poisson=0.3), 1: fftsge.Isotropic(young=20, poisson=0.3)}

    def ratio(array):
        young = fftsge.homogenize(fftsge.Cell(array, phases).mirrored(), order=1).engineering.young
        return max(young) / min(young)

    assert ratio(image.array) < 1.1
    assert ratio(image.aligned().array) == pytest.approx(ratio(x[:16, :16] < 8), rel=0.1)


def test_an_isotropic_image_is_left_as_it_is():
    image = ellipsoid([14, 14, 14], np.eye(3), (40, 40, 40), (1, 1, 1))
    assert image.aligned().array is image.array and "not rotated" in image.aligned().notes[0]


@pytest.mark.parametrize("arguments", [(np.nan,), (30, "w"), ([[1, 1], [0, 1]],), ("30",), (30, "x"), (np.eye(3),)])
def test_a_bad_rotation_is_refused(arguments):
    with pytest.raises(InputError, match="Expected"):
        Image(np.eye(8)).rotate(*arguments)
