"""Each folder of real scans, against the facts in their README."""

import numpy as np
import pytest

from fftsge import InputError, read_image
from fftsge.images import connectivity, face_match, face_warning, fast_crop


@pytest.mark.parametrize(
    ("folder", "shape", "labels"),
    [
        ("castiron", (100, 100, 100), [87, 182]),
        ("discs", (100, 100), [0, 255]),
    ],
)
def test_raw_scans(scans, folder, shape, labels):
    with pytest.raises(InputError, match=f"would fit {' x '.join(map(str, shape))} of uint8"):
        read_image(scans / folder)
    image = read_image(scans / folder, shape=shape, dtype="uint8")
    assert image.counts()[0].tolist() == labels
    assert image.array.tobytes(order="F") == next((scans / folder).glob("*.raw")).read_bytes()


@pytest.mark.parametrize(
    ("folder", "shape", "labels"),
    [("electrode", (256, 256, 256), [0, 85, 170]), ("castiron-slices", (300, 300, 300), [1, 2])],
)
def test_label_stacks(scans, folder, shape, labels):
    image = read_image(scans / folder)
    assert (image.array.shape, image.counts()[0].tolist(), image.spacing) == (shape, labels, None)


def test_flat_images(scans):
    composite, micrograph = read_image(scans / "composite"), read_image(scans / "micrograph")
    np.testing.assert_array_equal(composite.array, np.load(scans / "composite" / "composite_resized.npy"))
    assert (composite.array.shape, len(composite.counts()[0])) == ((256, 256), 3)
    assert (micrograph.array.shape, micrograph.spacing, micrograph.is_segmented) == ((150, 150), None, False)


def test_the_bone_is_connected_but_its_faces_match_badly(scans):
    image = read_image(scans / "bone-slices")
    assert (image.array.shape, image.spacing, image.is_segmented) == ((200, 200, 200), None, False)
    found = connectivity(solid := image.array >= 63)
    assert (round(found.solid_fraction, 4), round(found.largest_fraction, 5), found.spans) == (0.2301, 0.22986, True)
    assert all(match.poor for match in face_match(solid))
    assert "4 to 6 % of their area" in face_warning(solid)


def test_the_bone_with_an_empty_border_is_told_to_crop_it(scans):
    image = read_image(scans / "bone-nrrd")
    found = connectivity(image.array > 0)
    assert (image.array.shape, found.rank) == ((201, 201, 201), 0)
    assert "199 x 199 x 199 voxels (--crop 1:200,1:200,1:200" in found.explain()
    inner = image.crop("1:200,1:200,1:200")
    assert connectivity(inner.array > 0).spans
    assert inner.crop(fast_crop(inner.array.shape)).array.shape == (196, 196, 196)


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_felt_is_told_to_crop_and_then_mirror(scans, mirrored):
    image = read_image(scans / "fiberform")
    assert (image.array.shape, image.spacing) == ((100, 100, 100), None)
    found = connectivity(image.array >= 90, mirrored=mirrored)
    assert (round(found.solid_fraction, 3), found.wraps) == (0.167, (False, True, True))
    assert '(--crop 35:100,:,: or image.crop("35:100,:,:")) and then mirror' in found.explain()
    assert connectivity(image.crop("35:100,:,:").array >= 90, mirrored=mirrored).spans == mirrored
