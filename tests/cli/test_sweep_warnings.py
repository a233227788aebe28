"""The warnings of each point of a job's sweep."""

import csv
from pathlib import Path

import numpy as np
import pytest

JOB = """
image.path = "grey.npy"
phases = { 0 = { young = 1, poisson = 0 }, 1 = { young = 5, poisson = 0 } }
solver.order = 1
sweep.grid.image.threshold = [2, 9]
"""


@pytest.fixture
def job(run):
    np.save("grey.npy", np.array([0, 1, 3, 3, 1, 0]).repeat(2).reshape(6, 2))
    Path("job.toml").write_text(JOB)


def test_a_phase_that_no_voxel_has_is_named_at_its_point(run, job):
    for counts in ("2 solved, 0 reused", "0 solved, 2 reused"):
        ran = run("sweep job.toml --store runs --csv out.csv")
        header, sound, doubtful, summary = ran.out.splitlines()[:4]
        assert header.endswith("warnings") and sound.endswith("-") and "phase 1 has no effect" in doubtful
        assert summary.endswith(f"{counts}, 0 failed; 1 with warnings")
        assert ran.err.count("phase 1 has no effect") == ran.err.count("no voxel size") == 1
        with open("out.csv", encoding="utf-8") as file:
            assert [row["warnings"][:25] for row in csv.DictReader(file)] == ["", "The phase 1 has no effect"]


def test_a_downsampling_is_blamed_only_at_its_point(run):
    np.save("grey.npy", np.tile([0, 3, 3, 3], 4).repeat(8).reshape(16, 8))
    Path("job.toml").write_text(JOB.replace("threshold = [2, 9]", "downsample = [1, 4]").replace("1 = {", "3 = {"))
    run("sweep job.toml --csv out.csv")
    with open("out.csv", encoding="utf-8") as file:
        assert ["ownsampl" in row["warnings"] for row in csv.DictReader(file)] == [False, True]


def test_a_stored_twin_does_not_pass_on_its_warning(run, job):
    Path("job.toml").write_text(JOB.replace("[2, 9]", "9"))
    assert "1 with warnings" in run("sweep job.toml --store runs").out
    Path("job.toml").write_text(JOB.replace("[2, 9]", "9").replace(", 1 = { young = 5, poisson = 0 }", ""))
    assert "warnings" not in run("sweep job.toml --store runs").out
