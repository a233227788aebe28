import numpy as np
import pytest

import fftsge
from fftsge.tensors import from_voigt, isotropic_voigt, mean_moduli, modulus_bounds, symmetry_class, symmetry_verdict

pytestmark = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")

COPPER = np.diag([47.0, 47, 47, 75, 75, 75]) + np.pad(np.full((3, 3), 121), (0, 3))


def constants(bulk, shear):
    bulk, shear = np.array(bulk, float), np.array(shear, float)
    return {"young": 9 * bulk * shear / (3 * bulk + shear), "poisson": (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)}


def test_two_phases_have_the_textbook_bounds():
    bulk, shear, shares = [2.0, 37.0], [1.0, 44.0], [0.3, 0.7]
    found = modulus_bounds(shares, **constants(bulk, shear))
    for host, moduli in enumerate([found.hashin_shtrikman_lower, found.hashin_shtrikman_upper]):
        k, g, f = bulk[host], shear[host], shares[host]
        k = k + (1 - f) / (1 / (bulk[1 - host] - k) + 3 * f / (3 * k + 4 * g))
        g = g + (1 - f) / (
            1 / (shear[1 - host] - g) + 6 * f * (bulk[host] + 2 * g) / (5 * g * (3 * bulk[host] + 4 * g))
        )
        np.testing.assert_allclose(moduli, [k, g, 9 * k * g / (3 * k + g)])
    np.testing.assert_allclose(found.voigt[:2], [26.5, 31.1])
    np.testing.assert_allclose(found.reuss[:2], [1 / (0.15 + 0.7 / 37), 1 / (0.3 + 0.7 / 44)])


def test_porous_solids():
    """With nu = 0.2 in 3D, E falls as (1 - p) / (1 + p). In a sheet it falls as (1 - p) / (1 + 2 p), whatever nu."""
    solid = modulus_bounds([0.4, 0.6], young=[0, 10], poisson=0.2)
    sheet = modulus_bounds([0.4, 0.6], young=[0, 10], poisson=0.37, plane="stress")
    assert solid.hashin_shtrikman_upper.young == pytest.approx(6 / 1.4)
    assert sheet.hashin_shtrikman_upper.young == pytest.approx(6 / 1.8)
    assert solid.reuss == solid.hashin_shtrikman_lower == (0, 0, 0)
    assert modulus_bounds([0, 1], young=[0, 10], poisson=0.2).reuss.young == pytest.approx(10)


def test_a_crystal_has_the_bounds_of_its_polycrystal():
    found = modulus_bounds([1], stiffness=[COPPER])
    voigt, reuss = (47 + 3 * 75) / 5, 5 / (4 / 47 + 3 / 75)
    np.testing.assert_allclose([found.voigt[:2], found.reuss[:2]], [[410 / 3, voigt], [410 / 3, reuss]])
    assert found.hashin_shtrikman_upper is None
    assert mean_moduli(COPPER).shear == pytest.approx((voigt + reuss) / 2)


def test_isotropic_matrices_count_as_isotropic():
    given = modulus_bounds([0.2, 0.3, 0.5], stiffness=isotropic_voigt([0, 3, 8], [0, 0.4, 0.1]))
    expected = modulus_bounds([0.2, 0.3, 0.5], young=[0, 3, 8], poisson=[0, 0.4, 0.1])
    np.testing.assert_allclose(list(vars(given).values()), list(vars(expected).values()))


@pytest.mark.parametrize(("shape", "plane"), [((6, 5, 4), "strain"), ((9, 8), "strain"), ((9, 8), "stress")])
def test_with_one_shear_modulus_the_bounds_meet_at_the_solved_bulk_modulus(shape, plane):
    """Hill's exact result. A laminate is exact in voxels too."""
    labels = np.indices(shape)[0] % 3
    phases = {label: fftsge.Isotropic(bulk=bulk, shear=2) for label, bulk in enumerate([1, 5, 40])}
    result = fftsge.homogenize(fftsge.Cell(labels, phases, plane=plane), order=1, tol=1e-10)
    for moduli in (result.bounds.hashin_shtrikman_lower, result.bounds.hashin_shtrikman_upper):
        np.testing.assert_allclose(moduli, mean_moduli(result.C0), rtol=1e-8)


@pytest.mark.parametrize("plane", ["strain", "stress"])
def test_a_random_grey_medium_lies_between_its_bounds(tmp_path, plane):
    young = np.random.default_rng(0).uniform(1, 10, (16, 16)).repeat(3, 0).repeat(3, 1)
    result = fftsge.homogenize(fftsge.Cell.from_fields(young=young, poisson=0.3, plane=plane), order=1)
    found = result.bounds
    rising = [found.reuss, found.hashin_shtrikman_lower, mean_moduli(result.C0), found.hashin_shtrikman_upper]
    assert (np.diff([*rising, found.voigt], axis=0) > 0).all()
    assert found.voigt.shear == pytest.approx(young.mean() / 2.6)
    result.save(tmp_path / "grey.json")
    assert fftsge.load(tmp_path / "grey.json").bounds is None


@pytest.mark.parametrize(
    ("fractions", "phases", "message"),
    [
        ([30, 70], {"young": [1, 2], "poisson": 0.3}, "add up to 1"),
        ([0.5, 0.5], {"young": [1, 2, 3], "poisson": 0.3}, "shapes"),
        ([0.5, 0.5], {"young": [1, -2], "poisson": 0.3}, "from 0"),
        ([1], {"young": 1}, "young and poisson"),
        ([1], {"young": 1, "poisson": 0, "plane": "xy"}, "plane"),
        ([1], {"stiffness": COPPER}, r"\[1, 6, 6\]"),
        ([1], {"stiffness": [-COPPER]}, "positive definite"),
    ],
)
def test_bad_input(fractions, phases, message):
    with pytest.raises(fftsge.InputError, match=message):
        modulus_bounds(fractions, **phases)


def cubic(bulk, zener):
    return from_voigt(np.diag([2, 2, 2, zener, zener, zener]) + np.pad(np.full((3, 3), bulk - 2 / 3), (0, 3)))


@pytest.mark.parametrize(
    ("stiffness", "by_norm", "words"),
    [
        (cubic(2, 1.001), "isotropic", "isotropic, at"),
        (cubic(2, 1.04), "cubic", "nearly isotropic, at a distance of 1."),
        (cubic(2, 1.5), "cubic", "cubic, at a distance of 0.00"),
        (cubic(500, 3), "isotropic", "cubic, at"),  # a lattice that bends: its norm sees only the bulk modulus
    ],
)
def test_symmetry_in_words(stiffness, by_norm, words):
    softest, stiffest = fftsge.tensors.directional_young(stiffness, [[1, 0, 0], [1, 1, 1]])
    assert symmetry_class(stiffness).name == by_norm
    assert symmetry_verdict(stiffness, stiffest / softest).words.startswith(words)
