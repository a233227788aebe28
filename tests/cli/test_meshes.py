"""Meshes on the command line and in job files, and the flags that choose a grid."""

import csv
from pathlib import Path

import numpy as np
import pytest
from meshes import ball, binary_stl, box

import fftsge

STIFF = "--phase 1:young=10,poisson=0"
JOB = """
[mesh]
path = "plate.STL"
size = "1 cm"
unit = "mm"
[phases]
1 = { young = "10 GPa", poisson = 0, name = "web" }
0 = { young = "1 GPa", poisson = 0 }
[solver]
order = 1
"""


@pytest.fixture
def plate(run):
    """3.7 thick along x, and 10 wide."""
    Path("plate.STL").write_bytes(binary_stl(box(20, [23.7, 30, 30])))
    return "plate.STL"


def test_a_mesh_and_its_flags_give_the_laminate(run, plate):
    result = run.homogenize(f"{plate} --resolution 8 --size 10 {STIFF} --phase 0:young=1,poisson=0 --order 1")
    assert np.diag(result["voigt"])[:2] == pytest.approx([1 / (0.037 + 0.63), 3.7 + 0.63], rel=1e-5)
    result = run.homogenize(f"{plate} --resolution 8,2,2 --size 10 {STIFF} --order 1")
    assert np.diag(result["voigt"])[:2] == pytest.approx([0, 3.7], abs=1e-5)


def test_a_job_has_units_and_says_how_to_repeat_it(run, plate):
    Path("job.toml").write_text(JOB)
    cell = fftsge.read_job("job.toml").cell()
    assert cell.shape == (32, 32, 32) and (cell.length, cell.fractions[1]) == pytest.approx((0.01, 0.37))
    run("homogenize job.toml --resolution 6 --output first.h5 --report report.html")
    first = fftsge.load("first.h5")
    assert first.metadata["units"] == {"length": "m", "stress": "Pa"} and first.metadata["phase_names"] == {"1": "web"}
    page = Path("report.html").read_text(encoding="utf-8")
    assert "[mesh]" in page and "job.toml beside plate.STL" in page
    Path("again.toml").write_text(first.metadata["job"])
    assert fftsge.read_job("again.toml").cell().fingerprint() == first.cell.fingerprint()


def test_a_sweep_varies_the_resolution_and_the_size(run, plate):
    Path("job.toml").write_text(JOB + "[sweep.grid]\nmesh.resolution = [4, 6]\nmesh.size = [10, 5]")
    run("sweep job.toml --csv table.csv")
    with open("table.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["mesh.resolution"] for row in rows] == ["4", "4", "6", "6"]
    along = [float(value) for row in rows for name, value in row.items() if name.startswith("C22")]
    assert along == pytest.approx([4.33e9, 7.66e9] * 2, rel=1e-5)


def test_info_describes_a_mesh_with_no_materials(run, plate):
    out = run(f"info {plate} --size 10 --unit mm --picture").out
    for words in ("12 triangles", "closed", "3.7 x 10 x 10 mm", "32 x 32 x 32", "37.00 %", "1 cluster"):
        assert words in out
    assert Path("plate-slices.png").stat().st_size


def test_warnings_reach_the_terminal_and_the_result(run):
    Path("ball.stl").write_bytes(binary_stl(ball(1).flipped()))
    err = run(f"homogenize ball.stl --resolution 8 {STIFF} --order 1 --output ball.h5").err
    for words in ("inside out", "only just touches its bounding box along x, y and z"):
        assert words in err and any(words in text for text in fftsge.load("ball.h5").warnings)


def test_resolution_and_smooth_override_a_generator(run):
    Path("job.toml").write_text('generator = "sheet_gyroid"')
    assert "Cut voxels" in (out := run("info job.toml --resolution 12 --smooth").out) and "12 x 12 x 12" in out
    Path("job.toml").write_text('[generator]\nname = "sheet_gyroid"\nresolution = 12\nsmooth = true')
    assert "Cut voxels" not in run("info job.toml --no-smooth").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("homogenize plate.STL", "No phase for label 1"),
        (f"homogenize plate.STL {STIFF} --phase 2:void", "and no 2"),
        ("homogenize plate.STL --young 1 --poisson 0", "a grey map needs an image"),
        ("info plate.STL --smooth", "--smooth is for a generator"),
        ("info plate.STL --spacing 1mm", "--spacing is for an image"),
        ("info plate.STL --size 10mm", "unit of its coordinates"),
        ("info plate.STL --unit kg", "In --unit"),
        ("info plate.STL --resolution 0", "In --resolution"),
        ("info open.stl", "open, not closed"),
        ("info layers.npy --resolution 8", "--resolution is for a mesh or a generator"),
        ("info layers.npy --smooth", "--smooth is for a generator"),
        ("info layers.npy --unit mm", "--unit is for a mesh"),
        ("info gyroid.toml --size 1", "--size is for a mesh"),
        ("info image.toml", "[mesh] in place of [image]"),
    ],
)
def test_a_mistake_is_named(run, plate, layers, line, words):
    Path("open.stl").write_bytes(binary_stl(ball(1).without(300)))
    Path("gyroid.toml").write_text('generator = "sheet_gyroid"')
    Path("image.toml").write_text('[image]\npath = "plate.STL"')
    run.refuses(line, words)
