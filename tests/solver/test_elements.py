"""The vector kernels against the assembled matrices."""

import numpy as np
import pytest
from assembled import Assembled, case_cell, full_tensor

import fftsge
from fftsge.fourier import _threads
from fftsge.solver import Divergence, Dyad, Strain, Traction
from fftsge.solver._bloch import BlochOperator
from fftsge.solver.schemes._making import make_scheme


def box_cell(shape, spacing=(1.0, 0.7, 1.9)):
    labels = np.random.default_rng(0).integers(0, 3, shape)
    labels.flat[0] = 1
    phases = {0: fftsge.VOID, 1: fftsge.Isotropic(3, 0.3, 2), 2: fftsge.Isotropic(20, -0.1, 5)}
    return fftsge.Cell(labels, phases, spacing=spacing[: len(shape)])


CELLS = {
    "oblique 2D": lambda: case_cell(2),
    "oblique 3D": lambda: case_cell(3),
    "box 2D": lambda: box_cell((9, 37)),
    "box 3D": lambda: box_cell((13, 3, 16)),
    "squares": lambda: box_cell((9, 37), (0.3, 0.3)),
    "cubes": lambda: box_cell((13, 3, 16), (0.3, 0.3, 0.3)),
    "one thick": lambda: box_cell((8, 5, 1)),
    "one long": lambda: box_cell((1, 1, 15)),
}


def flat(scheme, field):
    return np.moveaxis(scheme.nodal(field), 0, -1).ravel()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("element", ["fe", "enhanced"])
@pytest.mark.parametrize("name", CELLS)
def test_products_match_the_assembled_matrices(name, element, threads, monkeypatch):
    monkeypatch.setattr(_threads, "_POINTS_PER_THREAD", 1)
    cell = CELLS[name]()
    scheme, reference = make_scheme(cell, element, threads), Assembled.from_cell(cell, element)
    u = scheme.embed(np.random.default_rng(1).standard_normal((cell.dim, *cell.shape)))
    expected = reference.stiffness_matrix() @ flat(scheme, u) / scheme.stiffness_unit

    energy = scheme.add_product(u, forces := scheme.zeros())
    np.testing.assert_allclose(flat(scheme, forces), expected, atol=1e-12 * abs(expected).max())
    assert energy == pytest.approx(expected @ flat(scheme, u), rel=1e-12)

    scheme.add_inertia(u, inertia := scheme.zeros(), 3.0)
    expected = 3 * reference.mass_matrix() @ flat(scheme, u) / cell.density.mean()
    np.testing.assert_allclose(flat(scheme, inertia), expected, atol=1e-12 * abs(expected).max())


@pytest.mark.parametrize("dim", [2, 3])
def test_dyads_and_tractions_give_the_bloch_stiffness(dim):
    cell, k = case_cell(dim), np.array([0.3, -1.1, 0.7][:dim])
    scheme = make_scheme(cell, "fe", 1)
    real, imaginary = map(scheme.embed, np.random.default_rng(2).standard_normal((2, dim, *cell.shape)))
    out_real, out_imaginary = scheme.zeros(), scheme.zeros()
    scheme.add_forces(Strain(real, Dyad(imaginary, -k)), Divergence(out_real, 1.0), Traction(out_imaginary, -k))
    scheme.add_forces(Strain(imaginary, Dyad(real, k)), Divergence(out_imaginary, 1.0), Traction(out_real, k))
    expected = Assembled.from_cell(cell).stiffness_matrix(k) @ (flat(scheme, real) + 1j * flat(scheme, imaginary))
    found = (flat(scheme, out_real) + 1j * flat(scheme, out_imaginary)) * scheme.stiffness_unit
    np.testing.assert_allclose(found, expected, atol=1e-12 * abs(expected).max())


@pytest.mark.parametrize("element", ["fe", "enhanced"])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_patch_test(dim, element):
    """Open voxels of one material under a linear displacement: exact energy, and no force on an inner node."""
    random, case = np.random.default_rng(3), case_cell(dim)
    material = next(each for each in case.phases.values() if isinstance(each, fftsge.Anisotropic))
    cell = fftsge.Cell(np.ones((4,) * dim, int), {1: material}, lattice=case.lattice)
    scheme, gradient = make_scheme(cell, element, 1), random.standard_normal((dim, dim))
    points = np.tensordot(scheme.grid.steps, np.indices((5,) * dim), (0, 0))
    scheme.layout.padded(u := scheme.zeros())[...] = np.tensordot(gradient, points, 1)
    energy = scheme.add_open_product(u, forces := scheme.zeros()) * scheme.stiffness_unit
    assert energy == pytest.approx(np.einsum("ij,ijkl,kl", gradient, full_tensor(cell.stiffness[(0,) * dim]), gradient))
    assert abs(scheme.layout.padded(forces)[:, *[slice(1, -1)] * dim]).max() < 1e-14 * abs(forces).max()


@pytest.mark.parametrize("element", ["fe", "enhanced"])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_green_operator_inverts_a_uniform_cell(dim, element):
    case = case_cell(dim)
    material = next(each for each in case.phases.values() if isinstance(each, fftsge.Anisotropic))
    cell = fftsge.Cell(np.ones((5, 6, 4)[:dim], int), {1: material}, lattice=case.lattice)
    operator = BlochOperator(make_scheme(cell, element, 1))
    operator.set_wavevector(np.array([0.4, -2.0, 9.0][:dim]))
    rows = np.random.default_rng(0).standard_normal((3, 1, 2 * operator.unknowns)).view(complex)
    operator.multiply(rows)
    np.testing.assert_allclose(operator.corrections(rows[1] + 2 * rows[2], 2.0), rows[0], atol=1e-4)
