import json
from pathlib import Path

import numpy as np
import pytest

import fftsge


def test_tensors_from_a_result_and_from_a_job(run, square):
    run("homogenize square.toml -o d4.h5")
    run("export d4.h5 --json a.json --csv a.csv --theta 0,5 --kind static")
    run("export square.toml --json b.json --theta 0.5 --kind static")
    expected = fftsge.load("d4.h5").model(0.5, "static").A
    for name in ("a.json", "b.json"):
        np.testing.assert_allclose(json.loads(Path(name).read_text())["A"], expected, atol=1e-9 * expected.max())
    assert "Pa*m^2" in Path("a.csv").read_text()


def test_card_holds_the_stiffness(run, layers):
    np.save("layers.npy", np.load("layers.npy")[:, :, None])
    run(f"homogenize {layers} --json out.json")
    run("export out.json --card card.inp --name LAYERS")
    lines = Path("card.inp").read_text().splitlines()
    first = lines[lines.index("*MATERIAL, NAME=LAYERS") + 2]
    assert [float(value) for value in first.split(",")[:3]] == pytest.approx([2.5, 0, 4], abs=1e-6)


def test_card_in_millimetres(run, layers):
    np.save("layers.npy", np.load("layers.npy")[:, :, None])
    run(f"homogenize {layers} --json bare.json")
    run.refuses("export bare.json --card card.inp --units mm", "no units")
    typed = layers.replace(",poisson", "GPa,poisson").replace("=3", "=3g/cm^3").replace("ty=1", "ty=1g/cm^3")
    run(f"homogenize {typed} --spacing 1um --json out.json")
    run("export out.json --card card.inp --units mm,MPa,tonne")
    lines = Path("card.inp").read_text().splitlines()
    np.testing.assert_allclose([float(lines[-5].split(",")[0]), float(lines[-1])], [2500, 1.5e-9], rtol=1e-6)
    assert "--units has no effect" in run("export out.json --json model.json --units mm").err


def test_paraview_gets_the_cell_functions_when_there_are_any(run, layers, square):
    run(f"homogenize {layers} -o bare.h5")
    assert "--fields" in run("export bare.h5 --vtk bare.vti").err
    run(f"homogenize {layers} --fields -o full.h5")
    run("export full.h5 --vtk full.vti")
    run("export square.toml --vtk job.vti")
    assert [b"chi1_xy" in Path(f"{name}.vti").read_bytes() for name in ("bare", "full", "job")] == [False, True, True]


@pytest.mark.parametrize(
    ("typed", "word"),
    [
        ("data/d4.toml", "--card"),
        ("data/d4.toml --card a.inp", "3D"),
        ("data/gyroid.toml --card a.inp --units inch", "mm-MPa-t"),
        ("data/foam.tif --json a.json", "Homogenize an image or a mesh first"),
        ("out.json --json out.json", "also an input"),
        ("out.json --vtk a.vti", ".h5"),
    ],
)
def test_mistakes(run, data, layers, typed, word):
    run(f"homogenize {layers} --json out.json")
    run.refuses(f"export {typed}", word)
