"""`fftsge converge`, and the same from `read_job`."""

import csv
import html
import re
from pathlib import Path

import numpy as np
import pytest

import fftsge
from fftsge.jobs import _studying

pytestmark = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")

HOLE = """
generator = { name = "inclusions", resolution = 48, radius = 0.4, length = "1 mm" }
phases = { 0 = { young = "100 GPa", poisson = 0.3 }, 1 = "void" }
solver.order = 1
"""
IMAGE = """
phases = { 0 = { young = 1, poisson = 0 }, 1 = { young = 5, poisson = 0 } }
solver.order = 1
[image]
path = "layers.npy"
spacing = 1
"""


def job(text):
    Path("job.toml").write_text(text)
    return fftsge.read_job("job.toml")


def rows():
    return {row["quantity"]: row for row in csv.DictReader(Path("a.csv").read_text().splitlines())}


@pytest.fixture
def image(run):
    np.save("layers.npy", (np.indices((35, 18, 3))[0] < 8).astype(np.uint8)[..., 0])


def test_a_generator_with_every_output(run):
    job(HOLE)
    ran = run("converge job.toml --smooth --csv a.csv --plot a.png -o a.h5 --report a.html --store runs")
    assert "resolution 24, 36, 48" in ran.out and Path("a.png").exists()
    _, value, error = map(float, re.search(r"C11 \(GPa\)(.*)", ran.out)[1].split()[:3])
    assert abs(value - 34.1870) < error < 0.1
    assert float(rows()["C11 (Pa)"]["value"]) == pytest.approx(1e9 * value, rel=1e-4)
    assert f"C11 {value:.5g} +/- {error:g} GPa" in run("info a.h5").out
    run("export a.h5 --report b.html")
    page = html.unescape(Path("b.html").read_text("utf-8"))
    assert f"<td>{value:.5g}</td>" in page and "run: fftsge converge job.toml" in page
    Path("again.toml").write_text(re.search("<pre>(.*?)</pre>", page, re.DOTALL)[1])
    assert run("converge again.toml").out == ran.out


def test_the_table_and_flags_over_it(run):
    made = job(HOLE + '[converge]\nresolutions = [8, 12, 16]\nquantity = ["c66", "E_x"]\ncsv = "a.csv"')
    run("converge job.toml")
    assert list(rows()) == ["C66 (Pa)", "E_x (Pa)"] and not made.converge().points.failed
    assert made.converge(np.array([10, 20, 30]), order=2).result.order == 2
    out = run("converge job.toml --refine 1,2,3 --quantity C11,C12 --quantity bulk").out
    assert "refinement 1, 2, 3 (from 48 x 48 to 144 x 144" in out and len(rows()) == 3


def test_downsampled_grids_cover_one_volume(run, image):
    study = job(IMAGE + 'crop = "0:34,1:"').converge(downsample=[1, 4, 2])
    assert [result.cell.shape for result in study.results] == [(8, 4), (16, 8), (32, 16)]
    assert study.values("C22") == pytest.approx([2] * 3) and "from 34 x 17 to 32 x 16" in study.warnings[0]
    job(IMAGE + "mirror = true")
    ran = run("converge job.toml --downsample 4,2,1 --workers 1")
    assert "Note: The image was cropped" in ran.err and "Warning" not in ran.err


def test_a_slice_and_factors_for_each_axis(run):
    np.save("layers.npy", (np.indices((35, 3, 18))[0] < 8).astype(np.uint8))
    study = job(IMAGE + 'crop = ":,1,:"\ndownsample = [2, 1]').converge(downsample=[4, 2, 1])
    assert [result.cell.shape for result in study.results] == [(4, 4), (8, 8), (16, 16)]
    assert study.values("C22") == pytest.approx([2] * 3)


def test_the_defaults_of_an_image_and_a_saved_result(run, image):
    assert job(IMAGE).converge().result.cell.shape == (105, 54)
    run("homogenize job.toml -o a.h5")
    run("converge a.h5 --csv a.csv -o b.h5")
    assert float(rows()["C22"]["refinement 3"]) == pytest.approx(1 + 4 * 8 / 35)
    assert "convergence_study" not in job('load = "b.h5"').homogenize(tol=1e-3).metadata
    np.save("layers.npy", (np.indices((1000, 1000))[0] < 200).astype(np.uint8))
    assert job(IMAGE + "downsample = 2").converge().resolutions == [8, 4, 2]


def test_a_mesh(run, data):
    study = job('mesh = { path = "data/cross.obj", resolution = 8 }\nphases.1 = { young = 1, poisson = 0 }').converge(
        order=1
    )
    assert study.resolutions == [8, 12, 16]
    assert study.value("solid_fraction") == pytest.approx(3 * 0.24**2 - 2 * 0.24**3, rel=0.01)


def test_a_cluster_is_sent_the_images(run, image, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def without_the_file(*given, original=_studying.run_study):
        Path("layers.npy").unlink()
        return original(*given)

    monkeypatch.setattr(_studying, "run_study", without_the_file)
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        study = job(IMAGE).converge(downsample=[4, 2, 1], client=cluster.scheduler_address)
    assert study.value("C22") == pytest.approx(2)


def test_a_failed_grid_sets_the_status(run):
    job(HOLE)
    ran = run.any_status("converge job.toml --resolutions 1,8,12,16")
    assert ran.status == 1 and "leaves out resolution 1" in ran.err and "resolution 8, 12, 16" in ran.out


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (HOLE, "--resolutions 32,64", "at least 3"),
        (HOLE, "--resolutions 32,40,48", "factor of 2"),
        (HOLE, "--resolutions 8,16,32 --refine 1,2,3", "one way"),
        (HOLE, "--downsample 4,2,1", "Use --resolutions"),
        (HOLE, "--quantity Ex", "Did you mean E_x?"),
        (HOLE, "--quantity static_threshold", "needs order 2"),
        (HOLE, "--plot a.doc", ".png"),
        (HOLE.replace("0.4", "-1"), "", "radius"),
        (IMAGE, "--resolutions 1,2,4", "--downsample 4,2,1 or --refine 1,2,3"),
        (IMAGE, "--downsample 7,5,3", "blocks of 105"),
        (IMAGE, "--smooth", "is for a generator"),
        (IMAGE.replace("spacing = 1", "lattice = [[1, 0], [0, 1]]"), "--downsample 4,2,1", "allows no crop"),
    ],
)
def test_mistakes_are_refused_before_any_solve(run, image, monkeypatch, text, flags, words):
    job(text)
    monkeypatch.setattr(_studying, "run_study", lambda *given: pytest.fail("it began to solve"))
    run.refuses(f"converge job.toml {flags}", words)
