import re
import shutil
import subprocess

import numpy as np
import pytest

import fftsge
from fftsge.output import write_material_card

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
VOIGT_PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is absent: install calculix-ccx")


def triclinic(scale):
    """Three different shear moduli, and 21 different constants of both signs."""
    couplings = np.triu(np.random.default_rng(0).uniform(-4, 4, (6, 6)), 1)
    return scale * (np.diag([90.0, 70, 50, 14, 22, 31]) + couplings + couplings.T)


def uniform_result(voigt, density=None):
    return fftsge.homogenize(fftsge.Cell(np.ones((2, 2, 2), int), {1: fftsge.Anisotropic(voigt, density)}), order=1)


def run_one_element(folder, name, steps):
    """What CalculiX prints for a unit cube of the material in card.inp."""
    deck = ["*NODE, NSET=CORNERS", *(f"{node}, {x}, {y}, {z}" for node, (x, y, z) in enumerate(CORNERS, 1))]
    deck += ["*ELEMENT, TYPE=C3D8, ELSET=CUBE", "1, 1, 2, 3, 4, 5, 6, 7, 8", "*INCLUDE, INPUT=card.inp"]
    deck += [f"*SOLID SECTION, ELSET=CUBE, MATERIAL={name}"]
    for step in steps:
        deck += ["*STEP", "*STATIC", *step, "*END STEP"]
    (folder / "cube.inp").write_text("\n".join(deck) + "\n")
    run = subprocess.run(["ccx", "cube"], cwd=folder, capture_output=True, text=True, timeout=60, check=True)
    assert "*ERROR" not in run.stdout
    return (folder / "cube.dat").read_text()


def stiffness_in_calculix(folder, name):
    steps = []
    for i, j in VOIGT_PAIRS:
        displacement = 1e-3 * np.outer(CORNERS[:, j], np.eye(3)[i])
        imposed = [f"{n + 1}, {k + 1}, {k + 1}, {value:f}" for (n, k), value in np.ndenumerate(displacement)]
        steps.append(["*BOUNDARY", *imposed, "*EL PRINT, ELSET=CUBE", "S"])
    printed = run_one_element(folder, name, steps)
    (order,) = set(re.findall(r"stresses \(elem, integ.pnt.,(.*)\)", printed))
    stresses = np.array([line.split()[:6] for line in re.findall(r"^ +1 +1 +(.*)", printed, re.M)], dtype=float)
    columns = [order.split(",").index(f"s{'xyz'[i]}{'xyz'[j]}") for i, j in VOIGT_PAIRS]
    return stresses[:, columns].T / 1e-3


@needs_calculix
@pytest.mark.parametrize("scale", [1e9, 1e-6])
def test_calculix_recovers_every_constant(tmp_path, scale):
    write_material_card(uniform_result(triclinic(scale), 1600), tmp_path / "card.inp", name="Ply_1")
    np.testing.assert_allclose(stiffness_in_calculix(tmp_path, "Ply_1"), triclinic(scale), rtol=1e-6)


@needs_calculix
def test_calculix_reads_a_porous_cell_with_an_awkward_file_name(tmp_path, results):
    result = results("3D").with_metadata(source="pièce\n*STEP " + "long " * 300)
    write_material_card(result, tmp_path / "card.inp")
    np.testing.assert_allclose(stiffness_in_calculix(tmp_path, "HOMOGENIZED"), result.voigt, rtol=1e-6)


@needs_calculix
def test_calculix_recovers_the_density(tmp_path):
    write_material_card(uniform_result(triclinic(1e9), 1600), tmp_path / "card.inp")
    printed = run_one_element(
        tmp_path, "HOMOGENIZED", [["*BOUNDARY", "CORNERS, 1, 3", "*EL PRINT, ELSET=CUBE", "EMAS"]]
    )
    assert float(re.search(r"^ +1 +(\S+)", printed, re.M)[1]) == pytest.approx(1600)


def test_layout(tmp_path):
    voigt = triclinic(1e-9)
    write_material_card(uniform_result(voigt), tmp_path / "card.inp")
    lines = [line for line in (tmp_path / "card.inp").read_text("ascii").splitlines() if not line.startswith("**")]
    assert lines[:2] == ["*MATERIAL, NAME=HOMOGENIZED", "*ELASTIC, TYPE=ANISOTROPIC"]
    rows = [line.split(",") for line in lines[2:]]
    assert [len(row) for row in rows] == [8, 8, 5]
    assert max(len(field) for row in rows for field in row) <= 20
    shears = [float(rows[1][1]), float(rows[1][6]), float(rows[2][4])]  # D1212, D1313, D2323
    np.testing.assert_allclose(shears, [31e-9, 22e-9, 14e-9], rtol=1e-11)


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [("2D", "A", "one voxel thick"), ("singular", "A", "does not wrap"), ("3D", "cast iron", "CAST_IRON")],
)
def test_refusals(tmp_path, results, kind, name, message):
    with pytest.raises(fftsge.InputError, match=message):
        write_material_card(results(kind), tmp_path / "card.inp", name=name)
    assert not list(tmp_path.iterdir())


@needs_calculix
def test_calculix_reads_millimetres_megapascals_and_tonnes(tmp_path):
    result = uniform_result(triclinic(1e9), 1600).with_metadata(units={"stress": "Pa", "density": "kg/m^3"})
    write_material_card(result, tmp_path / "card.inp", units="mm-MPa-t")
    assert "length in mm, stress in MPa, density in t/mm^3" in (tmp_path / "card.inp").read_text()
    np.testing.assert_allclose(stiffness_in_calculix(tmp_path, "HOMOGENIZED"), triclinic(1e3), rtol=1e-6)
    printed = run_one_element(
        tmp_path, "HOMOGENIZED", [["*BOUNDARY", "CORNERS, 1, 3", "*EL PRINT, ELSET=CUBE", "EMAS"]]
    )
    assert float(re.search(r"^ +1 +(\S+)", printed, re.M)[1]) == pytest.approx(1.6e-9, abs=0)  # 1.6 mg


@pytest.mark.parametrize(
    ("units", "c11", "density"),
    [
        *((name, 90e3, 1.6e-9) for name in ("mm", "mm,MPa,tonne", "t-mm-s", "MPA", "N mm", "SI (mm)", "mm_mpa_tons")),
        *((name, 90e9, 1600) for name in ("SI", "si", "m-Pa-kg", "kg, m, s")),
    ],
)
def test_units_as_people_name_them(tmp_path, units, c11, density):
    result = uniform_result(triclinic(1), 1.6).with_metadata(units={"stress": "GPa", "density": "g/cm^3"})
    write_material_card(result, tmp_path / "card.inp", units=units)
    lines = (tmp_path / "card.inp").read_text().splitlines()
    np.testing.assert_allclose([float(lines[-5].split(",")[0]), float(lines[-1])], [c11, density], rtol=1e-11)


@pytest.mark.parametrize(
    ("stated", "units", "message"),
    [
        (None, "mm", "moduli were given no units"),
        ({"stress": "Pa"}, "SI", "densities were given no units"),
        *(({"stress": "Pa"}, name, "mm-MPa-t") for name in ("mm-kg", "mm-GPa-t", "m-MPa", "mm-t-ms", "N", "", 3)),
    ],
)
def test_units_that_cannot_be_given(tmp_path, stated, units, message):
    result = uniform_result(triclinic(1), 1.6).with_metadata(units=stated)
    with pytest.raises(fftsge.InputError, match=message):
        write_material_card(result, tmp_path / "card.inp", units=units)
    assert not list(tmp_path.iterdir())
