"""Closed forms, the paper's special cases, and invariants."""

import itertools

import numpy as np
import pytest
from assembled import case_cell
from hypothesis import given
from hypothesis import strategies as st

import fftsge
from fftsge.tensors import rotate, to_mandel

TENSORS = ("C0", "C1", "C2", "B1", "B2", "beta2")
STIFF, SOFT = fftsge.Isotropic(10, 0.2, 1), fftsge.Isotropic(1, 0.35, 4)


def solve(cell, **options):
    return fftsge.homogenize(cell, tol=1e-11, **options)


def assert_close(found, expected, name=""):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * max(np.abs(expected).max(), 0.1), err_msg=name)


def laminate(count, dim=2):
    labels = (np.arange(count) < count // 4).reshape(-1, *[1] * (dim - 1))
    return fftsge.Cell(labels, {1: STIFF, 0: SOFT}, spacing=1 / count)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_laminates_stiffness_is_the_backus_average(dim):
    shares, voigt = np.array([0.25, 0.75]), np.array([STIFF.voigt, SOFT.voigt])
    normal, lame, shear = voigt[:, 0, 0], voigt[:, 0, 1], voigt[:, 3, 3]
    c11, ratio = 1 / (shares @ (1 / normal)), shares @ (lame / normal)
    result = solve(laminate(8, dim), order=1)
    expected = [c11, c11 * ratio, shares @ (normal - lame**2 / normal) + c11 * ratio**2, 1 / (shares @ (1 / shear))]
    assert_close(result.voigt[[0, 0, 1, -1], [0, 1, 1, -1]], expected)
    if dim == 3:
        assert_close(result.voigt[3, 3], shares @ shear)
        assert result.problems[3].iterations == 0  # shear in the layers' plane has no load


def test_a_laminates_second_order_tensors_converge_to_their_closed_forms():
    # Across the layers chi1 and the stress of zeta2 are triangle waves, and the stress S1 vanishes.
    shares, moduli = np.array([0.25, 0.75]), np.array([STIFF.voigt[0, 0], SOFT.voigt[0, 0]])
    c0, beta = 1 / (shares @ (1 / moduli)), STIFF.density / (shares @ [STIFF.density, SOFT.density])
    chi_height, stress_height = shares[0] * (c0 / moduli[0] - 1), shares[0] * (beta - 1)
    exact = {"C2": 0.0, "B2": chi_height * (2 * stress_height - chi_height) / 12, "beta2": stress_height**2 / 12 / c0}
    coarse, fine = solve(laminate(16)), solve(laminate(64))
    for name, value in exact.items():
        errors = [abs(getattr(result, name).flat[0] - value) for result in (coarse, fine)]
        assert errors[0] / errors[1] == pytest.approx(16, rel=0.02), name


def test_the_schemes_converge_to_each_other_at_order_2():
    def gaps(count):
        x, y = 2 * np.pi * (np.indices((count, count)) + 0.5) / count
        young, density = 4 + np.sin(x) + np.cos(x + y) + np.sin(y + 1), 2 + np.sin(x - y + 1) + 0.5 * np.cos(x + y + 2)
        cell = fftsge.Cell.from_fields(young=young, poisson=0.3, density=density)
        fe, spectral = solve(cell), solve(cell, scheme="spectral")
        return np.array([abs(getattr(fe, name) - getattr(spectral, name)).max() for name in TENSORS])

    np.testing.assert_allclose(np.log2(gaps(32) / gaps(64)), 2, atol=0.1)


@pytest.mark.parametrize("scheme", ["fe", "spectral"])
@pytest.mark.parametrize("shape", [(1, 1), (6, 7), (1, 1, 1), (5, 4, 3)])
def test_a_uniform_cell_has_no_corrections(shape, scheme):
    cell = fftsge.Cell(np.ones(shape, int), {1: fftsge.Isotropic(210e9, 0.3, 7850)}, spacing=3e-6)
    result = fftsge.homogenize(cell, scheme=scheme)
    np.testing.assert_allclose(result.voigt, cell.stiffness[(0,) * len(shape)], rtol=1e-13)
    assert result.iterations == 0
    assert not any(getattr(result, name).any() for name in TENSORS[1:])
    assert result.thresholds.static == result.thresholds.kinetic == result.model().theta == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_a_centrosymmetric_cell_has_no_odd_tensors(dim):
    labels = np.random.default_rng(0).random((5, 4, 3)[:dim]) < 0.3
    result = solve(fftsge.Cell(labels | np.flip(labels), {1: STIFF, 0: SOFT}))
    assert max(abs(result.C1).max(), abs(result.B1).max()) < 1e-10 < 1e-4 < abs(result.C2).max()


def test_uniform_density_needs_no_zeta():
    result = solve(
        fftsge.Cell.from_fields(young=np.random.default_rng(0).uniform(1, 9, (5, 4)), poisson=0.3, density=7)
    )
    assert len(result.problems) == 9
    assert not result.beta2.any() and not result.B1.any()
    assert result.thresholds.strain == result.thresholds.static


def test_uniform_stiffness_leaves_only_beta2():
    result = solve(
        fftsge.Cell.from_fields(young=2, poisson=0.3, density=np.random.default_rng(0).uniform(1, 9, (5, 4)))
    )
    assert not any(getattr(result, name).any() for name in ("C1", "C2", "B1", "B2"))
    assert np.linalg.eigvalsh(result.beta2).min() > 0


def test_without_densities_the_static_results_still_come():
    cell = case_cell(2)
    weightless = solve(fftsge.Cell.from_fields(stiffness=cell.stiffness, lattice=cell.lattice))
    assert weightless.rho0 is weightless.B2 is weightless.thresholds.kinetic is None
    assert_close(weightless.model(kind="static").A, solve(cell).model(kind="static").A)


def test_plane_stress_is_plane_strain_with_changed_constants():
    young, nu = np.random.default_rng(1).uniform([1, 0.1], [9, 0.45], (5, 4, 2)).transpose(2, 0, 1)
    strain = solve(fftsge.Cell.from_fields(young=young * (1 + 2 * nu) / (1 + nu) ** 2, poisson=nu / (1 + nu)))
    for law in ({"young": young, "poisson": nu}, {"stiffness": fftsge.tensors.isotropic_voigt(young, nu)}):
        stress = solve(fftsge.Cell.from_fields(**law, plane="stress"))
        assert_close(stress.C0, strain.C0)
        assert_close(stress.C2, strain.C2)


@st.composite
def images(draw):
    """Young's modulus and density."""
    shape = draw(st.lists(st.integers(1, 5), min_size=2, max_size=3))
    return np.random.default_rng(draw(st.integers(0, 999))).uniform(1, 20, (2, *shape))


def cell_of(image, spacing=1.0):
    return fftsge.Cell.from_fields(young=image[0], poisson=0.3, density=image[1], spacing=spacing)


schemes = st.sampled_from(["fe", "spectral"])


@given(images(), st.integers(1, 7), schemes)
def test_shifting_changes_no_tensor(image, shift, scheme):
    plain = solve(cell_of(image), scheme=scheme)
    shifted = solve(cell_of(np.roll(image, (shift, 2 * shift + 1), (1, -1))), scheme=scheme)
    for name in TENSORS:
        assert_close(getattr(shifted, name), getattr(plain, name), name)


@given(images(), st.lists(st.integers(1, 3), min_size=3, max_size=3))
def test_tiling_changes_no_dimensional_tensor(image, counts):
    cell = cell_of(image)
    plain, tiled = solve(cell), solve(cell.tiled(counts[: cell.dim]))
    for name, power in zip(TENSORS, (0, 1, 2, 1, 2, 2), strict=True):
        assert_close(getattr(tiled, name) * counts[0] ** power, getattr(plain, name), name)


@given(images(), st.integers(0, 5), st.integers(0, 1), schemes)
def test_turning_or_mirroring_the_image_turns_the_tensors(image, number, flipped, scheme):
    dim = image.ndim - 1
    orders = list(itertools.permutations(range(dim)))
    order = orders[number % len(orders)]
    turn = np.eye(dim)[list(order)]
    turn[flipped] *= -1
    plain = solve(cell_of(image), scheme=scheme)
    turned = solve(cell_of(np.flip(image.transpose(0, *(1 + np.array(order))), 1 + flipped)), scheme=scheme)
    for name, power in zip(TENSORS, (0, 1, 2, 1, 2, 2), strict=True):
        expected = getattr(plain.rotated(turn), name) * plain.length**power
        assert_close(getattr(turned, name) * turned.length**power, expected, name)


@given(images(), st.floats(0, 6))
def test_turning_the_lattice_turns_the_tensors(image, angle):
    cell, turn = cell_of(image), np.eye(image.ndim - 1)
    turn[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    turned = solve(
        fftsge.Cell.from_fields(young=image[0], poisson=0.3, density=image[1], lattice=cell.lattice @ turn.T)
    )
    plain = solve(cell)
    for name in TENSORS:
        assert_close(getattr(turned, name), rotate(getattr(plain, name), turn), name)


@given(images(), schemes)
def test_the_stiffness_lies_between_the_bounds_of_reuss_and_voigt(image, scheme):
    cell = cell_of(image)
    local = to_mandel(fftsge.tensors.from_voigt(cell.stiffness)).reshape(image[0].size, -1, 3 * cell.dim - 3)
    found = fftsge.homogenize(cell, order=1, scheme=scheme).mandel
    for gap in (local.mean(axis=0) - found, found - np.linalg.inv(np.linalg.inv(local).mean(axis=0))):
        assert np.linalg.eigvalsh(gap)[0] > -1e-10


@given(images(), st.floats(-30, 30), st.floats(-20, 20), st.floats(-12, 12))
def test_a_change_of_units_changes_no_iteration_count(image, stress, density, length):
    factors = np.reshape([10**stress, 10**density], (2, *[1] * (image.ndim - 1)))
    plain, scaled = fftsge.homogenize(cell_of(image)), fftsge.homogenize(cell_of(image * factors, 10**length))
    assert [problem.iterations for problem in scaled.problems] == [problem.iterations for problem in plain.problems]
    np.testing.assert_allclose(scaled.C2 / 10**stress, plain.C2, atol=1e-7)
    np.testing.assert_allclose(scaled.beta2 * 10**stress, plain.beta2, atol=1e-9)
    assert scaled.thresholds.kinetic == pytest.approx(plain.thresholds.kinetic, abs=1e-7)


def test_the_error_of_c0_is_the_square_of_the_solvers():
    cell = cell_of(np.random.default_rng(0).uniform(1, 20, (2, 9, 8, 7)))
    exact = solve(cell, order=1).voigt
    assert abs(fftsge.homogenize(cell, order=1, tol=1e-3).voigt - exact).max() < 1e-6 * exact.max()
