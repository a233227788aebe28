import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from sweep_cells import across_layers, assert_laminates, laminate

import fftsge
from fftsge import InputError, sweep
from fftsge.sweeps import _job
from fftsge.sweeps._store import Store


@pytest.fixture
def solves(monkeypatch):
    """The cells that reach the solver."""
    cells = []
    monkeypatch.setattr(_job, "homogenize", lambda cell, **kw: cells.append(cell) or fftsge.homogenize(cell, **kw))
    return cells


def test_second_run_builds_and_solves_only_what_is_missing(tmp_path, solves):
    built = []

    def build(young, layers):
        built.append((young, layers))
        return laminate(young, layers)

    first = sweep(build, {"young": [2.0, 3.0], "layers": [1]}, store=tmp_path / "new" / "store")
    grown = sweep(build, {"layers": np.array([1, 2]), "young": np.array([2.0, 3.0])}, store=tmp_path / "new" / "store")
    assert built == [(2, 1), (3, 1), (2, 2), (3, 2)] and len(solves) == 4
    assert [point.reused for point in grown] == [True, True, False, False]
    assert_laminates(grown)
    np.testing.assert_array_equal(grown[1].result.C2, first[1].result.C2)
    np.testing.assert_array_equal(fftsge.load(grown[1].path).C2, first[1].result.C2)


def test_same_cell_is_solved_once_however_it_was_built(tmp_path, solves):
    sweep(laminate, {"young": [2, 2.0, np.float32(2)]}, store=tmp_path)
    (point,) = sweep(lambda name: laminate(2), {"name": "other"}, store=tmp_path, order=2, threads=1, tol=1e-6)
    assert len(solves) == 1 and point.reused and point.parameters == {"name": "other"}


@pytest.mark.parametrize(
    "changed",
    [{"order": 1}, {"tol": 1e-9}, {"weight": "mass"}, {"scheme": "spectral"}, {"solver": "basic"}, {"fields": True}],
    ids=str,
)
def test_changed_option_is_solved_anew_and_both_are_kept(tmp_path, solves, changed):
    for options in ({}, changed, {}, changed):
        (point,) = sweep(laminate, {"young": 3}, store=tmp_path, **options)
        assert options.items() <= point.result.options.items()
    assert len(solves) == 2 and point.reused and (point.result.fields is not None) == ("fields" in changed)


def test_changed_variable_is_never_stale(tmp_path, solves):
    setting = {}
    for setting["young"] in (2, 3, 2):
        (point,) = sweep(lambda layers: laminate(setting["young"], layers), {"layers": 3}, store=tmp_path)
        assert point.result.voigt[0, 0] == pytest.approx(across_layers(setting["young"], 3))
    assert len(solves) == 2


def test_changed_file_is_never_stale_even_if_only_one_point_reads_it(tmp_path, solves):
    file, cache = tmp_path / "young.npy", []

    def build(layers):
        if not cache:
            cache.append(np.load(file))
        return laminate(float(cache[0]), layers)

    for young in (2, 2, 3):
        np.save(file, young)
        cache.clear()
        points = sweep(build, {"layers": [1, 2] if young == 2 else [2, 1]}, store=tmp_path / "store")
        for point in points:
            assert point.result.voigt[0, 0] == pytest.approx(across_layers(young, **point.parameters))
    assert len(solves) == 4


def test_file_read_by_another_thread_is_never_stale(tmp_path):
    def build():
        reader = threading.Thread(target=lambda: found.append(float(np.load(tmp_path / "young.npy"))))
        found = []
        reader.start()
        reader.join()
        return laminate(found[0])

    for young in (2, 3):
        np.save(tmp_path / "young.npy", young)
        assert sweep(build, {}, store=tmp_path / "store")[0].result.voigt[0, 0] == pytest.approx(across_layers(young))


def test_rebuild_sees_what_the_digest_cannot(tmp_path, solves):
    flag = tmp_path / "stiffer"

    def build():
        return laminate(3 if flag.exists() else 2)

    sweep(build, {}, store=tmp_path)
    flag.touch()
    for rebuild in (True, True, False):
        assert sweep(build, {}, store=tmp_path, rebuild=rebuild)[0].result.voigt[0, 0] == pytest.approx(1.5)
    assert len(solves) == 2


