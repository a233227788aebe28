import numpy as np
import pytest

import fftsge
from fftsge.solver import make_scheme


@pytest.mark.parametrize("is_isotropic", [True, False])
@pytest.mark.parametrize(
    ("shape", "threads"),
    [((5, 8), 1), ((1, 3), 1), ((4, 1, 2), 1), ((7, 6, 10), 1), ((3, 202, 4), 1), ((302, 275), 2), ((45, 42, 44), 2)],
)
def test_the_product_is_that_of_whole_transforms(shape, threads, is_isotropic):
    random, dim = np.random.default_rng(0), len(shape)
    pairs = [(0, 0), (1, 1), (0, 1)] if dim == 2 else [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
    roots = random.uniform(-1, 1, (2, len(pairs), len(pairs))) + 3 * np.eye(len(pairs))
    phases = [fftsge.Isotropic(1, 0.3), fftsge.Isotropic(7, 0.1)]
    phases = phases if is_isotropic else [fftsge.Anisotropic(root @ root.T) for root in roots]
    lattice = np.eye(dim) + random.uniform(0, 0.3, (dim, dim))
    cell = fftsge.Cell(random.integers(0, 2, shape), dict(enumerate(phases)), lattice=lattice)
    scheme, u = make_scheme(cell, "spectral", threads), random.standard_normal((dim, *shape))

    axes, numbers = range(1, dim + 1), np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    kept = np.all([2 * abs(m) < n - 0.5 for m, n in zip(numbers, shape, strict=True)], axis=0)
    slopes = 2j * np.pi * np.tensordot(np.linalg.inv(lattice / cell.length), numbers, 1) * kept
    gradient = np.fft.ifftn(np.fft.fftn(u, axes=axes)[:, None] * slopes, axes=range(2, dim + 2)).real
    strain = np.array([gradient[i, j] + (i != j) * gradient[j, i] for i, j in pairs])
    stress = np.einsum("...ab,b...->a...", np.asarray(cell.stiffness) / scheme.stiffness_unit, strain)
    exact = np.zeros(u.shape, complex)
    for entry, (i, j) in zip(np.fft.fftn(stress, axes=axes), pairs, strict=True):
        for p, q in {(i, j), (j, i)}:
            exact[p] -= entry * slopes[q] / np.prod(shape)
    exact = np.fft.ifftn(exact, axes=axes).real

    forces = scheme.zeros()
    for _ in range(2):
        assert scheme.add_product(scheme.embed(u), forces) == pytest.approx(np.sum(u * exact), rel=1e-11, abs=1e-20)
    np.testing.assert_allclose(scheme.nodal(forces), 2 * exact, atol=1e-11 * abs(exact).max() + 1e-14)
