import numpy as np
import pytest
from assembled import Assembled, isotropic, load_case, thresholds


@pytest.mark.parametrize("weight", ["solid", "mass"])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_reference_gives_the_recorded_tensors(dim, weight):
    case = load_case(dim)
    tensors = Assembled.from_case(case).homogenize(weight)
    for name in ("C0", "C1", "C2", "rho0", "B1", "B2", "beta2"):
        np.testing.assert_allclose(getattr(tensors, name), case[weight][name], rtol=0, atol=1e-12, err_msg=name)
    assert thresholds(tensors) == pytest.approx(case[weight]["thresholds"], abs=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_reference_gives_the_recorded_bands(dim):
    case = load_case(dim)
    bands = Assembled.from_case(case).bloch_frequencies(case["bloch"]["k"], shifted=True)
    np.testing.assert_allclose(bands, case["bloch"]["frequencies"], rtol=1e-11)


def test_the_forced_mean_of_a_uniform_cell_is_the_plane_wave():
    C, k, force = isotropic(3.0, 0.2, 2), np.array([0.3, -0.2]), np.array([1.0, 2.0])
    cell = Assembled(np.broadcast_to(C, (3, 2, *C.shape)), np.full((3, 2), 5.0), [[2.0, 0.0], [0.4, 1.0]])
    exact = np.linalg.solve(np.einsum("ijkl,j,l", C, k, k) - 0.1**2 * 5.0 * np.eye(2), force)
    np.testing.assert_allclose(cell.forced_mean(k, 0.1, force), exact, rtol=1e-11)
