import importlib
import os
import pickle
import sys
import threading

import psutil
import pytest
from sweep_cells import assert_laminates, calls_in, kill_driver_and_resume, laminate, logged, wait_until

from fftsge import InputError, sweep
from fftsge.sweeps._packing import Packer

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the tests send POSIX signals")


def has_ended(process):
    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_workers_outlive_deaths_and_failures(tmp_path):
    log, grid = tmp_path / "log", {"young": [2, 3, 4, -1, 5, 6]}
    points = sweep(logged(log, dies_once=[3], dies_always=[4]), grid, store=tmp_path / "store", workers=2, order=1)
    assert_laminates(points[:2] + points[4:])
    assert points[2].error.startswith("WorkerDied") and points[3].error.startswith("InputError")
    assert points[0].result.options["threads"] == 1
    built, processes = zip(*calls_in(log), strict=True)
    assert sorted(built) == [-1, 2, 3, 3, 4, 4, 4, 5, 6]
    assert os.getpid() not in processes and all(map(has_ended, processes))

    resumed = sweep(laminate, grid, store=tmp_path / "store", order=1)
    assert [point.reused for point in resumed] == [True, True, False, False, True, True]


def test_killed_script_leaves_no_worker_and_resumes(tmp_path):
    def workers_end():
        wait_until(lambda: all(has_ended(process) for _, process in calls_in(tmp_path / "log")))

    kill_driver_and_resume(tmp_path, after_kill=workers_end)


def test_function_that_cannot_travel_is_refused_at_once():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"Cannot send the build function.*inside build"):
        sweep(lambda young: lock and laminate(young), {"young": 2}, workers=2)


def test_library_outside_this_python_travels_by_name(tmp_path, monkeypatch):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages" / "mesher.py").write_text("def size(): return 3\n")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    library = importlib.import_module("mesher")
    assert pickle.loads(Packer().pack(library.size, "a function")) is library.size
    del sys.modules["mesher"]


def test_own_module_travels_with_the_function(tmp_path, monkeypatch):
    (tmp_path / "my_cells.py").write_text("FACTOR = 3\ndef scaled(x): return FACTOR * x\n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        module = importlib.import_module("my_cells")
        packed = Packer().pack(lambda x: module.scaled(x), "a function")
    del sys.modules["my_cells"]
    assert pickle.loads(packed)(2) == 6
