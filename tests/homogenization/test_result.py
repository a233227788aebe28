"""A result that lacks something says so, or does the best with what it has."""

import numpy as np
import pytest

import fftsge

pytestmark = pytest.mark.filterwarnings("ignore:.*voxel")


def layers(density=None):
    return fftsge.Cell.from_fields(young=np.repeat([[1.0], [3]], 8, axis=0), poisson=0.3, density=density)


@pytest.mark.parametrize(("order", "density", "kind"), [(1, 2, "leading"), (2, None, "static"), (2, 2, "dynamic")])
def test_the_default_model_is_the_fullest(order, density, kind):
    result = fftsge.homogenize(layers(density), order=order)
    assert result.model().kind == kind
    weights = np.ones((2,) * 4)
    np.testing.assert_allclose(result.model_gradient(C=weights).young, result.gradient(C0=weights).young)


def test_absent_fields_are_none_and_reading_from_them_names_the_option():
    result = fftsge.homogenize(layers(), order=1)
    assert result.fields is None
    with pytest.raises(fftsge.InputError, match="fields=True"):
        print(result.fields.stress0)


def test_a_misleading_suffix_warns(tmp_path):
    result = fftsge.homogenize(layers(), order=1)
    with pytest.warns(fftsge.ModelWarning, match=r"HDF5.*\.npz") as caught:
        result.save(tmp_path / "x.npz")
    assert caught[0].filename == __file__ and fftsge.load(tmp_path / "x.npz").to_dict() == result.to_dict()
