import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from fftsge import InputError, tensors

seeds = st.integers(0, 2**31)
dims = st.sampled_from([2, 3])


def random_stiffness(dim, seed):
    root = np.random.default_rng(seed).normal(size=(3 * dim - 3,) * 2)
    return tensors.from_voigt(root @ root.T + np.eye(len(root)))


def test_voigt_order():
    tensor = tensors.from_voigt(np.arange(36).reshape(6, 6))
    assert [tensor[0, 0, 2, 1], tensor[0, 0, 0, 2], tensor[0, 0, 1, 0], tensor[1, 2, 2, 2]] == [3, 4, 5, 20]


@given(dims, seeds)
def test_matrices_give_the_tensors_energy(dim, seed):
    tensor = random_stiffness(dim, seed)
    strain = np.random.default_rng(seed).normal(size=(dim, dim))
    strain += strain.T
    energy = np.einsum("ij,ijkl,kl", strain, tensor, strain)
    for matrix, shear_factor in [(tensors.to_voigt(tensor), 2), (tensors.to_mandel(tensor), 2**0.5)]:
        vector = np.array([strain[i, j] * (1 if i == j else shear_factor) for i, j in tensors.voigt_pairs(dim)])
        assert vector @ matrix @ vector == pytest.approx(energy)


def test_forms_invert_on_images():
    matrices = np.random.default_rng(0).normal(size=(4, 5, 6, 6))
    np.testing.assert_array_equal(tensors.to_voigt(tensors.from_voigt(matrices)), matrices)
    np.testing.assert_allclose(tensors.to_mandel(tensors.from_mandel(matrices)), matrices)


@given(dims, seeds)
def test_rotation_turns_each_vector_of_a_product(dim, seed):
    rotation = ortho_group.rvs(dim, random_state=seed)
    vectors = np.random.default_rng(seed).normal(size=(5, dim))
    turned = tensors.rotate(np.einsum("i,j,k,l,m", *vectors), rotation)
    np.testing.assert_allclose(turned, np.einsum("i,j,k,l,m", *vectors @ rotation.T), atol=1e-12)


def test_isotropic_constants():
    voigt = tensors.isotropic_voigt([200, 70], 0.3)
    constants = tensors.engineering_constants(voigt[0])
    np.testing.assert_allclose(voigt[1], 0.35 * voigt[0])
    np.testing.assert_allclose(constants.young, 200)
    np.testing.assert_allclose(constants.shear, 200 / 2.6)
    np.testing.assert_allclose(constants.poisson, 0.3 * (1 - np.eye(3)))
    assert constants.bulk == pytest.approx(200 / 1.2)


def test_orthotropic_constants():
    compliance = np.diag(1 / np.array([10.0, 20, 40, 3, 4, 5]))
    for i, j, ratio in [(0, 1, 0.1), (0, 2, 0.2), (1, 2, 0.3)]:
        compliance[i, j] = compliance[j, i] = -ratio * compliance[i, i]
    constants = tensors.engineering_constants(tensors.from_voigt(np.linalg.inv(compliance)))
    stored = json.loads(json.dumps(constants.to_dict()))
    np.testing.assert_allclose(stored["young"] + stored["shear"], [10, 20, 40, 3, 4, 5])
    np.testing.assert_allclose(stored["poisson"], [[0, 0.1, 0.2], [0.2, 0, 0.3], [0.8, 0.6, 0]])
    assert "yz 3  xz 4  xy 5" in str(constants)
    assert "yz 0.3  xz 0.2  xy 0.1" in str(constants)


def test_plane_strain_constants():
    constants = tensors.engineering_constants(tensors.isotropic_voigt(1, 0.25)[np.ix_([0, 1, 5], [0, 1, 5])])
    np.testing.assert_allclose([*constants.young, *constants.shear], [16 / 15, 16 / 15, 0.4])
    assert constants.poisson[0, 1] == pytest.approx(1 / 3)


@given(dims, seeds)
def test_directional_modulus_is_the_modulus_in_turned_axes(dim, seed):
    tensor, axes = random_stiffness(dim, seed), ortho_group.rvs(dim, random_state=seed)
    expected = tensors.engineering_constants(tensors.rotate(tensor, axes)).young
    np.testing.assert_allclose(tensors.directional_young(tensor, 3 * axes), expected)


def test_a_cubic_crystal_is_extreme_along_its_axes_and_diagonals():
    s11, s12, s44 = 15.0, -6.3, 13.3
    compliance = np.diag([s11 - s12] * 3 + [s44] * 3)
    compliance[:3, :3] += s12
    turn = ortho_group.rvs(3, random_state=1)
    moduli, directions = tensors.extreme_young(tensors.rotate(tensors.from_voigt(np.linalg.inv(compliance)), turn))
    np.testing.assert_allclose(1 / moduli, [s11, s11 - 2 / 3 * (s11 - s12 - s44 / 2)], rtol=1e-10)
    np.testing.assert_allclose(np.sort(abs(directions @ turn)), [[0, 0, 1], [3**-0.5] * 3], atol=1e-5)


@given(dims, seeds)
def test_no_direction_lies_beyond_the_extremes(dim, seed):
    tensor = random_stiffness(dim, seed)
    moduli, directions = tensors.extreme_young(tensor)
    sampled = tensors.directional_young(tensor, np.random.default_rng(seed).normal(size=(20000, dim)))
    assert moduli[0] * (1 - 1e-9) <= sampled.min() <= sampled.max() <= moduli[1] * (1 + 1e-9)
    np.testing.assert_allclose(tensors.directional_young(tensor, directions), moduli)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (tensors.voigt_pairs, [4], "2 or 3"),
        (tensors.to_voigt, [np.eye(6)], "from_voigt"),
        (tensors.from_voigt, [np.eye(5)], "6 x 6"),
        (tensors.from_voigt, ["steel"], "real numbers"),
        (tensors.from_voigt, [1j * np.eye(3)], "real numbers"),
        (tensors.isotropic_voigt, [1, 0.5], "below 0.5"),
        (tensors.rotate, [np.ones(2), [[1, 1], [0, 1]]], "orthogonal"),
        (tensors.rotate, [np.ones(2), np.full((2, 2), np.nan)], "orthogonal"),
        (tensors.rotate, [np.eye(6), np.eye(3)], "from_voigt"),
        (tensors.engineering_constants, [np.diag([1, 1e-15, 1])], "positive definite"),
        (tensors.engineering_constants, [np.zeros((6, 6))], "positive definite"),
        (tensors.engineering_constants, [np.tri(3)], "C_klij"),
        (tensors.engineering_constants, [np.full((3, 3), np.nan)], "finite"),
        (tensors.directional_young, [np.eye(3), [0, 0]], "not zero"),
        (tensors.directional_young, [np.eye(3), [1, 0, 0]], "shape"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
