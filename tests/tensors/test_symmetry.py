import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import ortho_group

from fftsge import InputError
from fftsge.tensors import from_voigt, isotropic_voigt, rotate, symmetry_class, to_voigt


def voigt(diagonal, **couplings):
    matrix = np.diag(np.array(diagonal, dtype=float))
    for name, value in couplings.items():
        i, j = int(name[1]) - 1, int(name[2]) - 1
        matrix[i, j] = matrix[j, i] = value
    return matrix


TEXTBOOK = [
    ("isotropic", voigt([10, 10, 3], c12=4)),
    ("square", voigt([10, 10, 1], c12=4)),
    ("orthotropic", voigt([10, 6, 1], c12=4)),
    ("anisotropic", voigt([10, 6, 1], c12=4, c13=1.5)),
    ("isotropic", isotropic_voigt(5, 0.3)),
    ("cubic", voigt([10, 10, 10, 1, 1, 1], c12=4, c13=4, c23=4)),
    ("transversely isotropic", voigt([10, 10, 20, 2, 2, 3], c12=4, c13=3, c23=3)),
    ("tetragonal", voigt([10, 10, 20, 2, 2, 6], c12=4, c13=3, c23=3)),
    ("trigonal", voigt([10, 10, 20, 2, 2, 3], c12=4, c13=3, c23=3, c14=1, c24=-1, c56=1)),
    ("orthotropic", voigt([10, 15, 20, 2, 4, 6], c12=4, c13=3, c23=1)),
    ("monoclinic", voigt([10, 15, 20, 2, 4, 6], c12=4, c13=3, c23=1, c16=2, c36=-1, c45=1)),
    ("triclinic", voigt([10, 15, 20, 2, 4, 6], c12=4, c13=3, c23=1, c16=2, c36=-1, c45=1, c14=2, c25=-2, c35=1)),
]


@pytest.mark.parametrize(("name", "matrix"), TEXTBOOK)
@settings(max_examples=3)
@given(seed=st.integers(0, 2**31))
def test_class_is_found_in_any_orientation(name, matrix, seed):
    tensor = 1e9 * from_voigt(matrix)
    turned = rotate(tensor, ortho_group.rvs(len(tensor), random_state=seed))
    found = symmetry_class(turned)
    assert found.name == name
    assert found.distance < 1e-10
    np.testing.assert_allclose(found.nearest, turned, atol=1)
    if name in ("square", "cubic", "transversely isotropic", "tetragonal", "trigonal", "orthotropic"):
        np.testing.assert_allclose(to_voigt(rotate(turned, found.axes))[matrix == 0], 0, atol=1)


def test_aligned_material_keeps_its_axes():
    np.testing.assert_allclose(symmetry_class(TEXTBOOK[9][1]).axes, np.eye(3), atol=1e-12)


def test_fibre_direction_is_the_last_axis():
    rotation = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
    found = symmetry_class(rotate(from_voigt(TEXTBOOK[6][1]), rotation))
    assert abs(found.axes[2] @ rotation[:, 2]) == pytest.approx(1, abs=1e-12)


def test_distance_from_cubic_to_isotropic_has_a_closed_form():
    # The cubic eigenvalues are 18 once, 6 twice and 2 three times; isotropy averages the last five.
    found = symmetry_class(TEXTBOOK[5][1], tolerance=0.5)
    assert found.name == "isotropic"
    assert found.distance == pytest.approx(np.sqrt((2 * 2.4**2 + 3 * 1.6**2) / (18**2 + 2 * 36 + 3 * 4)))
    assert to_voigt(found.nearest)[3, 3] == pytest.approx(1.8)


@settings(max_examples=3)
@given(st.integers(0, 2**31))
def test_distances_are_global_minima(seed):
    root = np.random.default_rng(seed).normal(size=(6, 6))
    tensor = from_voigt(root @ root.T)
    distances = symmetry_class(tensor).distances
    assert symmetry_class(rotate(tensor, ortho_group.rvs(3, random_state=seed))).distances == pytest.approx(distances)
    chain = ["isotropic", "cubic", "tetragonal", "orthotropic", "monoclinic", "triclinic"]
    assert sorted(chain, key=distances.get, reverse=True) == chain


def test_singular_and_zero_stiffness():
    assert symmetry_class(np.diag([0, 0, 1.0, 0, 0, 0])).name == "transversely isotropic"
    assert symmetry_class(np.zeros((3, 3))).distance == 0


@pytest.mark.parametrize("tolerance", [0, 5, np.nan, "1%"])
def test_bad_tolerance(tolerance):
    with pytest.raises(InputError, match="between 0 and 1"):
        symmetry_class(np.eye(6), tolerance=tolerance)
