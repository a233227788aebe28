import dataclasses
import pickle
import subprocess
import sys

import assembled
import media
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import InputError, generators, homogenize
from fftsge.model import Thresholds
from fftsge.model._model import build_model
from fftsge.model._tensors import EffectiveTensors
from fftsge.tensors import from_voigt

NAMES = ("static", "strain", "kinetic", "symbol")


def least_strain_energy(model):
    d = model.dim
    strains = np.array([assembled.VOIGT[d] == index for index in range(d * (d + 1) // 2)], dtype=float)
    C = np.einsum("aij,ijkl,bkl->ab", strains, model.C, strains)
    M = np.einsum("aij,ijklm,bkl->abm", strains, model.M, strains).reshape(len(C), -1)
    A = np.einsum("aij,ijnklm,bkl->anbm", strains, model.A, strains).reshape(len(C) * d, -1)
    return np.linalg.eigvalsh(np.block([[C, M / 2], [M.T / 2, A]]))[0]


def least_kinetic_energy(model):
    K, J = model.K.reshape(model.dim, -1), model.J.reshape(model.dim**2, -1)
    return np.linalg.eigvalsh(np.block([[model.rho * np.eye(model.dim), K / 2], [K.T / 2, J]]))[0]


@pytest.mark.parametrize("weight", ["solid", "mass"])
@pytest.mark.parametrize("dim", [2, 3])
def test_recorded_thresholds(dim, weight):
    thresholds = Thresholds(media.recorded(dim, 3e-4, weight))
    for name, value in assembled.load_case(dim)[weight]["thresholds"].items():
        assert getattr(thresholds, name) == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("name", "kind", "least"),
    [
        ("static", "static", least_strain_energy),
        ("strain", "dynamic", least_strain_energy),
        ("kinetic", "dynamic", least_kinetic_energy),
    ],
)
def test_energy_density_turns_definite_at_the_threshold(dim, name, kind, least):
    for tensors in (media.recorded(dim, 0.7), media.exaggerated(dim)):
        threshold = getattr(Thresholds(tensors), name)
        above, below = (build_model(tensors, threshold + sign * 1e-6 * abs(threshold), kind) for sign in (1, -1))
        assert least(above) > 0 > least(below)
        assert not below.positive_energy


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("dim", [2, 3])
def test_symbols_turn_definite_at_the_symbol_threshold(dim, seed):
    tensors = media.exaggerated(dim, seed)
    random = np.random.default_rng(0)
    k = random.normal(size=(20_000, dim)) * 10 ** random.uniform(0, 2, size=(20_000, 1))
    threshold = Thresholds(tensors).symbol
    above, below = (build_model(tensors, factor * threshold) for factor in (1 + 1e-6, 0.98))
    assert np.linalg.eigvalsh(media.matrices(above, k)).min() > 0 > np.linalg.eigvalsh(media.matrices(below, k)).min()
    assert above.well_posed and not above.positive_energy
    assert not below.well_posed
    assert below.least_theta == pytest.approx(threshold, rel=1e-9)


@pytest.mark.parametrize("dim", [2, 3])
def test_symbol_threshold_finds_a_narrow_peak(dim):
    """A nearly floppy lattice, turned off the sampled directions. Along an axis its shear wave needs 1e-6 / 1e-6."""
    C0 = from_voigt(np.diag([1.0] * dim + [1e-6] * (dim * (dim - 1) // 2)))
    C2 = 1e-6 * np.einsum("ijkl,nm->ijnklm", from_voigt(np.eye(dim * (dim + 1) // 2)), np.eye(dim))
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(dim, dim)))[0]
    assert Thresholds(media.uniform(dim, C0=C0, C2=C2).rotated(rotation)).symbol == pytest.approx(1, rel=1e-6)


def test_symbol_threshold_of_the_honeycomb():
    """With a centre of symmetry and one density it is the largest ratio of C2 to C0 over all directions."""
    cell = generators.d6(45)
    exact, angles = assembled.Assembled.from_cell(cell).homogenize(), np.linspace(0, np.pi, 30_000)
    n = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    ratios = np.linalg.solve(
        np.einsum("ijkl,aj,al->aik", exact.C0, n, n), np.einsum("ijnklm,aj,an,al,am->aik", exact.C2, n, n, n, n)
    )
    thresholds = homogenize(cell, tol=1e-9).thresholds
    assert thresholds.symbol == pytest.approx(np.linalg.eigvals(ratios).max(), rel=1e-7)
    assert thresholds.kinetic == pytest.approx(0, abs=1e-12)


@given(dim=st.sampled_from([2, 3]), seed=st.integers(0, 999), stress=st.integers(-12, 12), mass=st.integers(-12, 6))
def test_rotation_and_units_change_no_threshold(dim, seed, stress, mass):
    tensors = media.exaggerated(dim, seed)
    scaled = {name: getattr(tensors, name) * 10.0**stress for name in ("C0", "C1", "C2")}
    other = dataclasses.replace(tensors, **scaled, beta2=tensors.beta2 / 10.0**stress, rho0=10.0**mass, length=1e-6)
    other = other.rotated(np.linalg.qr(np.random.default_rng(seed).normal(size=(dim, dim)))[0])
    first, second = Thresholds(tensors), Thresholds(other)
    for name in NAMES:
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-8)
    assert first.symbol <= max(first.strain, first.kinetic)
    assert first.strain <= first.static


@pytest.mark.parametrize("kind", ["dynamic", "static", "fourth-order"])
def test_choice_of_theta(kind):
    tensors = media.exaggerated(2)
    default, symbol = build_model(tensors, None, kind), build_model(tensors, "symbol", kind)
    assert build_model(tensors, default.theta / 1.0499, kind).positive_energy
    assert not build_model(tensors, default.theta / 1.0501, kind).positive_energy
    assert build_model(tensors, symbol.theta / 1.0499, kind).well_posed
    assert not build_model(tensors, symbol.theta / 1.0501, kind).well_posed
    assert "not well posed" in repr(build_model(tensors, -0.5, kind))
    assert "boxes only" in repr(pickle.loads(pickle.dumps(symbol)))


@pytest.mark.parametrize("theta", [None, "symbol", 0])
def test_a_uniform_medium_is_classical_and_well_posed(theta):
    tensors = media.uniform(3)
    model = build_model(tensors, theta)
    assert repr(Thresholds(tensors)) == "Thresholds(static=0, strain=0, kinetic=0, symbol=0)"
    assert model.theta == 0 and model.well_posed and not model.A.any() and not model.J.any()


def test_theta_is_zero_when_no_threshold_is_positive():
    tensors = media.uniform(
        2, C2=-np.multiply.outer(assembled.isotropic(2.5, 0.25, 2), np.eye(2)).transpose(0, 1, 4, 2, 3, 5)
    )
    assert Thresholds(tensors).static == pytest.approx(-1)
    assert build_model(tensors, None, "static").theta == 0


def test_what_is_missing_is_named():
    full = media.recorded(2)
    first_order, massless = EffectiveTensors(full.C0, rho0=2.0), EffectiveTensors(full.C0, full.C1, full.C2)
    assert [getattr(Thresholds(first_order), name) for name in NAMES] == [None] * 4
    assert [getattr(Thresholds(massless), name) for name in NAMES] == [Thresholds(full).static, None, None, None]
    assert build_model(first_order, kind="leading").well_posed
    with pytest.raises(InputError, match="order=2"):
        build_model(first_order)
    with pytest.raises(InputError, match='kind="static"'):
        build_model(massless)
    with pytest.raises(InputError, match="density"):
        build_model(massless, kind="static").frequencies([1, 0])


def test_a_singular_stiffness_is_never_well_posed():
    floppy = media.uniform(2, C0=from_voigt(np.diag([1.0, 1, 0])))
    leading = build_model(floppy, kind="leading")
    assert not leading.well_posed
    assert leading.frequencies([2, 0]) == pytest.approx([0, 1])
    with pytest.raises(InputError, match="singular"):
        build_model(floppy)


@pytest.mark.parametrize(
    "options", [{"theta": "big"}, {"theta": np.nan}, {"theta": True}, {"theta": [1]}, {"kind": "x"}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        build_model(media.recorded(2), **options)


def test_thresholds_and_models_need_no_scipy():
    script = (
        "import sys, numpy as np; from fftsge.model import _model, _tensors, Thresholds; from fftsge import tensors;"
        "t = {name: np.ones((2,) * rank) for name, rank in _tensors.RANKS.items()};"
        "t = _tensors.EffectiveTensors(**t | {'C0': tensors.from_voigt(np.eye(3))});"
        "repr(Thresholds(t)), repr(_model.build_model(t)); print('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
