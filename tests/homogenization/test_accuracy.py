"""The choice of the element, and that a result which moves under refinement says so."""

import warnings

import numpy as np
import pytest
from assembled import Assembled, case_cell
from scipy.linalg import eigvalsh

import fftsge
from fftsge import VOID, Anisotropic, Cell, Isotropic, ModelWarning, homogenize
from fftsge.tensors import rotate, to_voigt

pytestmark = pytest.mark.filterwarnings("error::fftsge.ModelWarning")


def disc(young, poisson=0.3, count=32, density=7, aspect=1, inner_poisson=0.3):
    labels = np.linalg.norm((np.indices((count, count)) + 0.5) / count - 0.5, axis=0) < 0.35
    return Cell(labels, {0: Isotropic(1, poisson, 1), 1: Isotropic(young, inner_poisson, density)}, (1, aspect))


def thin_grid(count=24):
    return Cell(np.indices((count, count)).min(axis=0) == 0, {0: VOID, 1: Isotropic(1, 0.3, 1)})


def refined(cell, split):
    return Cell(np.kron(cell.labels, np.ones((split,) * cell.dim, int)), dict(cell.phases), lattice=cell.lattice)


def quietly(cell, **options):
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        return homogenize(cell, **options)


@pytest.mark.parametrize(
    ("young", "poisson", "threshold"),
    [(1e3, 0.3, 0.02555), (1e4, 0.3, 0.02565), (1e6, 0.3, 0.02567), (1e3, 0.499, 0.0713)],
)
def test_stiff_discs_are_right_by_default_and_stay_so_under_refinement(young, poisson, threshold):
    cell = disc(young, poisson)
    found = [homogenize(refined(cell, split)).thresholds.static for split in (1, 2, 4)]
    assert found[0] == pytest.approx(threshold, rel=4e-4)
    assert found[2] == pytest.approx(found[0], rel=0.02)
    assert abs(found[2] - found[1]) < abs(found[1] - found[0])


def test_walls_one_pixel_thick_bend():
    coarse, fine = (homogenize(refined(thin_grid(), n), order=1, scheme="enhanced").voigt[2, 2] for n in (1, 8))
    assert coarse == pytest.approx(4.259e-5, rel=2e-4)
    assert fine == pytest.approx(coarse, rel=0.03)


