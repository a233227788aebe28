"""The tensors against direct solves and other codes' results."""

import numpy as np
import pytest
from assembled import Assembled, case_cell, load_case

import fftsge

TENSORS = ("C0", "C1", "C2", "rho0", "B1", "B2", "beta2")


def assert_tensors_match(found, expected, tol):
    for name in TENSORS:
        reference = np.asarray(expected[name] if isinstance(expected, dict) else getattr(expected, name))
        scale = abs(reference).max() if abs(reference).max() > 1e-13 else 1.0
        np.testing.assert_allclose(getattr(found, name), reference, rtol=0, atol=tol * scale, err_msg=name)


def full_cell(shape, seed=0):
    """Oblique, anisotropic, without voids or symmetry."""
    random, dim = np.random.default_rng(seed), len(shape)
    root = random.standard_normal((6, 6))
    phases = {0: fftsge.Isotropic(3, 0.3, 2), 1: fftsge.Anisotropic(root @ root.T + 4 * np.eye(6), 7)}
    lattice = np.eye(dim) * 2.5 + random.uniform(-0.5, 0.5, (dim, dim))
    return fftsge.Cell(random.integers(0, 2, shape), phases, lattice=lattice)


@pytest.mark.parametrize("route", ["reciprocity", "direct"])
@pytest.mark.parametrize("weight", ["solid", "mass"])
@pytest.mark.parametrize("dim", [2, 3])
def test_recorded_cells(dim, weight, route):
    expected = load_case(dim)[weight]
    result = fftsge.homogenize(case_cell(dim), tol=1e-11, weight=weight, route=route)
    assert_tensors_match(result, expected, 1e-8)
    for name in ("static", "strain", "kinetic"):
        assert getattr(result.thresholds, name) == pytest.approx(expected["thresholds"][name], rel=1e-7)


def box_cell(shape, plane=None):
    """With voids, rubber and an auxetic phase, on long voxels."""
    phases = {0: fftsge.VOID, 1: fftsge.Isotropic(3, 0.499, 2), 2: fftsge.Isotropic(200, -0.5, 5)}
    labels = np.random.default_rng(5).choice(3, shape, p=[0.1, 0.5, 0.4])
    return fftsge.Cell(labels, phases, [1, 3, 0.8][: len(shape)], plane=plane)


ENHANCED = {
    "oblique 2D": lambda: case_cell(2),
    "oblique 3D": lambda: case_cell(3),
    "box 2D": lambda: box_cell((6, 5)),
    "plane stress": lambda: box_cell((6, 5), "stress"),
    "box 3D": lambda: box_cell((4, 3, 5)),
}


@pytest.mark.parametrize(("route", "weight"), [("reciprocity", "solid"), ("reciprocity", "mass"), ("direct", "solid")])
@pytest.mark.parametrize("name", ENHANCED)
def test_the_enhanced_element_matches_condensed_incompatible_modes(name, route, weight):
    result = fftsge.homogenize(ENHANCED[name](), scheme="enhanced", tol=1e-12, weight=weight, route=route)
    assert_tensors_match(result, Assembled.from_cell(result.cell, "enhanced").homogenize(weight), 1e-8)


@pytest.mark.parametrize("shape", [(6, 5), (4, 3, 6)])
def test_spectral_reciprocity_agrees_with_the_direct_route(shape):
    options = {"scheme": "spectral", "tol": 1e-12}
    direct = fftsge.homogenize(full_cell(shape), route="direct", **options)
    assert len(direct.problems) == {2: 27, 3: 90}[len(shape)]
    assert_tensors_match(fftsge.homogenize(full_cell(shape), **options), direct, 1e-9)


@pytest.mark.parametrize("scheme", ["fe", "enhanced", "spectral"])
def test_the_basic_scheme_solves_the_same_equation(scheme):
    cell = full_cell((7, 6))
    basic, cg = (fftsge.homogenize(cell, scheme=scheme, solver=solver, tol=1e-11) for solver in ("basic", "cg"))
    assert basic.iterations > cg.iterations
    assert_tensors_match(basic, cg, 1e-8)


