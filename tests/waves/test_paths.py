import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import InputError
from fftsge.waves.bloch._paths import brillouin_path, zone_radius

PI, ROOT3 = np.pi, np.sqrt(3)


def corners(path):
    return path.k[np.searchsorted(path.distance, path.ticks)]


def test_square_and_cubic():
    path = brillouin_path(2 * np.eye(2), 20)
    assert path.labels == ("Γ", "X", "M", "Γ")
    np.testing.assert_allclose(corners(path), PI / 2 * np.array([[0, 0], [1, 0], [1, 1], [0, 0]]))
    path = brillouin_path(np.eye(3), 6)
    assert "".join(path.labels) == "ΓXMΓRX"
    np.testing.assert_allclose(path.k / PI, [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 0, 0], [1, 1, 1], [1, 0, 0]])


@pytest.mark.parametrize("second", [(0.5, ROOT3 / 2), (-0.5, ROOT3 / 2), (0.5, -0.866), (7.5, ROOT3 / 2)])
def test_hexagonal_in_any_basis(second):
    path = brillouin_path(1e-3 * np.array([(1, 0), second]))
    assert "".join(path.labels) == "ΓMKΓ"
    np.testing.assert_allclose(np.diff(path.ticks) * 1e-3, [2 * PI / ROOT3, 2 * PI / 3, 4 * PI / 3], rtol=1e-4)


@given(st.sampled_from([2, 3]), st.integers(0, 1000), st.integers(8, 50))
def test_any_path_runs_along_the_first_zone(dim, seed, points):
    lattice = np.eye(dim) + 0.4 * np.random.default_rng(seed).uniform(-1, 1, (dim, dim))
    path = brillouin_path(lattice, points)
    assert path.k.shape == (points, dim)
    np.testing.assert_allclose(np.linalg.norm(np.diff(path.k, axis=0), axis=1), np.diff(path.distance))
    others = np.array([n for n in itertools.product(range(-4, 5), repeat=dim) if any(n)]) @ np.linalg.inv(lattice).T
    for corner in corners(path)[np.array(path.labels) != "Γ"]:
        size = np.linalg.norm(corner)
        assert np.linalg.norm(corner - 2 * PI * others, axis=1).min() == pytest.approx(size, rel=3e-3)
        assert zone_radius(lattice, corner / size) == pytest.approx(size, rel=1e-2)


@pytest.mark.parametrize(
    ("lattice", "points", "message"),
    [
        (np.eye(2), 3, "from 4"),
        (np.eye(2), 9.5, "whole"),
        ("square", 9, "lattice"),
        (np.ones((3, 3)), 9, "independent"),
    ],
)
def test_bad_input(lattice, points, message):
    with pytest.raises(InputError, match=message):
        brillouin_path(lattice, points)
