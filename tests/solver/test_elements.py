"""The vector kernels against the assembled matrices."""

import numpy as np
import pytest
from assembled import Assembled, case_cell

import fftsge
from fftsge.fourier import _threads
from fftsge.solver._scheme import Strain, make_scheme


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
@pytest.mark.parametrize("name", CELLS)
def test_products_match_the_assembled_matrices(name, threads, monkeypatch):
    monkeypatch.setattr(_threads, "_POINTS_PER_THREAD", 1)
    cell = CELLS[name]()
    scheme, reference = make_scheme(cell, "fe", threads), Assembled.from_cell(cell)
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
    scheme.add_forces(Strain(real, (imaginary, -k)), (out_real, 1.0), (out_imaginary, -k))
    scheme.add_forces(Strain(imaginary, (real, k)), (out_imaginary, 1.0), (out_real, k))
    expected = Assembled.from_cell(cell).stiffness_matrix(k) @ (flat(scheme, real) + 1j * flat(scheme, imaginary))
    found = (flat(scheme, out_real) + 1j * flat(scheme, out_imaginary)) * scheme.stiffness_unit
    np.testing.assert_allclose(found, expected, atol=1e-12 * abs(expected).max())
