"""With Poisson's ratio 0, layers across x have the harmonic mean of their moduli as C11, and the plain mean as C22."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import fftsge

HARMONIC, MEAN = 1 / (0.25 / 10 + 0.75 / 2), 0.25 * 10 + 0.75 * 2


def diagonal(result):
    return pytest.approx(np.diag(result["voigt"])[:2], rel=1e-6)


def test_writes_every_tensor_and_threshold(run, layers):
    ran = run(f"homogenize {layers} --spacing 0.5 --json out.json --output out.h5")
    written = json.loads(Path("out.json").read_text())
    assert diagonal(written) == [HARMONIC, MEAN]
    assert (written["length"], written["rho0"]) == pytest.approx((4, 1.5))
    saved = fftsge.load("out.h5")
    for name in ("C0", "C1", "C2", "B1", "B2", "beta2"):
        np.testing.assert_array_equal(written[name], getattr(saved, name))
    assert written["thresholds"]["static"] == saved.thresholds.static
    assert saved.metadata["source"] == "layers.npy"
    assert "No units were stated" in ran.out


def test_raw_file_with_labels_ranges_and_a_void(run):
    grey = np.zeros((4, 3, 5), np.uint8)
    grey[:, :, 0], grey[:, :, 1], grey[:, :, 2] = 87, 100, 255
    Path("scan.raw").write_bytes(grey.tobytes(order="F"))
    result = run.homogenize(
        "scan.raw --shape 4,3,5 --dtype uint8 --order 1 --phase 87:young=40,poisson=0,density=2 "
        "--phase 100-255:young=210,poisson=0,density=8 --phase 0:void"
    )
    assert np.diag(result["voigt"])[:3] == pytest.approx([92, 92, 0], abs=1e-5)
    assert result["C2"] is None


def test_solver_flags_reach_the_solver(run, layers):
    flags = "--scheme spectral --solver basic --tol 1e-4 --weight mass --max-iterations 500 --order 1 --plane stress"
    result = run.homogenize(f"{layers} {flags}")
    expected = {"scheme": "spectral", "solver": "basic", "tol": 1e-4, "weight": "mass", "max_iterations": 500}
    assert expected.items() <= result["options"].items()
    assert result["inputs"]["plane"] == "stress"


def test_crop_downsample_threshold_and_mirror(run):
    grey = np.random.default_rng(0).integers(0, 50, (20, 8)).astype(np.uint8)
    grey[4:8] += 150
    np.save("grey.npy", grey)
    result = run.homogenize(
        "grey.npy --spacing 3 --crop 4:,: --downsample 2 --threshold otsu --mirror "
        "--phase 0:young=2,poisson=0 --phase 1:young=10,poisson=0"
    )
    assert diagonal(result) == [HARMONIC, MEAN]
    assert (result["inputs"]["shape"], result["length"]) == ([16, 8], 96)


@pytest.mark.parametrize("law", ["scale=10,exponent=2.321928095,reference=2", "'table=1:2;2:10'"])
def test_grey_maps(run, law):
    np.save("grey.npy", np.array([[2.0], [1], [1], [1]]).repeat(2, axis=1))
    result = run.homogenize(f"grey.npy --young {law} --poisson 0 --density scale=1,exponent=1")
    assert diagonal(result) == [HARMONIC, MEAN]
    assert result["rho0"] == pytest.approx(1.25)


def test_grey_map_with_a_void_range(run, layers):
    result = run.homogenize("layers.npy --young 8 --poisson 0 --phase min-1:void --order 1")
    assert result["voigt"][1][1] == pytest.approx(6)


def test_anisotropic_phase_and_lattice(run):
    np.save("one.npy", np.ones((3, 3), bool))
    result = run.homogenize("one.npy --phase '1:voigt=5,1,0;1,4,0.5;0,0.5,2,unit=GPa' --lattice '2mm,0mm;1,3mm'")
    np.testing.assert_allclose(result["voigt"], 1e9 * np.array([[5, 1, 0], [1, 4, 0.5], [0, 0.5, 2]]), atol=1)
    np.testing.assert_allclose(result["inputs"]["lattice"], [[2e-3, 0], [1e-3, 3e-3]])


def test_quantities_with_units_come_out_in_si(run, layers):
    result = run.homogenize(
        "layers.npy --spacing '19.5 µm' --phase '1:young=10 GPa,poisson=0,density=3 g/cm³' "
        "--phase 2:young=2000MPa,poisson=0,density=1000kg/m3"
    )
    assert diagonal(result) == [HARMONIC * 1e9, MEAN * 1e9]
    assert (result["length"], result["rho0"]) == pytest.approx((8 * 19.5e-6, 1500))
    assert result["metadata"]["units"] == {"length": "m", "stress": "Pa", "density": "kg/m^3"}


def test_a_files_micrometres_with_bare_moduli_are_pointed_out(run, layers):
    pixels = np.load("layers.npy").T
    tifffile.imwrite("layers.tif", pixels, imagej=True, resolution=(0.5, 0.5), metadata={"unit": "um"})
    ran = run(f"homogenize {layers.replace('.npy', '.tif')} -o out.h5")
    assert "lengths in m (from the file's voxel size of 2 um)" in ran.err
    assert "moduli and densities have no unit" in ran.err
    result = fftsge.load("out.h5")
    assert result.length == pytest.approx(16e-6)
    assert any("have no unit" in note for note in result.metadata["notes"])


def test_report_keeps_names_as_text(run, layers):
    run(f"homogenize {layers},name=<b>A,B</b> --report out.html")
    assert "&lt;b&gt;A,B&lt;/b&gt;" in Path("out.html").read_text()


def test_flags_override_the_job_file(run, square):
    result = run.homogenize("square.toml --order 1 --plane stress --phase 1:young=1GPa,poisson=0.3")
    cell = fftsge.generators.d4(60, plane="stress", phases={1: fftsge.Isotropic(1e9, 0.3)})
    np.testing.assert_allclose(result["voigt"], fftsge.homogenize(cell, order=1).voigt, atol=1)


def test_the_shipped_square_cell_has_the_papers_threshold_and_a_bar_that_covers_the_true_one(run, data):
    assert round(run.homogenize("data/d4.toml")["thresholds"]["static"], 3) == 0.152
    study = fftsge.read_job("data/d4.toml").converge()
    assert abs(study.value("static_threshold") - 0.1533) < study.error("static_threshold") < 0.02


def test_the_shipped_honeycomb_has_the_papers_threshold_and_is_isotropic(run, data):
    result = fftsge.read_job("data/d6.toml").homogenize()
    assert result.thresholds.static == pytest.approx(0.325, abs=1e-3)
    (c11, c12, _), (_, c22, _), (_, _, c66) = result.voigt
    assert (c22, (c11 - c12) / 2, result.anisotropy) == pytest.approx((c11, c66, 1), rel=0.01)


def test_the_shipped_gyroid_is_cubic(run, data):
    voigt = np.array(run.homogenize("data/gyroid.toml --order 1")["voigt"])
    assert np.diag(voigt) == pytest.approx([voigt[0, 0]] * 3 + [voigt[3, 3]] * 3, rel=1e-5)
    assert 0.01 < voigt[0, 0] / 110e9 < 0.3


@pytest.mark.parametrize(
    "typed",
    [
        "HOMOGENIZE layers.npy --Phase 1:Young=10,POISSON=0 --PHASE 2:young=2,poisson=0 --max_iterations 99",
        "homogenize LAYERS.NPY --phase '1: young = 10,0, poisson = 0,0' --phase '2:young=2,0;poisson=0'",
        "homogenize --phase='1:young=1e1 poisson=0' --phase=2-max:young=2.,poisson=.0, '.\\layers.npy'",
        "homogenize layers.npy \u2013phase 1:young=10,poisson=0 \u2014phase 2\u20139:young=2,poisson=0 --shape 8x6",
    ],
)
def test_flags_as_people_type_them(run, layers, typed):
    assert diagonal(json.loads(run(f"{typed} --json -").out)) == [HARMONIC, MEAN]


def test_a_spacing_with_a_comma(run, layers):
    assert run.homogenize(f"{layers} --spacing 0,5")["length"] == 4
    assert "decimal comma, write 19.5um" in run(f"homogenize {layers} --spacing 19,5um").err
    np.save("layers.npy", np.load("layers.npy")[:, :, None])
    run.refuses(f"homogenize {layers} --spacing 19,5", "decimal comma, write 19.5")


def test_the_scheme_is_chosen_printed_and_reported(run, layers):
    stiff = layers.replace("young=10", "young=1000")
    assert "Scheme: enhanced" in run(f"homogenize {stiff}").out
    ran = run(f"homogenize {stiff} --scheme fe --report fe.html")
    assert ran.err.count("Use --scheme enhanced") == 1 and "from locking" in ran.out
    page = Path("fe.html").read_text(encoding="utf-8")
    assert "Estimated locking" in page and page.count("Plain voxel elements") == 1


def test_a_second_network_is_refused_until_one_is_kept(run):
    bars = (np.indices((8,) * 3) < 2).sum(axis=0) >= 2
    np.save("frames.npy", (bars | np.roll(bars, 4, (0, 1, 2))).astype(np.uint8))
    line = "frames.npy --phase 0:void --phase 1:young=1,poisson=0.3"
    run.refuses(f"homogenize {line}", "network", "--largest-cluster")
    assert run.homogenize(f"{line} --largest-cluster")["inputs"]["solid_fraction"] == bars.mean()
