import csv
import shlex
from pathlib import Path

import numpy as np
import pytest

import fftsge
from fftsge._runtime._memory import format_bytes
from fftsge.cell.generators import GENERATORS


def words(text):
    return " ".join(text.split())


def test_info_on_labels(run, layers):
    shown = words(run("info layers.npy --phase 1:void --spacing 2,2um").out)
    for fact in ("8 x 6 voxels", "measures 16 x 12 um", "1: 25.00 % 2: 75.00 %", "1 cluster", "along x", "y: 75.0 %"):
        assert fact in shown
    assert format_bytes(fftsge.memory_needed((8, 6), 2)) in shown


def test_info_on_the_tutorials_scan(run, data):
    shown = words(run("info data/foam.tif").out)
    for fact in ("52 x 52 x 52", "20 x 20 x 20 um", "not segmented", "Otsu", "--crop 2:50,2:50,2:50"):
        assert fact in shown
    assert "too soft" in run("info data/foam.tif --crop 2:50,2:50,2:50").out
    assert "too soft" not in run("info data/foam.tif --crop 2:50,2:50,2:50 --mirror").out


def test_info_on_a_job_and_a_result(run, data, layers):
    assert "320 x 320 voxels" in run("info data/d4.toml").out
    summary = run(f"homogenize {layers} -o out.h5").out
    assert run("info out.h5").out.startswith(summary)
    run.refuses("homogenize out.h5", "saved result")


def test_generate_lists_its_generators(run):
    shown = run("generate").out
    assert all(f"{name}: " in shown for name in GENERATORS)


@pytest.mark.parametrize("name", GENERATORS)
def test_a_generated_job_builds_the_generators_cell(run, name):
    from fftsge.cli._request import make_request
    from fftsge.jobs._building import build_cell

    run(f"generate {name} --resolution 12 --job cell.toml")
    cell = build_cell(make_request("cell.toml", {}, []).job).cell
    assert cell.fingerprint() == GENERATORS[name](12).fingerprint()


@pytest.mark.parametrize("suffix", ["npy", "tif", "raw", "vti"])
@pytest.mark.parametrize(
    ("typed", "cell"),
    [
        ("Z3 resolution=18 --plane=stress", lambda: fftsge.generators.z3(18, plane="stress")),
        (
            "random-medium --resolution 4 --dim 3 --correlation 0,2 --phase 1:young=5,poisson=0,density=2",
            lambda: fftsge.generators.random_medium(4, dim=3, correlation=0.2, phases={1: fftsge.Isotropic(5, 0, 2)}),
        ),
    ],
)
def test_a_generated_image_homogenizes_as_its_cell(run, suffix, typed, cell):
    Path("jobs").mkdir()
    advice = run(f"generate {typed} -o cell.{suffix}").err.partition("Next: fftsge homogenize")[2]
    run(f"generate {typed} -o cell.{suffix} --job jobs/cell.toml")
    expected = fftsge.homogenize(cell(), order=1)
    for source in (shlex.join(shlex.split(advice)), "jobs/cell.toml"):
        result = run.homogenize(f"{source} --order 1")
        np.testing.assert_allclose(result["voigt"], expected.voigt, atol=1e-7 * expected.voigt.max())
        assert result["length"] == pytest.approx(expected.length)


@pytest.mark.parametrize(
    ("typed", "word"),
    [
        ("network_giroid", "Did you mean network_gyroid?"),
        ("inclusions --raduis 0.2", "Did you mean radius?"),
        ("inclusions --radius 2", "radius"),
        ("inclusions --radius", "value after --radius"),
        ("inclusions --phase 5:void", "labels 0, 1"),
        ("z3 --resolution 12 --phase 1:young=200,poisson=0.3,density=7850", "has one, and 200 has not"),
        ("d4 -o cell.doc", ".npy"),
        ("--resolution 8", "name is missing"),
        ("schwarz_q", "Did you mean schwarz_p?"),
        ("gyroid --form shell", "for form, expected one of sheet, network"),
        ("sheet_gyroid --form network", "disagree"),
        ("d4 --form sheet", "unknown key 'form'"),
        ("gyroid --thickness 0.3mm", "length (1) has none"),
        ("gyroid --thickness 0.3GPa --length 5mm", "for thickness"),
        ("gyroid --thickness 0.1 --fraction 0.3", "got both"),
        ("d6 --smooth -o cell.npy --job cell.toml", "cannot hold the cut voxels"),
        ("d6 --smooth=maybe", "true or false"),
    ],
)
def test_mistakes(run, typed, word):
    run.refuses(f"generate {typed}", word)


