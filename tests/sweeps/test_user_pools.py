"""fftsge inside the user's own pools, after the parent has solved with threads."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sweep_cells import across_layers, laminate, threaded_solve

from fftsge import InputError, sweep


@pytest.fixture(scope="module")
def in_parent():
    return [threaded_solve(young) for young in (2, 3, 4)]


def test_thread_pool(in_parent):
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_allclose(list(pool.map(threaded_solve, (2, 3, 4), timeout=120)), in_parent, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "method", [name for name in ("fork", "spawn") if name in multiprocessing.get_all_start_methods()]
)
def test_process_pool(in_parent, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        np.testing.assert_allclose(pool.apply_async(threaded_solve, (3,)).get(120), in_parent[1], atol=1e-9)
        (point,) = pool.apply_async(sweep, (laminate, {"young": 3})).get(120)
        assert point.result.voigt[0, 0] == pytest.approx(across_layers(3))
        with pytest.raises(InputError, match="Leave out workers="):
            pool.apply_async(sweep, (laminate, {"young": 3}), {"workers": 2}).get(120)
