import csv
from pathlib import Path

import numpy as np
import pytest

from fftsge.cli._commands import sweep
from fftsge.output import plots

LAMINATE = """
generator = { name = "laminate", resolution = 4, length = "1 mm" }
phases.0 = { young = "1 GPa", poisson = 0 }
phases.1 = { poisson = 0 }
solver.order = 1
[sweep.grid]
generator.fraction = [0.25, 0.5]
phases.1.young = ["5 GPa", "9000 MPa"]
"""
IMAGE = """
image.path = "grey.npy"
phases = { 0 = { young = 1, poisson = 0 }, 1 = { young = 5, poisson = 0 } }
solver.order = 1
sweep.points = [{ image.threshold = 1 }, { image.threshold = 3 }]
"""


def column(name):
    with open("out.csv", encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


def numbers(name):
    return pytest.approx([float(text) for text in column(name)])


@pytest.fixture
def grey(run):
    np.save("grey.npy", np.arange(4).repeat(2).reshape(4, 2))
    Path("job.toml").write_text(IMAGE)


def test_a_grid_resumes_and_grows(run):
    Path("job.toml").write_text(LAMINATE)
    assert "4 solved" in run("sweep job.toml --store runs --csv out.csv --plot out.png --quantity c22").out
    assert numbers("C22 (Pa)") == [2e9, 3e9, 3e9, 5e9]
    assert numbers("phases.1.young (Pa)") == [5e9, 9e9, 5e9, 9e9]
    assert Path("out.png").exists() and all(Path(name).exists() for name in column("file"))
    Path("job.toml").write_text(LAMINATE.replace("[0.25, 0.5]", "{ from = 0.25, to = 0.75, count = 3 }"))
    assert "2 solved, 4 reused" in run("sweep job.toml --store runs").out


def test_a_failed_point_keeps_its_error(run):
    Path("job.toml").write_text(LAMINATE.replace("0.25", "2"))
    ran = run.any_status("sweep job.toml --csv out.csv")
    assert ran.status == 1 and "2 solved" in ran.out
    assert ["fraction" in error for error in column("error")] == [True, True, False, False]


def test_a_changed_image_is_solved_again(run, grey):
    run("sweep job.toml --store runs --csv out.csv")
    assert numbers("C22") == [4, 2]
    np.save("grey.npy", np.load("grey.npy") + 1)
    run("sweep job.toml --store runs --csv out.csv")
    assert numbers("C22") == [5, 3]


def test_local_workers(run, grey):
    run("sweep job.toml --workers 2 --csv out.csv")
    assert numbers("C22") == [4, 2]


def test_a_cluster_is_sent_the_image(run, grey, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def without_the_file(*given, original=sweep.sweep, **named):
        Path("grey.npy").unlink()
        return original(*given, **named)

    monkeypatch.setattr(sweep, "sweep", without_the_file)
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        run(f"sweep job.toml --scheduler {cluster.scheduler_address} --csv out.csv")
    assert numbers("C22") == [4, 2]


@pytest.mark.parametrize(
    ("old", "new", "word"),
    [
        ("generator.fraction", "generator.fractoin", "Did you mean fraction?"),
        ("generator.fraction", "fraction", "generator.radius"),
        ("generator.fraction", "solver.tol", "cannot be swept"),
        ('"9000 MPa"', "9", "has not"),
        ('"9000 MPa"', '"9 kg"', "phases.1.young"),
        ("[0.25, 0.5]", "{ from = 0.25, to = 0.5 }", "count"),
        ("[0.25, 0.5]", "[]", "no values"),
        ("[0.25, 0.5]", "[2, 3]", "Every point failed"),
    ],
)
def test_mistakes(run, old, new, word):
    Path("job.toml").write_text(LAMINATE.replace(old, new))
    run.refuses("sweep job.toml", word)


def test_the_shipped_sweep_stiffens_with_the_radius(run, data):
    run("sweep data/inclusions-sweep.toml --csv out.csv")
    assert np.all(np.diff(np.array(column("C11 (Pa)"), float).reshape(8, 2), axis=0) > 0)
    run.refuses("sweep data/d4.toml", "nothing to sweep")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--quantity Ex", "Did you mean E_x?"),
        ("--quantity E_z", "needs a 3D cell"),
        ("--quantity C44", "needs a 3D cell"),
        ("--quantity static_threshold", "needs order 2"),
        ("--quantity rho0", "needs a density"),
        ("--quantity scheme --plot a.png", "one of C11"),
        ("--against fraction", "Did you mean generator.fraction?"),
        ("--plot a.doc", ".png"),
        ("--csv missing/a.csv", "does not exist"),
    ],
)
def test_mistakes_are_refused_before_any_solve(run, monkeypatch, flags, words):
    Path("job.toml").write_text(LAMINATE)
    monkeypatch.setattr(sweep, "sweep", lambda *given, **named: pytest.fail("it began to solve"))
    run.refuses(f"sweep job.toml {flags}", words)


def test_a_quantity_of_some_points_and_a_range_of_percentages(run):
    grid = '{ from = "25%", to = "50%", count = 2 }\ngenerator.dim = [2, 3]'
    Path("job.toml").write_text(LAMINATE.replace("[0.25, 0.5]", grid).replace(', "9000 MPa"', ""))
    run("sweep job.toml --quantity E_z --csv out.csv")
    assert numbers("generator.fraction") == [0.25, 0.25, 0.5, 0.5] and numbers("length (m)") == [1e-3] * 4
    assert [text and round(float(text) / 1e9, 4) for text in column("E_z (Pa)")] == ["", 2, "", 3]


def test_text_stays_text(run, grey):
    Path("10um").mkdir()
    Path("grey.npy").rename("10um/grey.npy")
    job = IMAGE.replace("threshold = 1", 'threshold = "1"')
    Path("job.toml").write_text(job + 'sweep.grid = { image.path = ["10um"], phases.1.name = ["007"] }')
    assert run("sweep job.toml --csv out.csv").out.splitlines()[1].split() == ["1", "10um", "007", "2.5"]
    assert column("image.path") == ["10um"] * 2 and column("phases.1.name") == ["007"] * 2


def test_the_plot_is_in_readable_units(run, monkeypatch):
    Path("job.toml").write_text(LAMINATE)
    drawn = []
    monkeypatch.setattr(plots, "save", lambda ax, path: drawn.append(ax))
    run("sweep job.toml --plot out.png --quantity E_y --against phases.1.young")
    (ax,) = drawn
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("phases.1.young (GPa)", "Young's modulus E_y (GPa)")
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[5, 2], [9, 3]]))


def test_the_table_is_in_readable_units_and_twins_are_named(run):
    Path("job.toml").write_text(LAMINATE.replace("[0.25, 0.5]", "[0.25, 0.26]"))
    ran = run("sweep job.toml --quantity C22")
    header, first = ran.out.splitlines()[:2]
    assert header.split()[1:] == ["phases.1.young", "(GPa)", "C22", "(GPa)"] and first.split() == ["0.25", "5", "2"]
    assert ran.err.count("generator.fraction = 0.25, 0.26") == 1
