import dataclasses

import assembled
import media
import numpy as np
import pytest
import scipy.linalg

from fftsge import InputError
from fftsge.model._model import build_model
from fftsge.tensors import from_voigt

KINDS = ["dynamic", "leading", "fourth-order"]


def wavevectors(dim, count=12):
    return np.random.default_rng(3).normal(size=(count, dim)) * 2


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("kind", "order"), [("leading", 2), ("dynamic", 4), ("fourth-order", 4)])
def test_order_against_assembled_bloch_waves(dim, kind, order):
    case = assembled.load_case(dim)
    cell, model = assembled.Assembled.from_case(case), build_model(media.recorded(dim), 0.01, kind)
    k = np.outer([0.2, 0.1], case["bloch"]["k"])
    errors = [np.abs(model.frequencies(each) / cell.bloch_frequencies(each, dim, shifted=True) - 1).max() for each in k]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_waves_solve_the_christoffel_equation(dim, kind):
    model, k = build_model(media.exaggerated(dim, length=0.6), None, kind), wavevectors(dim)
    waves = model.dispersion(k)
    Q, R = (matrix[:, None] for matrix in media.matrices(model, k))
    G = 0.6**2 * model.rho**2 * model.beta2 if kind == "fourth-order" else 0
    squares = waves.frequencies[..., None, None] ** 2
    assert np.abs((Q - squares * R - squares**2 * G) @ waves.polarisations[..., None]).max() < 1e-11
    assert (np.diff(waves.frequencies) > 0).all()
    assert np.linalg.norm(waves.polarisations, axis=-1) == pytest.approx(1)
    assert waves.phase_velocities * np.linalg.norm(k, axis=1)[:, None] == pytest.approx(model.frequencies(k))
    slopes = [(model.frequencies(k + step) - model.frequencies(k - step)) / 2e-5 for step in 1e-5 * np.eye(dim)]
    assert waves.group_velocities == pytest.approx(np.stack(slopes, axis=-1), abs=1e-7)


@pytest.mark.parametrize("compliance", [0.05, 0])
def test_acoustic_roots_of_the_fourth_order_model(compliance):
    """With a singular beta2: the shear wave solves k^2 = 4 omega^2 + 16 beta2 omega^4, the other is classical."""
    model = build_model(media.uniform(2, beta2=np.diag([0, compliance])), None, "fourth-order")
    k = np.array([1e-9, 0.5, 30])
    shear = np.sqrt(2 * k**2 / (4 + np.sqrt(16 + 64 * compliance * k**2)))
    assert model.frequencies(np.outer(k, [1, 0])) == pytest.approx(np.stack([shear, k * 0.75**0.5], 1), rel=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("theta", [0, -0.05])
def test_frequencies_that_are_not_real_are_nan(dim, theta):
    model, k = build_model(media.exaggerated(dim), theta), 3 * wavevectors(dim, 200)
    found = model.frequencies(k)
    assert np.isnan(found).any() and np.isfinite(found).any()
    for values, Q, R in zip(found, *media.matrices(model, k), strict=True):
        squares = scipy.linalg.eigvals(Q, R)
        real = np.sort(squares.real[(np.abs(squares.imag) < 1e-9 * np.abs(squares)) & (squares.real > 0)])
        assert values[np.isfinite(values)] ** 2 == pytest.approx(real, rel=1e-8)


def test_an_unstable_branch_keeps_its_column():
    C2 = np.zeros((2,) * 6)
    C2[0, 1, 0, 0, 1, 0] = C2[1, 0, 0, 0, 1, 0] = C2[0, 1, 0, 1, 0, 0] = C2[1, 0, 0, 1, 0, 0] = 1
    for kind in ("dynamic", "fourth-order"):
        model = build_model(media.uniform(2, C2=C2, beta2=np.diag([0, 1e-3])), 0, kind)
        assert model.frequencies([2, 0]) == pytest.approx([np.nan, 3**0.5], nan_ok=True)


@pytest.mark.parametrize("kind", KINDS)
def test_shapes_zero_and_units(kind):
    tensors, k = media.exaggerated(3), wavevectors(3)
    model = build_model(tensors, None, kind)
    assert model.frequencies(np.zeros((2, 1, 3))).tolist() == [[[0, 0, 0]]] * 2
    assert model.frequencies(np.empty((0, 3))).shape == (0, 3)
    assert model.dispersion([0, 0, 1]).group_velocities.shape == (3, 3)
    stiff = {name: 1e12 * getattr(tensors, name) for name in ("C0", "C1", "C2")}
    other = dataclasses.replace(tensors, **stiff, beta2=tensors.beta2 / 1e12, rho0=4e4, length=1e-6)
    assert build_model(other, None, kind).frequencies(1e6 * k) == pytest.approx(1e10 * model.frequencies(k), rel=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_rotated_model_carries_rotated_waves(dim):
    tensors, k = media.exaggerated(dim), wavevectors(dim)
    rotation = np.linalg.qr(np.random.default_rng(5).normal(size=(dim, dim)))[0]
    waves = build_model(tensors).dispersion(k)
    for model in (build_model(tensors).rotated(rotation), build_model(tensors.rotated(rotation))):
        turned = model.dispersion(k @ rotation.T)
        assert turned.frequencies == pytest.approx(waves.frequencies)
        assert turned.group_velocities == pytest.approx(waves.group_velocities @ rotation.T)


@pytest.mark.parametrize("points", [20, 21])
def test_branches_are_followed_through_a_crossing(points):
    """Along x, 4 omega^2 is k^2 + 2 k^4 for shear and 3 k^2 for pressure. With 21 points one is on the crossing."""
    shear = from_voigt(np.diag([0.0, 0, 2]))
    model = build_model(media.uniform(2, C2=-np.einsum("ijkl,nm->ijnklm", shear, np.eye(2))), 0)
    k = np.linspace(0, 2, points)
    waves = model.dispersion(np.stack([np.outer(k, [1, 0]), np.outer(k, [0, -1])]), follow=True)
    speeds = np.sqrt(np.stack([1 + 2 * k**2, 3 + 0 * k], axis=1)) / 2
    for path in range(2):
        assert waves.phase_velocities[path] == pytest.approx(speeds)
        assert waves.frequencies[path] == pytest.approx(speeds * k[:, None])
    assert waves.polarisations[0, -1] == pytest.approx(np.array([[0, 1], [1, 0]]))


def test_following_starts_again_at_the_origin():
    k = [[0.2, 0], [0.1, 0], [0, 0], [0, 0.1], [0, 0.2]]
    waves = build_model(media.uniform(2)).dispersion(k, follow=True)
    assert waves.phase_velocities == pytest.approx(np.tile([0.5, 0.75**0.5], (5, 1)))


@pytest.mark.parametrize("k", [[1, 2, 3], 1.0, [np.nan, 0], [1j, 0], "x"])
def test_bad_wavevectors(k):
    with pytest.raises(InputError, match="wavevectors"):
        build_model(media.uniform(2)).frequencies(k)
