"""fftsge inside the user's own pools, after the parent has solved with threads."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sweep_cells import across_layers, laminate, threaded_solve

from fftsge import Homogenizer, InputError, sweep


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


def test_threads_may_share_a_homogenizer():
    solve, moduli = Homogenizer(tol=1e-10), range(2, 10)

    def stiffness_and_slope(young):
        result = solve(laminate(young))
        return result.voigt[0, 0], result.gradient(C0=np.eye(16)[0].reshape(2, 2, 2, 2)).young[:4].sum()

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(stiffness_and_slope, moduli, timeout=120))
    np.testing.assert_allclose(found, [(across_layers(young), 2 / (1 + young) ** 2) for young in moduli], rtol=1e-8)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_fork_while_another_thread_solves(in_parent):
    solve, finished = Homogenizer(order=1, threads=2), threading.Event()

    def keep_solving():
        while not finished.is_set():
            solve(laminate(2).tiled((40, 80)))
            solve(laminate(2).tiled((1, 3)))

    def in_child():
        assert solve(laminate(3)).voigt[0, 0] == pytest.approx(across_layers(3))

    solve(laminate(2))
    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(keep_solving)
        try:
            for _ in range(3):
                child = multiprocessing.get_context("fork").Process(target=in_child)
                child.start()
                child.join(30)
                exit_code = child.exitcode
                child.kill()
                assert exit_code == 0
        finally:
            finished.set()
        busy.result()