@pytest.mark.parametrize(
    ("typed", "name", "options"),
    [
        ("--smooth d6", "d6", {"smooth": True}),
        ("d6 --smooth -o cell.vti", "d6", {"smooth": True}),
        ("d6 --smooth false --hole 0,8mm", "d6", {"hole": 0.8}),
        ("schwarz-p --smooth --fraction 20%", "sheet_schwarz_p", {"smooth": True, "fraction": 0.2}),
        ("Primitive --form Network", "network_schwarz_p", {}),
        ("'Schwarz D' --form sheet", "sheet_schwarz_d", {}),
        ("diamond-network", "network_schwarz_d", {}),
        ("I-WP", "sheet_iwp", {}),
        ("gyroid --thickness 0.6mm --length 5mm", "sheet_gyroid", {"thickness": 0.12, "length": 0.005}),
        (
            "strut_lattice --nodes '0,0;1,0;0,1' --edges '0,1;0,2' --radius 0.1,0.2mm --length 2mm smooth=true",
            "strut_lattice",
            {"nodes": [[0, 0], [1, 0], [0, 1]], "edges": [[0, 1], [0, 2]], "radius": [0.05, 0.1]}
            | {"length": 0.002, "smooth": True},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The units in force")
def test_a_generated_job_keeps_what_was_typed(run, typed, name, options):
    run(f"generate {typed} --resolution 12 --job cell.toml")
    assert fftsge.read_job("cell.toml").cell().fingerprint() == GENERATORS[name](12, **options).fingerprint()


def test_a_bare_surface_names_its_form_and_the_other(run):
    assert "sheet_neovius" in (told := run("generate neovius --resolution 8").err) and "--form network" in told
    assert "--form" not in run("generate sheet_neovius --resolution 8").err


def test_a_full_block_is_warned_of(run):
    assert "radius 0.4 is 2 mm" in run("generate strut_lattice --resolution 8 --radius 0.4 --length 5mm").err


def test_a_sweep_of_sizes_with_units_on_a_smooth_cell(run):
    Path("job.toml").write_text("""
        generator = { name = "laminate", resolution = 4, smooth = true }
        phases = { 0 = { young = 1, poisson = 0 }, 1 = { young = 4, poisson = 0 } }
        solver.order = 1
        sweep.grid.generator.fraction = [0.3, 0.33]
    """)
    run("sweep job.toml --csv layers.csv")
    found = [float(row["C11"]) for row in csv.DictReader(Path("layers.csv").read_text("utf-8-sig").splitlines())]
    assert found == pytest.approx([1 / (1 - 0.75 * share) for share in (0.3, 0.33)], rel=1e-4)

    Path("job.toml").write_text("""
        generator = { name = "gyroid", resolution = 8, smooth = true, length = "5 mm" }
        solver.order = 1
        sweep.grid.generator = { form = ["sheet", "network"], thickness = { from = "1 mm", to = "1.1 mm", count = 2 } }
    """)
    run("sweep job.toml --csv walls.csv")
    rows = list(csv.DictReader(Path("walls.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["generator.thickness (m)"]) for row in rows] == pytest.approx([1e-3, 1.1e-3] * 2)
    sheet, thicker_sheet, network, thicker_network = (float(row["C11"]) for row in rows)
    assert network < thicker_network < sheet < thicker_sheet
