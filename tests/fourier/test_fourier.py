"""The grid, the transforms and the threads."""

import numpy as np
import pytest
from assembled import case_cell, load_case

import fftsge
from fftsge.fourier import _plans, _threads, _transforms
from fftsge.fourier._grid import Grid


@pytest.fixture(params=["fftw", "scipy"])
def backend(request):
    fftsge.fourier.set_backend(request.param)
    yield
    fftsge.fourier.set_backend(None)


@pytest.mark.parametrize("shape", [(6, 5), (1, 7), (3, 4, 2), (5, 3, 1)])
def test_transforms_match_numpy_and_leave_their_input(shape, backend):
    field = np.random.default_rng(0).standard_normal((3, *shape))
    axes = range(1, field.ndim)
    half = _transforms.rfftn(field)
    np.testing.assert_allclose(_transforms.irfftn(half, shape), field, atol=1e-13)
    np.testing.assert_allclose(half, np.fft.rfftn(field, axes=axes), atol=1e-13)
    np.testing.assert_allclose(_transforms.fftn(field), np.fft.fftn(field, axes=axes), atol=1e-13)
    np.testing.assert_allclose(_transforms.ifftn(field), np.fft.ifftn(field, axes=axes), atol=1e-13)


def test_the_solver_runs_on_either_backend(backend):
    np.testing.assert_allclose(fftsge.homogenize(case_cell(3), order=1).C0, load_case(3)["solid"]["C0"], atol=1e-9)


def test_a_plane_wave_lands_on_its_wavevector():
    grid = Grid((6, 5), [[2, 0.3], [-0.5, 1]])
    wave = np.exp(1j * grid.points @ grid.wavevectors(half=False)[4, 1])
    assert abs(np.fft.fftn(wave)[4, 1]) == pytest.approx(grid.size)
    assert np.argwhere(grid.nyquist()).tolist() == [[3, 0], [3, 1], [3, 2]]


@pytest.mark.parametrize("content", [None, b"(not wisdom"])
def test_measured_plans_are_remembered_even_after_damage(content, tmp_path, monkeypatch):
    monkeypatch.setenv("FFTSGE_CACHE", str(tmp_path))
    if content:
        _plans._wisdom_file().write_bytes(content)
    _plans._fftw.cache_clear()
    _plans._fftw().forget_wisdom()
    _plans.Plan(*(_plans.aligned_zeros([24], np.complex64) for _ in range(2)), [0], inverse=False, measure=True)
    assert "fftwf_codelet" in _plans._wisdom_file().read_text()


def test_thread_counts(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert [_threads.thread_count(None), _threads.thread_count(4, 10**6), _threads.thread_count(4, 100)] == [1, 4, 1]


@pytest.mark.parametrize("mirrored", [False, True])
def test_threads_change_no_result(mirrored, monkeypatch):
    monkeypatch.setattr(_threads, "_POINTS_PER_THREAD", 1)
    monkeypatch.setattr("fftsge.solver.preconditioners.green._bases._CACHED_FLOATS", 500)
    young, density = np.random.default_rng(0).uniform(1, 9, (2, 17, 6, 9))
    cell = fftsge.Cell.from_fields(young=young, poisson=0.3, density=density)
    one, three = (fftsge.homogenize(cell.mirrored() if mirrored else cell, threads=count) for count in (1, 3))
    assert one.iterations == three.iterations
    np.testing.assert_allclose(three.C2, one.C2, rtol=0, atol=1e-10)
