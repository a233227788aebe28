import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

import fftsge
from fftsge.output import Snapshot, read_snapshots, write_snapshots


def linear_states(box, times):
    return (Snapshot(time, time * box.points, -box.points, time**2) for time in times)


@pytest.fixture
def box():
    return fftsge.Box(shape=(3, 2), lattice=[[3, 0], [1, 4]])


@pytest.mark.parametrize("shape", [(6, 5), (4, 1, 3)])
def test_a_transient_comes_back_unchanged(tmp_path, results, shape):
    result = results(f"{len(shape)}D")
    box = fftsge.Box(shape=shape, size=0.1 * np.array(shape))
    start = np.sin(2 * np.pi * box.points[..., ::-1] / (0.1 * np.array(shape[::-1])))
    states = list(fftsge.propagate(result.model(), box, [0, 1e-6, 3e-6], displacement=start))
    write_snapshots(box, iter(states), tmp_path / "run.vtkhdf", units=result.metadata["units"])
    stored = read_snapshots(tmp_path / "run.vtkhdf")
    assert stored.units == result.metadata["units"]
    np.testing.assert_array_equal(stored.box.points, box.points)
    for found, state in zip([*stored, stored[-1], *stored[1:]], [*states, states[-1], *states[1:]], strict=True):
        assert (found.time, found.energy) == (state.time, state.energy)
        np.testing.assert_array_equal(found.displacement, state.displacement)
        np.testing.assert_array_equal(found.velocity, state.velocity)


def test_version_1_file_still_loads(box):
    stored = read_snapshots(Path(__file__).parent / "formats" / "snapshots-1.vtkhdf")
    assert (stored.times.tolist(), stored.energies.tolist(), stored.units) == ([0, 2], [0, 4], {"length": "mm"})
    np.testing.assert_array_equal(stored[1].displacement, 2 * box.points)
    np.testing.assert_array_equal(stored[1].velocity, -box.points)


def test_memory_does_not_grow_with_the_number_of_states(tmp_path):
    box = fftsge.Box(shape=(64, 64), size=(1, 1))
    tracemalloc.start()
    write_snapshots(box, linear_states(box, range(40)), tmp_path / "run.vtkhdf")
    count = sum(1 for _ in read_snapshots(tmp_path / "run.vtkhdf"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 40
    assert peak < 20 * box.points.nbytes


def test_a_failed_run_leaves_the_old_file(tmp_path, box):
    path = tmp_path / "run.vtkhdf"
    write_snapshots(box, linear_states(box, [5]), path)
    other = fftsge.Box(shape=(2, 3), size=(1, 1))
    with pytest.raises(fftsge.InputError, match="box that the states were computed on"):
        write_snapshots(box, [*linear_states(box, [0]), *linear_states(other, [1])], path)
    with pytest.raises(fftsge.InputError, match="at least one state"):
        write_snapshots(box, [], path)
    with pytest.raises(fftsge.InputError, match="states from propagate"):
        write_snapshots(box, [box.points], path)
    assert read_snapshots(path).times.tolist() == [5]
    assert list(tmp_path.iterdir()) == [path]


def test_bad_files(tmp_path, box):
    path = tmp_path / "run.vtkhdf"
    with pytest.raises(fftsge.InputError, match="found none"):
        read_snapshots(path)
    write_snapshots(box, linear_states(box, [0]), path)
    with h5py.File(path, "r+") as file:
        file["fftsge"].attrs["format"] = 2
    with pytest.raises(fftsge.InputError, match="Upgrade"):
        read_snapshots(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(fftsge.InputError, match="whole file"):
        read_snapshots(path)
    h5py.File(path, "w").close()
    with pytest.raises(fftsge.InputError, match="whole file"):
        read_snapshots(path)


def test_a_file_replaced_while_open_is_not_mixed_with_the_old_times(tmp_path, box):
    path = tmp_path / "run.vtkhdf"
    write_snapshots(box, linear_states(box, [1]), path)
    stored = read_snapshots(path)
    write_snapshots(box, linear_states(box, [2]), path)
    with pytest.raises(fftsge.InputError, match="has changed"):
        stored[0]


@pytest.mark.parametrize("has_old_file", [False, True])
def test_a_full_disk_ends_simulate_with_status_2_and_keeps_the_snapshots(tmp_path, results, box, has_old_file):
    resource = pytest.importorskip("resource")
    results("2D").save(tmp_path / "cell.h5")
    if has_old_file:
        write_snapshots(box, linear_states(box, [5]), tmp_path / "waves.vtkhdf")
    ran = subprocess.run(
        [sys.executable, "-m", "fftsge", "simulate", "cell.h5", "--shape", "96", "--size", "0.03", "-o", "."],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000,) * 2),
    )
    assert ran.returncode == 2 and "The first 4 snapshots" in ran.stderr, ran.stderr
    kept = read_snapshots(tmp_path / ("waves.incomplete.vtkhdf" if has_old_file else "waves.vtkhdf"))
    assert len(kept) == 4 and kept[-1].displacement.any()
    assert len(read_snapshots(tmp_path / "waves.vtkhdf")) == (1 if has_old_file else 4)
    assert not list(tmp_path.glob(".*"))
