import csv
import json
import shutil
from pathlib import Path

import pytest


def test_paths_in_a_job_follow_the_job_and_flags_the_shell(run, layers):
    Path("jobs").mkdir()
    shutil.move("layers.npy", "jobs")
    Path("jobs/job.toml").write_text(
        'image.path = "layers.npy"\nphases.1-2 = { young = 1, poisson = 0 }\noutput.json = "a.json"'
    )
    run("homogenize jobs/job.toml -o b.h5")
    assert Path("jobs/a.json").exists() and Path("b.h5").exists()


def test_format_1_is_still_read(run):
    shutil.copy(Path(__file__).parent / "formats" / "job-1.toml", "job.toml")
    Path("layers.raw").write_bytes(bytes([0, 5, 99, 200, 200, 7] * 4))
    for command in ("homogenize", "dispersion", "simulate", "sweep"):
        run(f"{command} job.toml")
    result = json.loads(Path("layers.json").read_text())
    assert (result["voigt"][1][1], result["rho0"], result["length"]) == pytest.approx((36.5e9, 1950, 8e-6))
    with open("sweep.csv") as file:
        assert [float(row["C22 (Pa)"]) for row in csv.DictReader(file)] == pytest.approx([6.5e9, 51.5e9, 501.5e9])
    assert Path("bands/bands.csv").exists() and Path("pulse/traces.csv").exists()
