import numpy as np
import pytest
from scipy import ndimage

from fftsge import Image, generators
from fftsge.images import face_match, face_warning


def foam(shape, seed=0):
    """A periodic random solid that fills 30 % of the volume."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 3, mode="wrap")
    return noise > np.quantile(noise, 0.7)


def test_shares_by_hand():
    solid = np.array([[1, 1, 1, 0, 0], [1, 1, 1, 1, 0], [0, 1, 1, 1, 0], [0, 0, 1, 1, 0]], dtype=bool)
    along_x, along_y = face_match(solid)
    assert (along_x.axis, along_x.shared, along_x.across, along_x.inside) == ("x", 0.2, 0.5, 1)
    assert (along_y.shared, along_y.across) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_only_the_cut_axis_of_a_periodic_foam_is_named(seed):
    solid = foam((40, 48, 44), seed)
    assert face_warning(solid) is None
    assert [match.poor for match in face_match(solid[:, :30])] == [False, True, False]
    assert "along y: " in face_warning(solid[:, :30])
    assert "--mirror" in face_warning(solid[:, :30])
    assert face_warning(Image(solid[:, :30]).mirrored().array) is None


@pytest.mark.parametrize("name", ["d4", "d6", "strut_lattice", "network_gyroid", "sheet_gyroid"])
@pytest.mark.parametrize("resolution", [16, 33])
def test_a_periodic_cell_never_warns_wherever_it_is_cut(name, resolution):
    solid = getattr(generators, name)(resolution).solid
    for shift in range(resolution):
        assert face_warning(np.roll(solid, shift, range(solid.ndim))) is None