@pytest.mark.parametrize(("young", "poisson"), [(1e6, 0.3), (1e6, 0.4999), (1e-6, 0.3)])
def test_the_default_tolerance_suffices_at_any_contrast(young, poisson):
    cell = disc(young, poisson, count=16)
    result, exact = quietly(cell), Assembled.from_cell(cell, "enhanced").homogenize()
    np.testing.assert_allclose(result.C0, exact.C0, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(result.C2, exact.C2, rtol=0, atol=1e-3 * abs(exact.C2).max())


def test_rubber_takes_few_iterations():
    assert homogenize(disc(1e3, 0.49, count=64)).iterations < 650
    assert homogenize(disc(1e3, 0.499, count=64)).iterations < 1100


def turned_ply(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    tensor = fftsge.tensors.from_voigt(np.diag([50.0, 1, 1, 1, 1, 1]))
    return Anisotropic(to_voigt(rotate(tensor, [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])))


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize(
    ("other", "scheme"),
    [
        (Isotropic(30, 0.1), "fe"),
        (Isotropic(31, 0.4), "enhanced"),
        (Isotropic(1 / 31, 0.3), "enhanced"),
        (Isotropic(1, 0.45), "fe"),
        (Isotropic(1, 0.451), "enhanced"),
        (Isotropic(1, -0.9), "fe"),
    ],
)
def test_auto_follows_the_phases_in_use(other, scheme, as_matrix):
    matrices = [other.voigt, other.voigt[np.ix_(*[[0, 1, 5]] * 2)]]
    for material in map(Anisotropic, matrices) if as_matrix else [other]:
        phases = {0: Isotropic(1, 0.3), 1: material, 2: Isotropic(1e9, 0.499), 3: VOID}
        result = quietly(Cell([[0, 1, 0], [0, 3, 0], [0, 0, 0]], phases), order=1)
        assert result.scheme == result.options["scheme"] == scheme and f"Scheme: {scheme}" in repr(result)
        assert (result.locking is None) == (scheme == "enhanced")


def test_auto_sees_crossed_plies_and_leaves_fields_alone():
    assert quietly(Cell(np.eye(3), {0: turned_ply(0), 1: turned_ply(90)}), order=1).scheme == "enhanced"
    assert quietly(Cell(np.eye(3), {0: turned_ply(0), 1: turned_ply(5)}), order=1).scheme == "fe"
    with pytest.warns(ModelWarning, match=r'estimated 119 %.*scheme="enhanced"') as caught:
        result = homogenize(Cell.from_fields(young=disc(1e3).young, poisson=0.3))
    assert result.scheme == "fe" and result.warnings == (str(caught[0].message),) and caught[0].filename == __file__


def test_an_explicit_fe_warns_where_auto_would_switch_and_a_mild_cell_does_not():
    with pytest.warns(ModelWarning, match='differ in stiffness by 35 times.*scheme="enhanced"') as caught:
        assert homogenize(disc(35), scheme="fe").locking < 0.05
    assert len(caught) == 1
    assert 0 < homogenize(disc(10)).locking < 0.02
    assert homogenize(Cell(np.ones((3, 3), int), {1: Isotropic(1, 0.3)})).locking == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_the_locking_is_the_energy_that_the_enhanced_law_releases(dim):
    plain, enhanced = (Assembled.from_cell(case_cell(dim), scheme) for scheme in ("fe", "enhanced"))
    tensors = plain.homogenize()
    strains = plain.gradients(tensors.chi1)
    released = np.einsum("xijpq,xklpq->ijkl", strains, plain.stress(strains) - enhanced.stress(strains)) / len(strains)
    expected = eigvalsh(to_voigt(released), to_voigt(tensors.C0)).max()
    assert quietly(case_cell(dim), order=1).locking == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "cell",
    [
        disc(100),
        disc(1e3),
        disc(1e3, 0.499),
        thin_grid(),
        fftsge.generators.strut_lattice(12, topology="body-centred", radius=0.1),
    ],
    ids=["100", "1000", "rubber", "grid", "struts"],
)
def test_the_locking_is_within_a_factor_of_the_true_change(cell):
    plain, enhanced = (quietly(cell, scheme=scheme) for scheme in ("fe", "enhanced"))
    true = max(
        eigvalsh(plain.voigt, enhanced.voigt).max() - 1, abs(enhanced.thresholds.static / plain.thresholds.static - 1)
    )
    assert true / 3.5 < plain.locking < 3.5 * true


@pytest.mark.parametrize(
    "cell",
    [
        disc(1e-3),
        disc(1e3, 0.499),
        fftsge.generators.d6(65),
        fftsge.generators.network_gyroid(12).mirrored(),
        fftsge.generators.z3(36),
    ],
    ids=["soft", "rubber", "honeycomb", "mirrored", "chiral"],
)
def test_the_grid_error_is_within_a_factor_of_the_true_change(cell):
    coarse, fine = (
        quietly(refined(cell, split) if split > 1 else cell, order=1, scheme="enhanced") for split in (1, 3)
    )
    true = eigvalsh(coarse.voigt, fine.voigt).max() - 1
    assert true / 2 < coarse.grid_error < 2 * true


@pytest.mark.parametrize("count", [8, 16])
@pytest.mark.parametrize(
    "options",
    [
        *({"young": young} for young in (1e-6, 1e-2, 0.04, 25, 1e6)),
        *({"young": young, "poisson": poisson} for young in (1e-3, 1, 1e3) for poisson in (-0.9, 0.4999)),
        *({"young": young, "inner_poisson": poisson} for young in (1e-3, 10) for poisson in (-0.9, 0.4999)),
        *({"young": young, "aspect": 10} for young in (1e-3, 10, 1e3)),
        *({"young": young, "density": density} for young in (1e-3, 1e3) for density in (1e-4, 1e4)),
    ],
    ids=str,
)
def test_what_moves_by_ten_percent_under_refinement_has_warned(options, count):
    cell = disc(count=count, **options)
    coarse, fine = quietly(cell), quietly(refined(cell, 4), scheme="enhanced")
    ratios = [*eigvalsh(coarse.voigt, fine.voigt), coarse.thresholds.static / fine.thresholds.static]
    ratios.append(coarse.model().theta / fine.model().theta)
    assert coarse.warnings or abs(np.subtract(ratios, 1)).max() < 0.1
