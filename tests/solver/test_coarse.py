"""The coarse correction saves iterations and changes no result."""

import numpy as np
import pytest
from assembled import Assembled
from designs import foam, grey_cell, smooth_noise

import fftsge
from fftsge.fourier import _threads
from fftsge.solver import _iteration
from fftsge.solver.preconditioners.coarse._correction import Correction
from fftsge.solver.schemes._making import make_scheme

pytestmark = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
OBLIQUE = [[2.0, 0.1, 0], [0.6, 1.5, 0.2], [0, -0.3, 1.8]]


@pytest.mark.parametrize(
    "cell",
    [
        foam((13, 4, 11), solid=0.5, lattice=OBLIQUE),
        foam((23, 6), solid=0.7, spacing=(1, 2)),
        grey_cell(smooth_noise((9, 2, 14), 2), lattice=OBLIQUE),
        grey_cell(smooth_noise((17, 7), 2)),
    ],
    ids=["pieces 3D", "pieces 2D", "grid 3D", "grid 2D"],
)
def test_the_coarse_matrix_is_the_galerkin_product(cell):
    scheme = make_scheme(cell, "fe", 1)
    space = Correction(scheme, 1e-6)._space
    values = np.random.default_rng(0).standard_normal(space._matrix.shape[0])
    space.prolong(values, field := scheme.zeros())
    scheme.wrap(field)
    scheme.add_product(field, forces := scheme.zeros())
    expected = space.restrict(forces)
    np.testing.assert_allclose(space._matrix @ values, expected, rtol=0, atol=1e-11 * abs(expected).max())


@pytest.mark.parametrize(("shape", "radius"), [((64, 64), 3), ((171, 150), 7), ((20, 20, 20), 2), ((37, 36, 35), 3)])
def test_a_smooth_contrast_of_1e6_takes_few_iterations_on_any_grid(shape, radius):
    result = fftsge.homogenize(grey_cell(smooth_noise(shape, radius)), order=1)
    assert max(problem.iterations for problem in result.problems) <= 70


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("kind", ["foam", "grey"])
def test_the_correction_pays_and_changes_no_result(kind, mirrored, monkeypatch):
    cell = foam((20, 18, 19)) if kind == "foam" else grey_cell(smooth_noise((40, 33), 2))
    cell = cell.mirrored() if mirrored else cell
    with monkeypatch.context() as patch:
        patch.setattr(_threads, "_POINTS_PER_THREAD", 1)
        corrected = fftsge.homogenize(cell, order=1, threads=2)
    monkeypatch.setattr(_iteration, "_PROBE", 10**6)
    plain = fftsge.homogenize(cell, order=1)
    assert corrected.iterations < 0.6 * plain.iterations
    np.testing.assert_allclose(corrected.C0, plain.C0, rtol=0, atol=1e-6 * plain.C0.max())


@pytest.mark.parametrize("kind", ["foam", "grey"])
def test_the_correction_reaches_a_tight_tolerance(kind):
    cell = foam((40, 36), solid=0.65) if kind == "foam" else grey_cell(smooth_noise((30, 27), 2))
    result = fftsge.homogenize(cell, tol=1e-12, weight="mass")
    expected = Assembled.from_cell(result.cell).homogenize("mass")
    np.testing.assert_allclose(result.C2, expected.C2, rtol=0, atol=1e-8 * abs(expected.C2).max())


def test_an_easy_cell_goes_without(monkeypatch):
    monkeypatch.setattr(Correction, "__init__", None)
    assert fftsge.homogenize(fftsge.generators.d4(63)).iterations < 9 * 45


@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
def test_a_cell_of_one_piece_converges(scheme):
    phases = {0: fftsge.VOID, 1: fftsge.Isotropic(3, 0.499), 2: fftsge.Isotropic(3, -0.5)}
    cell = fftsge.Cell(np.random.default_rng(5).choice(3, (4, 3, 5), p=[0.1, 0.5, 0.4]), phases, [1, 3, 0.8])
    found = fftsge.homogenize(cell, scheme=scheme, tol=1e-10)
    np.testing.assert_allclose(found.C0, Assembled.from_cell(cell, scheme).homogenize().C0, atol=1e-9)
