"""A job file gives a script what it gives the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import fftsge
from fftsge.cli import main

DATA = Path(__file__).parents[2] / "data"
JOB = """
[image]
path = "layers.npy"
spacing = "2 um"
crop = "0:8,:"
mirror = true

[phases]
1 = { name = "007", young = "10 GPa", poisson = 0, density = "3 g/cm^3" }
2 = { young = "2000 MPa", poisson = 0, density = "1 g/cm^3" }

[solver]
tol = 1e-9

[output]
json = "layers.json"
"""


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "layers.npy", np.repeat([[1], [2], [2], [2], [1]], 6, axis=1).repeat(2, axis=0))
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


def test_the_result_is_that_of_the_command_line(path):
    result = fftsge.read_job(path).homogenize()
    assert not path.with_name("layers.json").exists()
    assert result.voigt[0, 0] == pytest.approx(1e9 / (0.25 / 10 + 0.75 / 2))
    assert main(["homogenize", str(path)]) == 0
    printed = json.loads(path.with_name("layers.json").read_text())
    assert result.to_dict() | {"seconds_iterating": 0} == printed | {"seconds_iterating": 0}


def test_options_override_the_file_and_the_folder_does_not_matter(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    job = fftsge.read_job("job.toml")
    monkeypatch.chdir(path.anchor)
    assert job.cell().shape == (16, 12) and job.cell().spacing == pytest.approx((2e-6, 2e-6))
    result = job.homogenize(order=1, scheme="enhanced")
    assert (result.order, result.scheme, result.options["tol"]) == (1, "enhanced", 1e-9)


def test_a_generator_and_a_saved_result(tmp_path):
    result = fftsge.read_job(shutil.copy(DATA / "d4.toml", tmp_path)).homogenize(order=1)
    result.save(tmp_path / "d4.h5")
    (tmp_path / "again.toml").write_text('load = "d4.h5"')
    job = fftsge.read_job(tmp_path / "again.toml")
    assert job.cell().fingerprint() == result.cell.fingerprint() and job.homogenize().order == 1
    second = job.homogenize(order=2)
    repeat = result.metadata["job"].replace("order = 1", "order = 2")
    assert second.order == 2 and second.metadata == result.metadata | {"job": repeat}


def test_a_warning_about_the_job_is_given_and_noted(path):
    path.write_text(JOB.replace('"2 um"', "2"))
    with pytest.warns(fftsge.ModelWarning, match="units in force"):
        result = fftsge.read_job(path).homogenize(order=1)
    assert any("units in force" in note for note in result.metadata["notes"])


@pytest.mark.parametrize(("text", "message"), [(JOB.replace("tol", "toll"), "Did you mean tol"), ("[", "line 1")])
def test_mistakes_are_refused_on_reading(path, text, message):
    path.write_text(text)
    with pytest.raises(fftsge.InputError, match=message):
        fftsge.read_job(path)
    with pytest.raises(fftsge.InputError, match="Cannot read"):
        fftsge.read_job(path.with_name("none.toml"))
