import os
import threading

import numpy as np
import pytest
from sweep_cells import assert_laminates, calls_in, kill_driver_and_resume, laminate, logged

import fftsge
from fftsge import InputError, sweep

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the tests send POSIX signals")


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module")
def client():
    # With no failure allowed, Dask gives up on every task of a dead worker, guilty or not.
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_only_the_driver_writes_and_resumes(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they were, so that the relative path means nothing to them
    build = logged(tmp_path / "log")
    assert_laminates(sweep(build, {"young": [2, 3, 4]}, store="runs", client=client))
    grown = sweep(build, {"young": range(2, 8)}, store="runs", client=client.scheduler.address)
    assert_laminates(grown)
    built, processes = zip(*calls_in(tmp_path / "log"), strict=True)
    assert sorted(built) == list(range(2, 8)) and len(set(processes) - {os.getpid()}) == 2
    assert len(list(tmp_path.glob("runs/results/*.h5"))) == 6
    with pytest.raises(ValueError, match="No global client"):
        distributed.get_client()


def test_workers_skip_stored_cells_and_repair_damaged_ones(client, tmp_path):
    sweep(laminate, {"young": [2, 3]}, store=tmp_path)[0].path.write_bytes(b"")
    scan = np.arange(100_000.0)  # too large to go with each task
    points = sweep(lambda young: laminate(scan[young]), {"young": [2, 3]}, store=tmp_path, client=client.cluster)
    assert_laminates(points)
    assert [point.reused for point in points] == [False, True]


def test_default_client_is_left_alone(client, tmp_path):
    with distributed.Client(client.scheduler.address):
        sweep(logged(tmp_path / "log"), {"young": 2})
    assert calls_in(tmp_path / "log") == [(2, os.getpid())]


def test_warnings_of_workers_reach_each_sweep(client):
    def build():
        labels = (np.indices((8, 8)) < 2).any(axis=0)
        labels[4, 4] = True  # a loose island
        return fftsge.Cell(labels, {0: fftsge.VOID, 1: fftsge.Isotropic(1, 0.3)})

    for _ in range(3):  # so one of the two workers sees it twice
        with pytest.warns(fftsge.ModelWarning, match="[Rr]emoved"):
            (point,) = sweep(build, {}, client=client)
        assert point.result.removed_fraction == 1 / 64


def random_cell(shape):
    young, density = np.random.default_rng(0).uniform(1, 5, (2, *shape))
    young[(1,) * len(shape)] = 0
    return fftsge.Cell.from_fields(young=young, poisson=0.3, density=density)


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        (random_cell((12, 10)), {"route": "direct"}),
        (random_cell((6, 5, 4)), {}),
        (random_cell((5, 4)).mirrored(), {"weight": "mass"}),
    ],
    ids=["direct", "3D", "mirrored"],
)
def test_problems_of_one_cell_spread_over_the_workers(client, cell, options):
    with distributed.get_task_stream(client) as stream:
        spread = fftsge.homogenize(cell, tol=1e-10, fields=True, client=client.scheduler.address, **options)
    alone = fftsge.homogenize(cell, tol=1e-10, fields=True, **options)
    for name in ("C0", "C1", "C2", "B1", "B2", "beta2"):
        np.testing.assert_allclose(getattr(spread, name), getattr(alone, name), atol=1e-9)
    np.testing.assert_allclose(spread.fields.chi2[cell.solid], alone.fields.chi2[cell.solid], atol=1e-8)
    assert len(stream.data) >= len(alone.problems) and len({task["worker"] for task in stream.data}) == 2


def test_problem_that_fails_on_a_worker_raises_in_the_caller(client):
    with pytest.raises(fftsge.ConvergenceError):
        fftsge.homogenize(random_cell((12, 10)), max_iterations=2, client=client)


def test_killed_driver_resumes(client, tmp_path):
    kill_driver_and_resume(tmp_path, client.scheduler.address, after_kill=lambda: None)


def test_dead_workers_fail_only_the_point_that_always_kills(client, tmp_path):
    build = logged(tmp_path / "log", dies_once=[4], dies_always=[7])
    points = sweep(build, {"young": range(2, 9)}, store=tmp_path / "store", client=client, order=1)
    assert [point.parameters["young"] for point in points.failed] == [7]
    assert points[5].error.startswith("WorkerDied")
    assert_laminates(points[:5] + points[6:])
    resumed = sweep(laminate, {"young": range(2, 9)}, store=tmp_path / "store", order=1)
    assert [point.parameters["young"] for point in resumed if not point.reused] == [7]


def test_closed_cluster_ends_the_sweep():
    with local_cluster(0) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        closing = threading.Timer(0.5, cluster.close)
        closing.start()
        with pytest.raises(fftsge.Error, match="closed or cancelled"):
            sweep(laminate, {"young": [2, 3]}, client=client)
        closing.join()
    with pytest.raises(InputError, match="running Dask client"):
        sweep(laminate, {"young": 2}, client=client)
