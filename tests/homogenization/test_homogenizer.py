"""A sequence of cells."""

import gc
import pickle
import tracemalloc

import numba.core.event
import numpy as np
import pytest
from designs import grey_cell, smooth_noise

import fftsge
from fftsge.fourier import _plans


def design(shift=0.0, shape=(32, 32)):
    return grey_cell(smooth_noise(shape, 2) + shift * smooth_noise(shape, 2, seed=1))


def test_a_small_change_starts_warm_and_earlier_results_stay():
    solve, weights = fftsge.Homogenizer(weight="mass", fields=True), np.ones((2,) * 6)
    first = solve(design())
    before, gradient = first.to_dict(), first.gradient(C2=weights).young
    second, cold = solve(design(1e-3)), fftsge.homogenize(design(1e-3), weight="mass")
    assert second.iterations < 0.7 * cold.iterations
    np.testing.assert_allclose(second.C2, cold.C2, atol=1e-4 * abs(cold.C2).max())
    assert solve(design(1e-3)).iterations < 0.1 * cold.iterations
    assert first.to_dict() == before
    np.testing.assert_array_equal(first.gradient(C2=weights).young, gradient)
    np.testing.assert_allclose(first.fields.chi1, fftsge.homogenize(design(), weight="mass", fields=True).fields.chi1)


@pytest.mark.parametrize("scheme", ["fe", "spectral"])
def test_any_cell_may_follow_any_other(scheme):
    random, solve = np.random.default_rng(0), fftsge.Homogenizer(scheme=scheme, tol=1e-10)
    young, holed = random.uniform(1, 9, (2, 6, 5))
    holed[2:4, 2] = scheme == "spectral"
    cells = [
        fftsge.Cell.from_fields(young=young, poisson=0.3, density=young),
        fftsge.Cell.from_fields(young=holed * 1e9, poisson=0.1, density=3, lattice=[[2, 0], [1, 3]]),
        fftsge.Cell.from_fields(young=np.ones((6, 5)), poisson=0.3, density=young),
        fftsge.Cell.from_fields(young=young, poisson=0.3).mirrored(),
        fftsge.Cell.from_fields(young=young**2, poisson=0.3).mirrored(),
        fftsge.Cell.from_fields(young=young.T, poisson=0.3),
    ]
    for cell in cells:
        expected = fftsge.homogenize(cell, scheme=scheme, tol=1e-10)
        np.testing.assert_allclose(solve(cell).C2, expected.C2, rtol=0, atol=1e-9 * expected.C0.max())


def test_a_failed_call_does_not_spoil_the_next():
    solve, easy = fftsge.Homogenizer(order=1, max_iterations=7), grey_cell(0.01 * smooth_noise((32, 32), 2))
    first = solve(easy)
    with pytest.raises(fftsge.ConvergenceError):
        solve(design())
    np.testing.assert_allclose(solve(easy).C0, first.C0, atol=1e-10)


def test_nothing_is_compiled_planned_or_leaked_after_the_first_call(monkeypatch, capfd):
    solve, weights = fftsge.Homogenizer(order=1), np.ones((2,) * 4)
    solve(grey_cell(np.zeros((12, 12)))).gradient(C0=weights)  # uniform, so it does not even iterate
    monkeypatch.setattr(_plans.Plan, "__init__", None)
    arrays, used = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain), []
    tracemalloc.start()
    with numba.core.event.install_recorder("numba:compiler_lock") as compiled:
        for _ in range(3):
            for shift in (0.1, -0.1, 0.2):
                solve(design(shift, (12, 12))).gradient(C0=weights)
            gc.collect()
            used.append(sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces))
    tracemalloc.stop()
    assert not compiled.buffer and tuple(capfd.readouterr()) == ("", "")
    assert solve._last[0].solver.uses_multigrid
    assert 0 < used[2] <= used[1]


def test_each_kind_of_warning_comes_once():
    solve = fftsge.Homogenizer()
    with pytest.warns(fftsge.ModelWarning) as caught:
        solve(design(0.0, (12, 12)))
        solve(design(0.1, (12, 12)))
        last = solve(design(0.2, (12, 12)))
    assert [str(warning.message)[:14] for warning in caught] == ["A nearly empty", "The voxels are"]
    assert len(last.warnings) == 2


def test_a_homogenizer_and_its_results_pickle():
    solve = fftsge.Homogenizer(order=1, tol=1e-8)
    result = solve(design())
    assert pickle.loads(pickle.dumps(solve))(design()).iterations == result.iterations
    weights = np.ones((2,) * 4)
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(copy.gradient(C0=weights).young, result.gradient(C0=weights).young)
