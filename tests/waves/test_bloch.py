import inspect

import numpy as np
import pytest
from assembled import Assembled, case_cell
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from fftsge import VOID, Cell, ConvergenceError, InputError, Isotropic, ModelWarning, bloch_frequencies, generators
from fftsge.solver.preconditioners.multigrid import _bloch as multigrid
from fftsge.waves import brillouin_path

SOFT, STIFF = Isotropic(young=1, poisson=0.3, density=1), Isotropic(young=10, poisson=0.2, density=3)


def assert_matches_dense(cell, k, bands=6, rtol=1e-8, scheme="fe"):
    dense = Assembled.from_cell(cell, scheme)
    exact = np.array([dense.bloch_frequencies(one, bands) for one in np.atleast_2d(k)])
    found = bloch_frequencies(cell, np.atleast_2d(k), bands, scheme=scheme)
    np.testing.assert_allclose(found**2, exact**2, rtol=rtol, atol=1e-11 * exact.max() ** 2)


def resonator(count, dim=2, split=1):
    """Lead in rubber in epoxy, in a cell of 20 mm."""
    radii = np.linalg.norm((np.indices((count,) * dim) + 0.5) / count - 0.5, axis=0)
    materials = Isotropic(4.35e9, 0.37, 1180), Isotropic(1.2e5, 0.45, 1300), Isotropic(41e9, 0.37, 11600)
    labels = np.kron((radii < 0.4) * 1 + (radii < 0.28), np.ones((split,) * dim, int))
    return Cell(labels, dict(enumerate(materials)), spacing=0.02 / count / split)


@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_cell_without_symmetry(dim, scheme):
    assert_matches_dense(case_cell(dim), [[0.3, -1.1, 0.7][:dim], [5.0, 2, -9][:dim]], scheme=scheme)


@pytest.mark.filterwarnings("error::fftsge.ModelWarning")
def test_lead_in_rubber_resonates_at_222_hz_on_any_grid():
    coarse, fine = (bloch_frequencies(resonator(32, split=n), [np.pi / 0.02] * 2, 3) / (2 * np.pi) for n in (1, 3))
    np.testing.assert_allclose(coarse, [222.3, 301.9, 301.9], atol=0.06)
    np.testing.assert_allclose(fine, coarse, rtol=0.02)


def test_a_3d_resonator_converges_with_pieces_as_with_a_direct_solve(monkeypatch):
    cell, k = resonator(11, 3), [100, 40, 0]
    pieces = bloch_frequencies(cell, k, max_iterations=100)
    monkeypatch.setattr(multigrid, "_DIRECT_NODES", {3: 11**3})
    np.testing.assert_allclose(pieces, bloch_frequencies(cell, k), rtol=1e-7)


@pytest.mark.parametrize("scheme", ["fe", "enhanced", "spectral"])
@pytest.mark.parametrize("turns", [[0.2, -0.1], [0.5, 0.3], [0, 0]])
def test_bands_are_periodic_in_k(turns, scheme):
    young = np.random.default_rng(0).uniform(1, 50, (6, 7))
    cell = Cell.from_fields(young=young, poisson=0.3, density=young.T.reshape(6, 7), lattice=[[2, 0], [0.7, 1.5]])
    k = 2 * np.pi * np.add(turns, [[0, 0], [-1, 0], [3, -7]]) @ np.linalg.inv(cell.lattice).T
    bands = bloch_frequencies(cell, k, scheme=scheme)
    np.testing.assert_allclose(bands[1:], bands[[0, 0]], rtol=1e-9)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_uniform_cube_has_all_its_degenerate_bands(tol):
    """With Poisson's ratio 0 the lowest bands are shear waves along x: two polarisations, and two directions."""
    cell = Cell(np.zeros((8, 8, 8), int), {0: Isotropic(2, 0, 1)}, spacing=1 / 8)
    shear = 8 * np.sqrt(6 * (1 - np.cos(np.pi / 8)) / (2 + np.cos(np.pi / 8)))
    found = bloch_frequencies(cell, [[2.5, 0, 0], [np.pi, 0, 0]], tol=tol)
    np.testing.assert_allclose(found[1], shear * np.sqrt([1, 1, 1, 1, 2, 2]), rtol=10 * tol**2)


@pytest.mark.parametrize(
    "cell",
    [Cell(np.zeros((4, 4, 4), int), {0: SOFT}), Cell(np.zeros((9, 9), int), {0: SOFT}), resonator(12)],
    ids=["cube", "square", "resonator"],
)
@pytest.mark.parametrize("bands", [1, 5])
def test_a_loose_tolerance_skips_no_band_on_a_path_with_jumps(cell, bands):
    k = brillouin_path(cell.lattice, 13).k
    k = np.concatenate([k, np.random.default_rng(0).permutation(k)])
    dense = Assembled.from_cell(cell, "enhanced")
    exact = np.array([dense.bloch_frequencies(one, bands) for one in k])
    found = bloch_frequencies(cell, k, bands, scheme="enhanced", tol=1e-3)
    np.testing.assert_allclose(found, exact, rtol=1e-4, atol=1e-4 * exact.max())


