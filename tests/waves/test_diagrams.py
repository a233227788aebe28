"""Many wavevectors in one call, most of which are solved by projection."""

import numpy as np
import pytest
from assembled import Assembled, case_cell

from fftsge import Cell, Isotropic, ModelWarning, bloch_frequencies, generators
from fftsge.solver import BlochOperator, make_scheme
from fftsge.waves import brillouin_path
from fftsge.waves.bloch import _bands, _modes

pytestmark = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")

SOFT = Isotropic(young=1, poisson=0.3, density=1)


def resonator(count):
    radii = np.linalg.norm((np.indices((count, count)) + 0.5) / count - 0.5, axis=0)
    materials = Isotropic(4.35e9, 0.37, 1180), Isotropic(1.2e5, 0.45, 1300), Isotropic(41e9, 0.37, 11600)
    return Cell((radii < 0.4) * 1 + (radii < 0.28), dict(enumerate(materials)), spacing=0.02 / count)


def fibres(count):
    """Stiff layers, whose bands plunge through those of the matrix where the phase along them passes 0."""
    return Cell((np.indices((count, count))[1] % 6 == 0) * 1, {0: SOFT, 1: Isotropic(3e3, 0.3, 1)})


CELLS = {
    "square": lambda: Cell(np.zeros((10, 10), int), {0: SOFT}),
    "oblong": lambda: Cell(np.zeros((16, 5), int), {0: SOFT}),
    "cube": lambda: Cell(np.zeros((4, 4, 4), int), {0: SOFT}),
    "resonator": lambda: resonator(10),
    "fibres": lambda: fibres(12),
    "honeycomb": lambda: generators.d6(15),
    "struts": lambda: generators.strut_lattice(4, topology="cubic", radius=0.25),
    "oblique": lambda: case_cell(2),
}


def wavevectors(cell, kind):
    reciprocal, random = 2 * np.pi * np.linalg.inv(cell.lattice).T, np.random.default_rng(0)
    if kind == "grid":
        count = 7 if cell.dim == 2 else 4
        return np.indices((count,) * cell.dim).reshape(cell.dim, -1).T / count @ reciprocal
    if kind == "line":  # through several zones, and past the centre of none
        return np.linspace([-0.8, 0.13, 0.2][: cell.dim], [0.7, 0.31, 0.2][: cell.dim], 50) @ reciprocal
    k = brillouin_path(cell.lattice, 50).k
    return k if kind == "path" else random.permutation(np.vstack([k, -k[:5], k[5:10] + 2 * reciprocal[0]]))


def assert_matches_dense(cell, k, bands, tol):
    dense = Assembled.from_cell(cell, "enhanced")
    exact = np.array([dense.bloch_frequencies(one, bands) for one in k]) ** 2
    found = bloch_frequencies(cell, k, bands, scheme="enhanced", tol=tol) ** 2
    np.testing.assert_allclose(found, exact, rtol=max(100 * tol**2, 1e-8), atol=1e-8 * exact.max())


@pytest.mark.parametrize(("kind", "bands"), [("path", 6), ("shuffled", 3), ("line", 4), ("grid", 5)])
@pytest.mark.parametrize("name", CELLS)
def test_no_band_is_missed(name, kind, bands):
    cell = CELLS[name]()
    assert_matches_dense(cell, wavevectors(cell, kind), bands, 1e-3)


@pytest.mark.parametrize("name", ["honeycomb", "cube"])
def test_a_tight_tolerance(name):
    cell = CELLS[name]()
    assert_matches_dense(cell, wavevectors(cell, "path"), 6, 1e-6)


def test_a_band_that_the_basis_puts_far_too_high_is_found():
    x, y, _ = np.indices((4, 4, 3))
    cell = Cell(((x - y) % 4 < 2) * 1, {0: Isotropic(1, 0.45, 1), 1: Isotropic(393, 0.3, 0.125)}, spacing=[1, 1, 2])
    turns = np.linspace([0.5, 0.5, 0.4], [0.5, -0.5, 0.4], 30)
    assert_matches_dense(cell, 2 * np.pi * turns @ np.linalg.inv(cell.lattice).T, 7, 1e-2)


def test_without_spare_memory_there_is_no_basis_and_the_same_bands(monkeypatch):
    monkeypatch.setattr(_bands, "_spare_memory", lambda needed: 0)
    cell = CELLS["square"]()
    assert_matches_dense(cell, wavevectors(cell, "path"), 3, 1e-3)


@pytest.mark.parametrize("scheme", ["fe", "spectral"])
@pytest.mark.parametrize("shape", [(1, 4), (3, 2, 5)])
def test_the_samples_give_the_matrices_of_any_wavevector(shape, scheme):
    random = np.random.default_rng(0)
    lattice = np.eye(len(shape)) + random.uniform(0, 0.3, (len(shape),) * 2)
    cell = Cell.from_fields(young=random.uniform(1, 9, shape), poisson=0.3, density=1, lattice=lattice)
    pencil, phases = BlochOperator(make_scheme(cell, scheme, 1)), random.uniform(-3, 3, len(shape))
    rows = np.tile(random.standard_normal(pencil.unknowns) + 0j, (len(pencil.samples) + 1, 3, 1, 1))
    for each, products in zip([phases, *pencil.samples], rows, strict=True):
        pencil.set_phases(each)
        pencil.multiply(products)
    even, odd = pencil.sample_weights(phases)
    np.testing.assert_allclose(rows[1:].T.real @ even + 1j * rows[1:].T.imag @ odd, rows[0].T, atol=1e-12)


def test_a_spectral_diagram_is_that_of_single_solves():
    cell = generators.inclusions(10)
    k = brillouin_path(cell.lattice, 40).k
    singles = [bloch_frequencies(cell, one, 4, scheme="spectral") for one in k[::3]]
    np.testing.assert_allclose(bloch_frequencies(cell, k, 4, scheme="spectral", tol=1e-4)[::3], singles, rtol=1e-6)


def test_most_of_a_path_takes_no_iteration_and_all_of_it_is_counted(monkeypatch):
    cell, calls, iterated, solve = generators.inclusions(16), [], [], _modes.lowest_modes

    def counted(*arguments):
        iterated.append((modes := solve(*arguments)).iterations > 0)
        return modes

    monkeypatch.setattr(_modes, "lowest_modes", counted)
    bloch_frequencies(cell, brillouin_path(cell.lattice, 90).k, tol=1e-3, progress=lambda *call: calls.append(call))
    assert sum(iterated) < 30
    assert calls == [(done, 90) for done in range(1, 91)]


def test_a_diagram_warns_once_and_at_the_caller():
    cell = Cell(np.zeros((3, 3), int), {0: SOFT})
    with pytest.warns(ModelWarning, match="finer image") as caught:
        bloch_frequencies(cell, brillouin_path(cell.lattice, 30).k, 3, scheme="enhanced")
    assert [warning.filename for warning in caught] == [__file__]
