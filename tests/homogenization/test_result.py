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


def test_entries_below_the_accuracy_of_the_solve_are_printed_as_zero():
    result = fftsge.homogenize(fftsge.generators.laminate(4), order=1).rotated([[1, -1e-7], [1e-7, 1]])
    assert 1e-8 < abs(result.voigt[:2, 2]).max() / result.voigt.max() < 1e-7
    assert str(result).split("xy):")[1].split()[:9].count("0") == 4


def test_a_soft_layer_is_not_printed_as_zero():
    cell = fftsge.Cell(np.array([[0, 0], [1, 1]]), {0: fftsge.Isotropic(1, 0), 1: fftsge.Isotropic(1e-8, 0)})
    shown = str(fftsge.homogenize(cell, order=1, scheme="fe"))
    assert float(shown.split("xy):")[1].split()[0]) == pytest.approx(2e-8, rel=1e-3)


@pytest.mark.parametrize("note", ["mine", 3, {"bars": [{"name": "C11"}]}, {"bars": "abc"}])
def test_a_note_under_the_key_of_a_study_is_not_printed(note):
    result = fftsge.homogenize(fftsge.generators.laminate(4), order=1)
    assert str(result.with_metadata(convergence_study=note)) == str(result)