def test_round_off_in_rubber_does_not_stall_the_return_to_gamma():
    phases = {0: SOFT, 1: Isotropic(1, 0.3, 11), 2: Isotropic(1, 0.499, 2)}
    cell = Cell(resonator(4, 3).labels, phases)
    assert_matches_dense(cell, [[0.4, 0.4, 0], [0, 0, 0]], bands=8, scheme="enhanced")


def test_locked_and_unresolved_bands_warn_once():
    rubber = Cell.from_fields(young=np.where(resonator(24).labels == 2, 1e3, 1), poisson=0.499, density=1)
    with pytest.warns(ModelWarning, match='lock.*scheme="enhanced"') as caught:
        bloch_frequencies(rubber, [[0.1, 0], [0.1, 0.1]])
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(ModelWarning, match="finer image"):
        bloch_frequencies(Cell(np.zeros((2, 2), int), {0: SOFT}), [np.pi / 2, 0], 1, scheme="enhanced")


@pytest.mark.parametrize(
    "cell",
    [
        generators.d4(10, hole=0.8, thickness=0.15),
        generators.d6(15),
        generators.strut_lattice(4, topology="cubic", radius=0.25),
    ],
    ids=["square", "hexagonal", "cubic"],
)
def test_no_band_is_missed_along_lines_of_symmetry(cell):
    assert_matches_dense(cell, brillouin_path(cell.lattice, 8).k, bands=8)


@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.integers(0, 1000), st.booleans())
def test_any_grid_and_lattice(shape, seed, oblique):
    random, dim = np.random.default_rng(seed), len(shape)
    lattice = np.diag(random.uniform(1, 2, dim)) + 0.3 * oblique * random.uniform(-1, 1, (dim, dim))
    young, density = 10 ** random.uniform(0, 2, (2, *shape))
    cell = Cell.from_fields(young=young, poisson=0.3, density=density, lattice=lattice)
    assert_matches_dense(cell, random.uniform(-2, 2, dim), bands=min(6, dim * young.size))


@pytest.mark.parametrize(("young", "density"), [(1e-4, 1), (1e4, 1), (1, 1e-6), (1, 1e6), (1e-6, 1e-6)])
@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
def test_high_contrast(young, density, scheme):
    cell = generators.inclusions(12, radius=0.3, phases={1: Isotropic(young=young, poisson=0.3, density=density)})
    assert_matches_dense(cell, [0.9, 0.4], rtol=1e-6, scheme=scheme)


def test_a_locally_resonant_crystal_converges_soon():
    radii = np.hypot(*np.indices((17, 20)) - np.reshape([8, 9.5], (2, 1, 1)))
    epoxy, rubber, lead = (
        Isotropic(young=young, poisson=poisson, density=density)
        for young, poisson, density in ((4.35e9, 0.37, 1180), (1.2e5, 0.47, 1300), (41e9, 0.37, 11600))
    )
    cell = Cell((radii < 8) * 1 + (radii < 5), {0: epoxy, 1: rubber, 2: lead}, lattice=[[1, 0], [0.2, 1]])
    dense, k = Assembled.from_cell(cell, "enhanced"), np.array([[3, 1], [1e-6, 0]])
    found = bloch_frequencies(cell, k, 5, max_iterations=300)
    np.testing.assert_allclose(found[0], dense.bloch_frequencies(k[0], 5), rtol=1e-6)
    tensors = dense.homogenize()
    speeds = np.sqrt(np.linalg.eigvalsh(tensors.C0[:, 0, :, 0]) / tensors.rho0)
    np.testing.assert_allclose(found[1, :2], 1e-6 * speeds, rtol=1e-6)


@pytest.mark.parametrize("shape", [(13, 2), (1, 7), (7, 4, 2)])
@pytest.mark.parametrize("direct", [True, False])
def test_multigrid_takes_any_grid_with_voids(shape, direct, monkeypatch):
    if not direct:
        monkeypatch.setattr(multigrid, "_DIRECT_NODES", {2: 0, 3: 0})
    young, density = 10 ** np.random.default_rng(0).uniform(0, [[6], [2]], (2, np.prod(shape)))
    young[[0, 1]] = 0
    cell = Cell.from_fields(young=young.reshape(shape), poisson=0.3, density=density.reshape(shape))
    assert_matches_dense(cell, np.outer([0, 0.2], np.ones(len(shape))), rtol=1e-6)


def test_a_massless_phase_is_the_limit_of_a_light_one():
    disc = generators.inclusions(8).labels == 1
    cells = [Cell.from_fields(young=1 + disc, poisson=0.3, density=np.where(disc, rho, 1)) for rho in (0, 1e-9)]
    np.testing.assert_allclose(*(bloch_frequencies(cell, [0.1, 0.2]) for cell in cells), rtol=1e-7)


