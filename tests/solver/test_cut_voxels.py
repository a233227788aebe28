import numpy as np
import pytest
from cut_reference import bonded_law, gram, part_law
from hypothesis import given, settings
from hypothesis import strategies as st

from fftsge import VOID, Anisotropic, Cell, Isotropic
from fftsge.solver import Divergence, Strain, make_scheme
from fftsge.solver.schemes.cut._law import Bonded, Part
from fftsge.solver.schemes.cut._voxels import Shapes

SOFT, STIFF = Isotropic(1, 0.3, 1), Isotropic(40, 0.1, 3)


def random_voigt(random, dim):
    root = random.normal(size=(dim * (dim + 1) // 2,) * 2)
    return root @ root.T + np.eye(len(root))


def matrix_of(law, dim):
    size = dim * (dim + 1) // 2 << dim
    return np.array([law(unit.reshape(-1, 2**dim, 1)).ravel() for unit in np.eye(size)])


@pytest.mark.parametrize("dim", [2, 3])
def test_the_laws_equal_the_condensed_modes_of_their_definition(dim):
    random = np.random.default_rng(dim)
    shapes, normal = Shapes.of(np.eye(dim) + 0.3 * random.normal(size=(dim, dim))), random.normal(size=dim)
    ticks, weights = np.polynomial.legendre.leggauss(12)
    points = ticks[np.indices((12,) * dim).reshape(dim, -1).T]
    weights = (weights / 2)[np.indices((12,) * dim).reshape(dim, -1).T].prod(axis=1)
    grams = [gram(points, weights * side) for side in (points @ normal < 0.3, points @ normal >= 0.3)]
    voigts, empty = [random_voigt(random, dim), 5 * random_voigt(random, dim)], 1 - grams[0][0, 0]
    alone = Part(grams[0][None], voigts[0], shapes.along_edges, np.array([empty]))
    expected = part_law(grams[0], voigts[0], shapes.slopes, 0.01 * empty)
    assert matrix_of(alone, dim) == pytest.approx(expected, abs=1e-5)
    parts = [Part(W[None], C, shapes.along_edges, np.zeros(1)) for W, C in zip(grams, voigts, strict=True)]
    bonded = Bonded(parts, [W[None] for W in grams], normal[None], np.zeros_like(expected))
    expected = bonded_law(grams, voigts, shapes.slopes, normal)
    assert matrix_of(bonded, dim) == pytest.approx(expected, abs=1e-3)


def blob(dim, outside, shape=6, lattice=None, material=STIFF):
    lattice = np.eye(dim) if lattice is None else lattice

    def level(points):
        return np.cos(2 * np.pi * (points @ np.linalg.inv(lattice) - [0.13, 0.21, 0.34][:dim])).sum(axis=-1) - 0.4

    return Cell.from_level_set(level, (shape,) * dim, material, outside, lattice=lattice)


@pytest.mark.parametrize("outside", [VOID, SOFT])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_kept_matrices_give_the_product_of_the_integrals(dim, outside):
    random = np.random.default_rng(0)
    cell = blob(dim, outside, 6, np.eye(dim) + np.eye(dim, k=1) / 3, Anisotropic(random_voigt(random, dim), 2))
    scheme = make_scheme(cell, "auto", 1)
    field, fast, plain = scheme.embed(random.normal(size=(dim, *cell.shape))), scheme.zeros(), scheme.zeros()
    energy = scheme.add_product(field, fast)
    scheme.add_forces(Strain(field), Divergence(plain, 1.0))
    assert scheme.nodal(fast) == pytest.approx(scheme.nodal(plain), abs=1e-9 * abs(plain).max())
    assert energy == pytest.approx(scheme.strain_energy(Strain(field)))
    matrices = scheme.cut_matrices(np.arange(cell.cut_voxels))
    assert scheme.cut_blocks() == pytest.approx(np.einsum("vcpcq->vcpq", matrices))
    assert energy <= np.sum(scheme.nodal(scheme.nodal_bounds()) * scheme.nodal(field) ** 2)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 3), st.integers(0, 999), st.sampled_from([VOID, SOFT]))
def test_a_cut_voxel_moves_freely_only_as_a_rigid_body(dim, seed, outside):
    random = np.random.default_rng(seed)
    normal, through = random.normal(size=dim), random.uniform(0.2, 0.8, dim)
    cell = Cell.from_level_set(lambda points: (points - through) @ normal, (1,) * dim, STIFF, outside)
    values = np.linalg.eigvalsh(make_scheme(cell, "auto", 1).cut_matrices(np.arange(1)).reshape(dim << dim, -1))
    rigid = dim * (dim + 1) // 2
    assert abs(values[:rigid]).max() < 1e-10 * values[-1] and values[rigid] > 1e-6 * values[-1]


def test_threads_give_the_same_product(monkeypatch):
    monkeypatch.setattr("fftsge.solver.schemes._scheme.thread_count", lambda threads, size: threads)
    cell, products = blob(3, VOID, 16), []
    for threads in (1, 2):
        scheme = make_scheme(cell, "auto", threads)
        scheme.add_product(scheme.embed(np.random.default_rng(0).normal(size=(3, *cell.shape))), out := scheme.zeros())
        products.append(out)
    assert len(scheme._spans_for(2)) == 2 and products[1] == pytest.approx(products[0], abs=1e-13)
