"""The models are the long-wave expansion of the cell's Bloch waves, so their errors fall at known rates."""

import dataclasses
import functools

import numpy as np
import pytest
from assembled import Assembled, case_cell

from fftsge import Box, Cell, bloch_frequencies, generators, homogenize, solve_harmonic, solve_static
from fftsge.waves import dispersion_errors

KL = np.array([0.05, 0.025])
DIRECTIONS = {2: [[0.8, 0.6], [-0.3, 1.0]], 3: [[0.5, -0.7, 0.4]]}


def orders(errors, axis=1):
    """The rate between two wavenumbers, the second half the first."""
    return np.log2(errors.take(0, axis) / errors.take(1, axis))


@functools.cache
def general_result(dim, weight, scheme="fe"):
    return homogenize(case_cell(dim), scheme=scheme, weight=weight, tol=1e-12)


def shifted_errors(models, result, kl):
    """Against the shifted form, whose exact expansion the tensors are. Under "spectral" the bands are of that form."""
    rays = np.array(DIRECTIONS[result.dim])
    if result.scheme == "spectral":
        return dispersion_errors(models, result.cell, kl, directions=rays, scheme="spectral", tol=1e-7)
    k = (rays / np.linalg.norm(rays, axis=1, keepdims=True))[:, None] * kl[:, None] / result.length
    exact = np.apply_along_axis(Assembled.from_cell(result.cell, result.scheme).acoustic_frequencies, -1, k)
    return {name: abs(model.frequencies(k) / exact - 1) for name, model in models.items()}


def assert_orders(result):
    models = {
        "leading": result.model(kind="leading"),
        "default": result.model(),
        "theta 0": result.model(theta=0),
        "symbol": result.model(theta="symbol"),
        "in time": result.model(kind="fourth-order"),
    }
    for name, error in shifted_errors(models, result, KL).items():
        np.testing.assert_allclose(orders(error), 2 if name == "leading" else 4, atol=0.1, err_msg=name)


@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
@pytest.mark.parametrize("weight", ["solid", "mass"])
@pytest.mark.parametrize("dim", [2, 3])
def test_frequencies_have_orders_two_and_four(dim, weight, scheme):
    assert_orders(general_result(dim, weight, scheme))


def test_against_the_true_bands_the_enhanced_element_shows_the_fourth_order():
    cell, kl = generators.d6(65), np.pi / np.array([6, 12])
    model = homogenize(cell, scheme="enhanced", tol=1e-9).model()
    errors = dispersion_errors(model, cell, kl, directions=[1, 0], scheme="enhanced")
    assert orders(errors)[0, 0] == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize(("resolution", "dim"), [(8, 2), (5, 3)])
def test_the_spectral_scheme_has_them_too(resolution, dim):
    cell = generators.random_medium(resolution, dim=dim, correlation=0.15, seed=1)
    assert_orders(homogenize(cell, scheme="spectral", tol=1e-12))


@pytest.mark.parametrize("weight", ["solid", "mass"])
@pytest.mark.parametrize(("kind", "speed"), [("static", 0), ("dynamic", 0), ("dynamic", 0.5), ("fourth-order", 0.5)])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_forced_mean_field_has_order_three_with_the_corrected_load_only(dim, kind, speed, weight):
    result = general_result(dim, weight)
    model, resolved, amplitude = result.model(kind=kind), Assembled.from_cell(result.cell), np.array([1, -2, 0.5][:dim])
    errors = []
    for kl in (0.2, 0.1):  # for longer waves the dense solve's round-off shows
        box = Box((4,) * dim, size=2 * np.pi * result.length / kl * np.array([1, 2, 1.5][:dim]))
        k = 2 * np.pi / np.diag(box.lattice)
        wave, omega = np.exp(1j * box.points @ k)[..., None], speed * result.model(kind="leading").frequencies(k)[0]
        exact = (wave * resolved.forced_mean(k, omega, amplitude, weight)).real
        solve = functools.partial(solve_harmonic, omega=omega) if speed else solve_static
        fields = [solve(model, box, wave.real * amplitude, load=load) for load in ("corrected", "plain")]
        errors.append([np.linalg.norm(field - exact) / np.linalg.norm(exact) for field in fields])
    corrected, plain = orders(np.array(errors), axis=0)
    assert corrected == pytest.approx(3, abs=0.05)
    assert plain == pytest.approx(2, abs=0.05)


def test_on_z3_k_vanishes_with_the_voxel_size_and_m_does_not():
    coarse, fine = (homogenize(generators.z3(resolution)).model() for resolution in (24, 96))
    inertial = [np.linalg.norm(model.K) / model.rho / model.length for model in (coarse, fine)]
    elastic = [np.linalg.norm(model.M) / np.linalg.norm(model.C) / model.length for model in (coarse, fine)]
    assert inertial[1] < inertial[0] / 4
    assert inertial[1] < 1e-3 * elastic[1]
    assert elastic[1] > elastic[0] / 2


def test_on_z3_dropping_m_holds_the_shear_branch_at_order_two():
    cell = generators.z3(24)
    model = (result := homogenize(cell, tol=1e-12)).model()
    models = {"whole": model, "without M": dataclasses.replace(model, M=0 * model.M)}
    errors = shifted_errors(models, result, KL / 2)
    np.testing.assert_allclose(orders(errors["whole"]), 4, atol=0.1)
    assert orders(errors["without M"].mean(axis=0), axis=0)[0] == pytest.approx(2, abs=0.1)


def shear_split(frequencies):
    return frequencies[:, 1] / frequencies[:, 0] - 1


@pytest.mark.parametrize("axis", [0, 2])
def test_the_network_gyroid_splits_shear_into_circular_waves(axis):
    cell, k = generators.network_gyroid(12), np.outer(KL, np.eye(3)[axis])
    misses = []
    for each in (cell, Cell(np.kron(cell.labels, np.ones((2, 2, 2), int)), dict(cell.phases), lattice=cell.lattice)):
        waves = homogenize(each, scheme="enhanced", tol=1e-10).model().dispersion(k)
        split = shear_split(bloch_frequencies(each, k, 2, scheme="enhanced"))
        assert orders(split, axis=0) == pytest.approx(1, abs=0.01)
        misses.append(abs(shear_split(waves.frequencies) / split - 1).max())
    assert misses[1] < min(misses[0] / 2.5, 0.02)  # the grid's own error
    shear = waves.polarisations[:, :2]
    helicity = np.cross(shear.conj(), shear).imag[..., axis]
    np.testing.assert_allclose(helicity.prod(axis=1), -1, atol=1e-6)


def test_the_sheet_gyroid_does_not():
    cell, k = generators.sheet_gyroid(12, fraction=0.4), np.outer([0.1, 1], [0, 0, 1])
    np.testing.assert_allclose(shear_split(bloch_frequencies(cell, k, 2)), 0, atol=1e-7)
    np.testing.assert_allclose(shear_split(homogenize(cell, tol=1e-10).model().frequencies(k)), 0, atol=1e-8)