@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
def test_a_laminate_converges_to_the_closed_form(scheme):
    moduli, densities, k = np.array([1 / 2.6, 10 / 2.4]), np.array([1, 3]), 2.0
    speeds, contrast = np.sqrt(moduli / densities), np.sqrt(moduli[0] * densities[0] / moduli[1] / densities[1])

    def rytov(omega):
        phases = omega / 2 / speeds
        return np.cos(phases).prod() - (contrast + 1 / contrast) / 2 * np.sin(phases).prod() - np.cos(k)

    cells = [Cell(np.arange(n)[:, None] * 2 // n, {0: SOFT, 1: STIFF}, spacing=1 / n) for n in (16, 32)]
    coarse, fine = (
        bloch_frequencies(cell, [k, 0], 1, scheme=scheme)[0] / brentq(rytov, 0.1, 1.3) - 1 for cell in cells
    )
    assert 0 < fine < 1e-3
    assert coarse / fine == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("shape", [(5, 7), (6, 8)])
def test_the_spectral_bands_of_a_uniform_cell_are_folded_plane_waves(shape):
    cell, k = Cell(np.zeros(shape, int), {0: SOFT}, lattice=[[1, 0], [0.3, 1.2]]), np.array([0.7, -1.1])
    steps = np.indices((5, 5)).reshape(2, -1).T - 2
    sizes = np.linalg.norm(k + 2 * np.pi * steps @ np.linalg.inv(cell.lattice).T, axis=1)
    exact = np.sort(np.outer(sizes, np.sqrt([1 / 2.6, 0.7 / 1.3 / 0.4])), axis=None)[:8]
    np.testing.assert_allclose(bloch_frequencies(cell, k, 8, scheme="spectral"), exact, rtol=1e-9)


def test_the_longest_waves_keep_their_digits():
    cell, ray = case_cell(2), np.array([0.6, 0.8])
    tensors = Assembled.from_cell(cell).homogenize()
    speeds = np.sqrt(np.linalg.eigvalsh(np.einsum("ijkl,j,l", tensors.C0, ray, ray)) / tensors.rho0)
    found = bloch_frequencies(cell, np.outer([1e-5, 0, 1e-7], ray))
    np.testing.assert_allclose(found[:, :2], np.outer([1e-5, 0, 1e-7], speeds), rtol=1e-8)
    np.testing.assert_allclose(found[0, 2:], found[1, 2:], rtol=1e-6)


@pytest.mark.parametrize(("length", "stress", "density"), [(-9, 12, -12), (3, -6, 6)])
def test_units(length, stress, density):
    def bands(length, stress, density):
        phases = {1: Isotropic(young=stress, poisson=0.3, density=density)}
        cell = generators.d6(15, length=length, phases=phases)
        return bloch_frequencies(cell, np.array([1, 0.5]) / length, 3) * length * np.sqrt(density / stress)

    np.testing.assert_allclose(bands(10.0**length, 10.0**stress, 10.0**density), bands(1, 1, 1), rtol=1e-9)


def test_shapes_progress_and_mirrored_cells():
    cell, calls = generators.random_medium(6, correlation=0.2).mirrored(), []
    k = np.random.default_rng(0).uniform(-1, 1, (2, 1, 2))
    assert bloch_frequencies(cell, k, 1, progress=lambda *call: calls.append(call)).shape == (2, 1, 1)
    assert calls == [(1, 2), (2, 2)]
    assert bloch_frequencies(cell, np.empty((0, 2))).shape == (0, 6)
    assert_matches_dense(cell, k[0])


def test_loose_islands_are_left_out():
    frame = np.pad(np.zeros((6, 6), int), 1, constant_values=1)
    with_island = frame.copy()
    with_island[3:5, 3:5] = 1
    with pytest.warns(ModelWarning, match="loose") as caught:
        found = bloch_frequencies(Cell(with_island, {0: VOID, 1: SOFT}), [0.1, 0.2])
    assert caught[0].filename == __file__
    np.testing.assert_allclose(found, bloch_frequencies(Cell(frame, {0: VOID, 1: SOFT}), [0.1, 0.2]))


def test_a_solid_that_does_not_wrap():
    assert_matches_dense(generators.laminate(8, phases={0: VOID}), [[0.5, 0.7], [0.0, 0.0]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cell": "cell.h5"}, "Expected a Cell"),
        ({"cell": Cell(np.ones((3, 3), int), {1: Isotropic(young=1, poisson=0.3)})}, "densit"),
        ({"k": [1, 2, 3]}, r"\[\.\.\., 2\]"),
        ({"k": [1, np.nan]}, "wavevectors"),
        ({"bands": 0}, "bands"),
        ({"bands": 1000}, "at most"),
        ({"tol": 0}, "tol"),
        ({"scheme": "spectral"}, "void"),
        ({"scheme": "fd"}, "scheme"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        bloch_frequencies(**{"cell": generators.d6(15), "k": [1, 2], **change})


def test_no_unconverged_band_is_returned():
    with pytest.raises(ConvergenceError, match="max_iterations"):
        bloch_frequencies(generators.d6(15), [1000, 0], max_iterations=2)


def test_the_signature_reads_as_it_is_written():
    assert len(str(inspect.signature(bloch_frequencies))) < 250
