import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import InputError, ModelWarning
from fftsge.cell.design import DensityFilter, Projection, Simp

OBLIQUE_2D = np.array([[1.0, 0.1], [0.6, 0.9]])
OBLIQUE_3D = np.array([[1.0, 0.0, 0.2], [0.4, 0.8, 0.0], [0.1, -0.3, 1.1]])


@pytest.mark.parametrize(
    ("step", "shape"),
    [
        (Simp(), (4, 5)),
        (Simp(1, solid=7.8, void=0.3), (4, 5)),
        (Simp(2.5, solid=1, void=10), (3, 2, 4)),
        (Projection(0), (4, 5)),
        (Projection(1e-4), (4, 5)),
        (Projection(8, threshold=0.3), (3, 2, 4)),
        (DensityFilter((6, 7), 2.4), (6, 7)),
        (DensityFilter((6, 5), 0.7, lattice=OBLIQUE_2D), (6, 5)),
        (DensityFilter((4, 3, 6), 0.5, lattice=OBLIQUE_3D), (4, 3, 6)),
    ],
    ids=str,
)
def test_gradient_matches_central_differences(step, shape):
    rng = np.random.default_rng(0)
    x, weights = rng.uniform(0.05, 0.95, shape), rng.normal(size=shape)
    nudges = 1e-5 * np.eye(x.size).reshape(-1, *shape)
    differences = [np.sum(weights * (step(x + nudge) - step(x - nudge))) / 2e-5 for nudge in nudges]
    np.testing.assert_allclose(step.gradient(x, weights).ravel(), differences, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(step.gradient(x, 2.0), step.gradient(x, np.full(shape, 2.0)))


def test_simp_values():
    np.testing.assert_allclose(Simp()([0, 0.5, 1]), [1e-6, 0.125 + 0.875e-6, 1])
    np.testing.assert_allclose(Simp(2, solid=200e9)([0, 1]), [200e3, 200e9])
    np.testing.assert_array_equal(Simp(1, solid=3, void=0).gradient([0, 1], 1), [3, 3])


@given(st.floats(0, 1000), st.floats(0, 1))
def test_projection_rises_from_0_to_1(sharpness, threshold):
    y = Projection(sharpness, threshold=threshold)(np.linspace(0, 1, 50))
    np.testing.assert_allclose(y[[0, -1]], [0, 1], atol=1e-15)
    assert np.all(np.diff(y) >= 0)


def test_sharp_projection_is_a_step_at_the_threshold():
    np.testing.assert_allclose(Projection(500, threshold=0.3)([0.25, 0.3, 0.35]), [0, 0.5, 1], atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "radius", "lattice"),
    [
        ((8, 7), 2.5, np.diag([8.0, 7.0])),
        ((6, 1), 0.4, np.diag([1.0, 0.1])),
        ((6, 5), 0.45, OBLIQUE_2D),
        ((4, 6), 1.3, OBLIQUE_2D),
        ((4, 3, 5), 0.6, OBLIQUE_3D),
    ],
)
def test_filter_matches_a_sum_over_neighbouring_cells(shape, radius, lattice):
    x = np.random.default_rng(1).random(shape)
    centres = (np.indices(shape).reshape(len(shape), -1).T / shape) @ lattice
    matrix = sum(
        np.maximum(radius - np.linalg.norm(centres[:, None] - centres + np.dot(shift, lattice), axis=-1), 0)
        for shift in itertools.product(range(-5, 6), repeat=len(shape))
    )
    filtered = DensityFilter(shape, radius, lattice=lattice)(x)
    np.testing.assert_allclose(filtered.ravel(), matrix @ x.ravel() / matrix.sum(axis=1), rtol=1e-12)


@given(st.integers(0, 100), st.floats(0.1, 6))
def test_filter_keeps_mean_and_range_in_any_unit(seed, radius):
    x = np.random.default_rng(seed).random((12, 9)) > 0.9
    filtered = DensityFilter(x.shape, radius)(x)
    assert filtered.min() >= 0 and filtered.max() <= 1
    assert filtered.mean() == pytest.approx(x.mean())
    np.testing.assert_allclose(DensityFilter(x.shape, radius * 1e-6, spacing=1e-6)(x), filtered, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Simp(0.5), "penalty"),
        (lambda: Simp(void=-1), "void"),
        (lambda: Simp(solid="1"), "solid"),
        (lambda: Simp()([0.2, 1.1]), "from 0 to 1; got 1.1"),
        (lambda: Simp()([np.nan]), "NaN"),
        (lambda: Simp().gradient(np.ones((3, 3)), np.ones(3)), "shape"),
        (lambda: Projection(np.inf), "sharpness"),
        (lambda: Projection(4, threshold=1.5), "threshold"),
        (lambda: DensityFilter((8,), 2), "2D or 3D"),
        (lambda: DensityFilter((8, 8), 0), "radius"),
        (lambda: DensityFilter((8, 8), 3, spacing=1e-3), "not a number of voxels"),
        (lambda: DensityFilter((8, 8), 2)(np.ones(64)), "Reshape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("radius", "spacing", "idle"), [(0.05, 1, True), (1, 1, True), (1.1, 1, False), (1.5, 2, True)]
)
def test_a_radius_that_filters_nothing_warns(radius, spacing, idle):
    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
        smooth = DensityFilter((4, 4), radius, spacing=spacing)
    assert ["filters nothing" in str(warning.message) for warning in caught] == [True] * idle
    assert np.allclose(smooth(np.eye(4)), np.eye(4)) == idle