@pytest.mark.parametrize("shape", [(7, 1), (1, 8), (2, 2), (13, 11), (5, 1, 4), (1, 1, 6), (2, 7, 3), (5, 4, 1)])
def test_any_grid_size(shape):
    cell = full_cell(shape, seed=3)
    expected = Assembled.from_cell(cell).homogenize()
    result = fftsge.homogenize(cell, tol=1e-12)
    for name in TENSORS:
        np.testing.assert_allclose(getattr(result, name), getattr(expected, name), rtol=0, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
@pytest.mark.parametrize("dim", [2, 3])
def test_fields_match_the_assembled_ones(dim, scheme):
    cell = case_cell(dim)
    reference = Assembled.from_cell(cell, scheme)
    expected, fields = reference.homogenize(), fftsge.homogenize(cell, scheme=scheme, tol=1e-12, fields=True).fields
    stress_zeta = np.einsum("xijpq,xnpq->xnij", reference.C, reference.gradients(expected.zeta2))
    pairs = [(getattr(fields, name), getattr(expected, name)) for name in ("chi1", "chi2", "zeta2")]
    pairs += [
        (fields.stress0, reference.voxel_means(expected.S0)),
        (fields.stress1, reference.voxel_means(expected.S1)),
    ]
    for found, wanted in [*pairs, (fields.stress_zeta, reference.voxel_means(stress_zeta))]:
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-9 * abs(wanted).max())


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
@pytest.mark.parametrize(("weight", "scheme"), [("solid", "fe"), ("mass", "fe"), ("solid", "enhanced")])
@pytest.mark.parametrize("shape", [(6, 5), (1, 4), (4, 3, 5), (3, 1, 2)])
def test_a_mirrored_cell_is_solved_on_its_first_half(shape, weight, scheme):
    labels = (
        np.random.default_rng(5).choice(3, shape, p=[0.1, 0.5, 0.4])
        if min(shape) > 1
        else np.indices(shape).sum(0) % 2 + 1
    )
    ply = fftsge.Anisotropic(np.diag([9.0, 5, 3, 1, 2, 1.5]) + np.pad(np.ones((3, 3)), (0, 3)), 5)
    cell = fftsge.Cell(labels, {0: fftsge.VOID, 1: fftsge.Isotropic(3, 0.3, 2), 2: ply}, [1, 1.3, 0.8][: len(shape)])
    half = fftsge.homogenize(cell.mirrored(), scheme=scheme, tol=1e-12, weight=weight, fields=True)
    assert half.fields._layout.mirrored
    expected = Assembled.from_cell(half.cell, scheme).homogenize(weight)
    for name in TENSORS:
        np.testing.assert_allclose(getattr(half, name), getattr(expected, name), rtol=0, atol=1e-10, err_msg=name)
    for name in ("chi1", "chi2", "zeta2"):
        np.testing.assert_allclose(getattr(half.fields, name), getattr(expected, name), rtol=0, atol=1e-9)


@pytest.mark.parametrize("shape", [(260, 3), (2, 257), (2, 258, 2)])
def test_a_long_mirrored_cell_iterates_as_the_whole_one(shape):
    cell = fftsge.Cell.from_fields(young=np.random.default_rng(0).uniform(1, 9, shape), poisson=0.3).mirrored()
    half, whole = (fftsge.homogenize(each, order=1) for each in (cell, cell.tiled(1)))
    np.testing.assert_allclose(half.C0, whole.C0, rtol=0, atol=1e-10)
    assert half.locking == pytest.approx(whole.locking, rel=1e-3)
    for found, expected in zip(half.problems, whole.problems, strict=True):
        np.testing.assert_allclose(found.history[:5], expected.history[:5], rtol=1e-3)


def test_a_mirrored_cell_of_a_skew_material_is_solved_whole():
    cell = full_cell((4, 3)).mirrored()
    assert_tensors_match(fftsge.homogenize(cell, tol=1e-11), Assembled.from_cell(cell).homogenize(), 1e-8)


def test_cast_iron_matches_chfem(scans):
    image = fftsge.read_image(scans / "castiron" / "ggg40_100.raw", shape=(100, 100, 100), dtype="uint8")
    cell = fftsge.Cell(image.array, {87: fftsge.Isotropic(39.7, 0.2225), 182: fftsge.Isotropic(210, 0.3)})
    recorded = [94.19602, 233.16137, 92.87914, -0.77702, -0.22776, 0.21548]
    np.testing.assert_allclose(fftsge.homogenize(cell, order=1).voigt[:, 1], recorded, rtol=0, atol=0.005)


def test_cast_iron_with_graphite_a_thousand_times_stiffer_than_its_iron(scans):
    image = fftsge.read_image(scans / "castiron" / "ggg40_100.raw", shape=(100, 100, 100), dtype="uint8")
    labels = image.array[::12, ::14, ::16]
    cell = fftsge.Cell(labels, {87: fftsge.Isotropic(210e3, 0.2225, 2.26), 182: fftsge.Isotropic(210, 0.3, 7.8)})
    result = fftsge.homogenize(cell, tol=1e-11)
    assert result.scheme == "enhanced"
    assert_tensors_match(result, Assembled.from_cell(cell, "enhanced").homogenize(), 1e-7)


def test_discs_match_chfem(scans):
    image = fftsge.read_image(next((scans / "discs").glob("*.raw")), shape=(100, 100), dtype="uint8")
    cell = fftsge.Cell(image.array, {0: fftsge.Isotropic(1, 0.3), 255: fftsge.Isotropic(10, 0.1)})
    voigt = fftsge.homogenize(cell, order=1).voigt
    np.testing.assert_allclose(voigt[[0, 0, 2], [0, 1, 2]], [1.510875, 0.63429, 0.44485], rtol=0, atol=1e-4)
