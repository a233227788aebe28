"""What does not fit in memory is refused before it is allocated."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from fftsge import Cell, InputError, Isotropic, generators

SOLID = Isotropic(1, 0.3)
FREE = 60e6


def view(value, count, entry=()):
    return np.broadcast_to(value, (count,) * 3 + entry)


def cube(count):
    return Cell(view(np.uint8(1), count), {1: SOLID})


TOO_LARGE = {
    "bytes": lambda: cube(2000),
    "booleans": lambda: Cell(view(True, 2000), {1: SOLID}),
    "floats": lambda: Cell(view(1.0, 250), {1: SOLID}),
    "negative labels": lambda: Cell(view(np.int8(-1), 250), {-1: SOLID}),
    "young": lambda: Cell.from_fields(young=view(1.0, 150), poisson=0.3),
    "stiffness": lambda: Cell.from_fields(stiffness=view(SOLID.voigt, 50, (6, 6))),
    "one stiffness": lambda: Cell.from_fields(stiffness=SOLID.voigt, density=view(1.0, 70)),
    "a material": lambda: Isotropic(view(1.0, 2000), 0.3),
    "tiled": lambda: cube(2).tiled(1000),
    "tiled beyond a float": lambda: cube(2).tiled(1e300),
    "mirrored labels": lambda: cube(200).mirrored().labels,
    "mirrored young": lambda: cube(110).mirrored().young,
    "mirrored again": lambda: cube(200).mirrored().mirrored(),
    "stiffness image": lambda: cube(100).stiffness,
    "stiffness table": lambda: Cell.from_fields(young=view(1.0, 60), poisson=0.3).stiffness,
    "short correlation": lambda: generators.random_medium(50, dim=3, correlation=0.011),
    "d6": lambda: generators.d6(1000),
    "z3": lambda: generators.z3(1000),
    "thick struts": lambda: generators.strut_lattice(100, topology="bcc", radius=0.49),
    **{f"huge {name}": lambda make=make: make(10**200) for name, make in generators.GENERATORS.items()},
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_the_refusal_comes_before_the_memory_is_taken(name, monkeypatch):
    monkeypatch.setattr("fftsge._runtime._memory.available_memory", lambda: FREE)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="of memory, and 60 MB is free"):
            TOO_LARGE[name]()
        assert tracemalloc.get_traced_memory()[1] < FREE / 2
    finally:
        tracemalloc.stop()


def test_small_cells_never_ask_the_system(monkeypatch):
    monkeypatch.setattr("fftsge._runtime._memory.available_memory", lambda: pytest.fail("asked"))
    assert Cell.from_fields(young=view(2.0, 64), poisson=0.3).mirrored().young.mean() == 2


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_limit_of_the_process_counts(limit):
    code = f"""
import resource, numpy, fftsge
resource.setrlimit(resource.{limit}, (3 * 10**9,) * 2)
fftsge.Cell(numpy.broadcast_to(numpy.uint8(1), (1450,) * 3), {{1: fftsge.Isotropic(1, 0.3)}})
"""
    assert "InputError: A cell" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("line", "top", "limit", "none", "stat"),
    [
        ("0::/job/step", "", "memory.max", "max", "anon 30000000\nfile 60000000\nshmem 10000000"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", 2**63, "total_cache 9\ntotal_rss 40000000"),
    ],
)
def test_the_limit_of_a_batch_job_counts_with_all_its_processes(line, top, limit, none, stat, tmp_path, monkeypatch):
    (step := tmp_path / top / "job" / "step").mkdir(parents=True)
    (step / limit).write_text(f"{none}\n")
    (step.parent / limit).write_text("100000000\n")
    (step.parent / "memory.stat").write_text(f"{stat}\n")
    (tmp_path / "cgroup").write_text(f"1:cpu,cpuacct:/other\n{line}\n")
    monkeypatch.setattr("fftsge._runtime._cgroups._ROOT", tmp_path)
    monkeypatch.setattr("fftsge._runtime._cgroups._OWN_GROUPS", tmp_path / "cgroup")
    with pytest.raises(InputError, match="60 MB is free"):
        cube(400)