def test_failed_and_interrupted_points_are_the_only_ones_run_again(tmp_path):
    built = []

    def build(young):
        built.append(young)
        if built.count(young) == 1 and young > 2:
            raise OSError("not now") if young == 3 else KeyboardInterrupt
        return laminate(young)

    with pytest.raises(KeyboardInterrupt):
        sweep(build, {"young": [2, 3, 4]}, store=tmp_path)
    assert_laminates(sweep(build, {"young": [2, 3, 4]}, store=tmp_path))
    assert built == [2, 3, 4, 3, 4]


@pytest.mark.parametrize("rebuild", [False, True])
@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "deleted"])
def test_damaged_result_is_solved_again(tmp_path, solves, damage, rebuild):
    path = sweep(laminate, {"young": [2, 3]}, store=tmp_path)[0].path
    content = path.read_bytes()
    flipped = content[:-9] + bytes([content[-9] ^ 1]) + content[-8:]
    path.write_bytes({"cut": content[:2000], "flipped": flipped}.get(damage, b""))
    if damage == "deleted":
        path.unlink()
    for _ in range(2):
        assert_laminates(sweep(laminate, {"young": [2, 3]}, store=tmp_path, rebuild=rebuild))
    assert len(solves) == 3


@pytest.mark.parametrize("content", [b"", b"\xff{", b"[]", b'{"result": "../../store.json"}'])
def test_damaged_records_cost_no_solve(tmp_path, solves, content):
    sweep(laminate, {"young": [2, 3]}, store=tmp_path)
    for record in tmp_path.rglob("*.json"):
        record.write_bytes(content)
    assert_laminates(sweep(laminate, {"young": [2, 3]}, store=tmp_path))
    assert len(solves) == 2


def test_two_sweeps_share_a_store_at_once(tmp_path, solves):
    with ThreadPoolExecutor(2) as pool:
        grids = [{"young": range(2, 10)}, {"young": range(12, 3, -1)}]
        for points in pool.map(lambda grid: sweep(laminate, grid, store=tmp_path, order=1), grids):
            assert_laminates(points)
    solves.clear()
    assert_laminates(sweep(laminate, {"young": range(2, 13)}, store=tmp_path, order=1))
    assert not solves


def test_point_stored_by_another_sweep_in_the_meantime_is_reused(tmp_path, monkeypatch):
    def solve_while_another_sweep_runs(cell, **options):
        monkeypatch.undo()
        sweep(laminate, {"young": 3}, store=tmp_path)
        return fftsge.homogenize(cell, **options)

    monkeypatch.setattr(_job, "homogenize", solve_while_another_sweep_runs)
    assert [point.reused for point in sweep(laminate, {"young": [2, 3]}, store=tmp_path)] == [False, True]


def test_newer_format_is_refused(tmp_path):
    (tmp_path / "store.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        sweep(laminate, {"young": 2}, store=tmp_path)


def test_format_1_opens(tmp_path):
    store = Store(shutil.copytree(Path(__file__).parent / "formats" / "store-1", tmp_path / "store"))
    (record,) = store.folder.glob("builds/*/*.json")
    result = store.read(store.recall(record.parent.name, record.stem))
    assert result.voigt[0, 0] == pytest.approx(across_layers(3))


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
def test_a_result_is_kept_under_the_scheme_that_ran(tmp_path):
    def build(young):
        return fftsge.generators.inclusions(8, phases={1: fftsge.Isotropic(young, 0.3, 1)})

    plain = fftsge.sweep(build, {"young": [10, 1000]}, store=tmp_path, scheme="fe")
    assert 'scheme="enhanced"' in plain.table()[1]["warnings"] and plain.table()[1]["locking"] > 0.05
    points = fftsge.sweep(build, {"young": [10, 1000]}, store=tmp_path)
    assert [point.reused for point in points] == [True, False]
    assert [row["scheme"] for row in points.table()] == ["fe", "enhanced"]
