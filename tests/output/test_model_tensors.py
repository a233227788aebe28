import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import fftsge
from fftsge.output import write_tensors

FORMATS = Path(__file__).parent / "formats"


def exported(result, path, **options):
    write_tensors(result, path, **options)
    return read(path)


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return json.load(file) if path.suffix == ".json" else list(csv.DictReader(file))


@pytest.mark.parametrize("kind", ["2D", "3D"])
def test_the_stated_conventions_give_the_models_frequencies(tmp_path, results, kind):
    result = results(kind)
    stored = exported(result, tmp_path / "model.json")
    C, M, A, rho, K, J = (np.array(stored[name]) for name in ("C", "M", "A", "rho", "K", "J"))
    k = np.array([0.9, -0.5, 0.7])[: result.dim] / stored["length"]
    # The energies as the file states them, for the plane wave of each polarisation p.
    gradient = 1j * np.einsum("pi,j->pij", np.eye(result.dim), k)
    eps = (gradient + gradient.mT) / 2
    eta = 1j * eps[..., None] * k
    strain = np.einsum("ijkl,pij,qkl", C, eps.conj(), eps) + np.einsum("ijklm,pij,qklm", M, eps.conj(), eta)
    strain += np.einsum("ijnklm,pijn,qklm", A, eta.conj(), eta)
    kinetic = rho * np.eye(result.dim) + np.einsum("pkl,qkl", K, gradient)
    kinetic += np.einsum("ilkm,pil,qkm", J, gradient.conj(), gradient)
    squares = scipy.linalg.eigvalsh(*((energy + energy.conj().T) / 2 for energy in (strain, kinetic)))
    np.testing.assert_allclose(np.sqrt(squares), result.model().frequencies(k), rtol=1e-10)
    np.testing.assert_array_equal(stored["voigt"], result.voigt)
    assert [stored["units"][name] for name in ("A", "rho", "K")] == ["Pa*m^2", "kg/m^3", "(kg/m^3)*m"]


def test_csv_holds_the_same_numbers_and_conventions(tmp_path, results):
    stored, rows = (exported(results("2D"), tmp_path / f"model.{suffix}", theta=0.4) for suffix in ("json", "csv"))
    assert stored["theta"] == 0.4
    assert {row["component"]: row["note"] for row in rows if row["name"] == "convention"} == stored["conventions"]
    numbers = [row for row in rows if row["value"]]
    assert len(numbers) == sum(np.size(stored[name]) for name in stored["units"])
    for row in numbers:
        if row["name"] == "voigt":
            index = ["126".index(digit) for digit in row["component"].removeprefix("C")]
        else:
            index = ["xy".index(letter) for letter in row["component"]]
        assert float(row["value"]) == np.array(stored[row["name"]])[*index]
        assert row["unit"] == stored["units"][row["name"]]


@pytest.mark.parametrize(
    ("name", "kind", "absent"),
    [
        ("order 1", "leading", {"beta2"}),
        ("no density", "static", {"rho", "K", "J", "beta2"}),
        ("order 1, no density", "leading", {"rho", "K", "J", "beta2"}),
        ("singular", "leading", {"beta2"}),
        ("from JSON", "dynamic", set()),
        ("rotated", "leading", {"beta2"}),
    ],
)
def test_the_default_is_the_fullest_model(tmp_path, results, name, kind, absent):
    stored, rows = (exported(results(name), tmp_path / f"model.{suffix}") for suffix in ("json", "csv"))
    assert (stored["kind"], stored["well_posed"]) == (kind, name != "singular")
    assert {name for name in stored["units"] if stored[name] is None} == absent
    assert {row["name"] for row in rows if row["value"]} == stored["units"].keys() - absent
    np.testing.assert_array_equal(stored["C"], results(name).C0)


def test_a_symbol_model_says_that_it_is_not_for_boundaries(tmp_path):
    result = fftsge.homogenize(fftsge.generators.d6(21))
    stored = exported(result, tmp_path / "model.json", theta="symbol")
    assert (stored["well_posed"], stored["positive_energy"]) == (True, False)


def test_a_file_name_is_not_a_formula(tmp_path, results):
    rows = exported(results("2D").with_metadata(source="=1+1.tif"), tmp_path / "model.csv")
    assert [row["note"] for row in rows if row["component"] == "source"] == ["'=1+1.tif"]


def test_everything_in_version_1_is_still_written(tmp_path, results):
    old, new = read(FORMATS / "tensors-1.json"), exported(results("2D"), tmp_path / "model.json")
    assert old.keys() <= new.keys()
    for name in old["units"]:
        np.testing.assert_allclose(new[name], old[name], atol=1e-4 * np.abs(old[name]).max())
    old, new = read(FORMATS / "tensors-1.csv"), exported(results("order 1, no density"), tmp_path / "model.csv")
    assert list(old[0]) == list(new[0])
    assert {(row["name"], row["component"]) for row in old} <= {(row["name"], row["component"]) for row in new}


@pytest.mark.parametrize(
    ("name", "file", "options", "message"),
    [
        ("2D", "model.txt", {}, r"\.json or \.csv"),
        ("order 1", "model.json", {"kind": "dynamic"}, "order=2"),
        ("no density", "model.csv", {"kind": "dynamic"}, "density"),
    ],
)
def test_refusals(tmp_path, results, name, file, options, message):
    with pytest.raises(fftsge.InputError, match=message):
        write_tensors(results(name), tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("writer", "file"),
    [("tensors", "a.json"), ("report", "a.html"), ("material_card", "a.inp"), ("vtk", "a.vti")],
)
def test_a_model_in_place_of_a_result_is_named(tmp_path, results, writer, file):
    with pytest.raises(fftsge.InputError, match=r"Expected a Result.*got Model"):
        getattr(fftsge.output, f"write_{writer}")(results("3D").model(), tmp_path / file)
