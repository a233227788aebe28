"""Results and checkpoints on disk."""

import json
import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from assembled import case_cell, load_case

import fftsge
from fftsge.homogenization.theory._problems import CellProblems

FORMATS = Path(__file__).parent / "formats"
CELLS = {
    "labels": lambda: case_cell(3),
    "fields": lambda: fftsge.Cell.from_fields(young=np.arange(12.0).reshape(4, 3), poisson=0.3, plane="stress"),
    "mirrored": lambda: fftsge.Cell.from_fields(young=1 + np.eye(3), poisson=0.3, density=2 - np.eye(3)).mirrored(),
}


def stiff_grain():
    return fftsge.Cell(np.pad(np.ones((3, 2), int), 2), {0: fftsge.Isotropic(1, 0.3), 1: fftsge.Isotropic(1e3, 0.3)})


def smooth_hole():
    def level(points):
        return 0.3 - np.linalg.norm(points - [0.47, 0.52], axis=-1)

    return fftsge.Cell.from_level_set(level, (12, 12), fftsge.Isotropic(1, 0.3, 1), spacing=1 / 12)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", CELLS)
def test_a_result_comes_back_whole(name, order, tmp_path):
    result = fftsge.homogenize(CELLS[name](), order=order, fields=True).with_metadata(source="é <b>.tif")
    for file in ("cell.json", "cell.h5"):
        result.save(tmp_path / file)
        assert fftsge.load(tmp_path / file).to_dict() == result.to_dict()
    assert json.loads((tmp_path / "cell.json").read_text()) == result.to_dict()
    for copy in (fftsge.load(tmp_path / "cell.h5"), pickle.loads(pickle.dumps(result))):
        assert copy.cell.fingerprint() == result.cell.fingerprint()
        for field in ("chi1", "chi2", "zeta2", "stress0", "stress1"):
            np.testing.assert_array_equal(getattr(copy.fields, field), getattr(result.fields, field))
    fftsge.load(tmp_path / "cell.json").save(tmp_path / "again.h5")
    assert repr(fftsge.load(tmp_path / "again.h5")) == repr(result)


@pytest.mark.parametrize("file", ["result-1.h5", "result-1.json"])
def test_format_1_still_opens(file):
    result, expected = fftsge.load(FORMATS / file), load_case(2)["solid"]
    for name in ("C0", "C1", "C2", "rho0", "B1", "B2", "beta2"):
        np.testing.assert_allclose(getattr(result, name), expected[name], atol=1e-8)
    assert result.metadata == {"source": "general-2d"} and len(result.problems) == 11
    assert (result.scheme, result.locking, result.grid_error, result.warnings) == ("fe", None, None, ())
    if file.endswith(".h5"):
        again = fftsge.homogenize(result.cell, tol=1e-10, fields=True)
        np.testing.assert_allclose(result.fields.stress1, again.fields.stress1, atol=1e-8)


@pytest.mark.parametrize("file", ["result-2.h5", "result-2.json"])
def test_format_2_keeps_the_estimates_and_the_warnings(file):
    result = fftsge.load(FORMATS / file)
    again = fftsge.homogenize(stiff_grain(), scheme="fe", tol=1e-10)
    np.testing.assert_allclose(result.C2, again.C2, atol=1e-6)
    assert (result.scheme, result.locking) == ("fe", pytest.approx(again.locking, rel=1e-4))
    assert result.grid_error > result.locking and 'scheme="enhanced"' in result.warnings[0]


def test_format_2_keeps_a_smooth_cell_and_its_fields():
    result = fftsge.load(FORMATS / "result-2-smooth.h5")
    assert result.cell.cut_voxels == smooth_hole().cut_voxels > 0
    assert result.cell.solid_fraction == pytest.approx(1 - np.pi * 0.3**2, rel=1e-3)
    for cell in (result.cell, smooth_hole()):
        again = fftsge.homogenize(cell, tol=1e-10, fields=True)
        for name in ("C0", "C1", "C2", "rho0", "B1", "B2", "beta2"):
            np.testing.assert_allclose(getattr(result, name), getattr(again, name), atol=1e-8)
        np.testing.assert_allclose(result.fields.stress1, again.fields.stress1, atol=1e-7)


@pytest.mark.parametrize("file", ["result-1.h5", "result-1.json"])
@pytest.mark.parametrize("kept", [0, 0.3, 0.99])
def test_a_cut_file_is_refused(file, kept, tmp_path):
    whole = (FORMATS / file).read_bytes()
    (tmp_path / file).write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(fftsge.InputError, match=file):
        fftsge.load(tmp_path / file)


def test_missing_foreign_and_newer_files_are_refused(tmp_path):
    with pytest.raises(fftsge.InputError, match="Check the path"):
        fftsge.load(tmp_path / "none.h5")
    with h5py.File(tmp_path / "other.h5", "w") as root:
        root["image"] = [1]
    with pytest.raises(fftsge.InputError, match="a result of fftsge"):
        fftsge.load(tmp_path / "other.h5")
    with h5py.File(shutil.copy(FORMATS / "result-1.h5", tmp_path), "r+") as root:
        root.attrs["format"] = 99
    with pytest.raises(fftsge.InputError, match=r"format 99.*Upgrade"):
        fftsge.load(tmp_path / "result-1.h5")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(result, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    target = Path(shutil.copy(FORMATS / "result-1.h5", tmp_path))
    monkeypatch.setattr("fftsge.homogenization.results._file.write_hdf5", full_disk)
    with pytest.raises(fftsge.InputError, match="No space"):
        fftsge.load(target).save(target)
    assert list(tmp_path.iterdir()) == [target] and target.read_bytes() == (FORMATS / target.name).read_bytes()


def count_solves(monkeypatch, stop_at=None):
    names, solve = [], CellProblems.solve

    def counted(self, key, *arguments):
        if len(names) == stop_at:
            raise KeyboardInterrupt
        names.append(key.name)
        return solve(self, key, *arguments)

    monkeypatch.setattr(CellProblems, "solve", counted)
    return names


def hard_cell():
    young = 10 ** (-3 * np.sin(np.indices((24, 20)) * 0.3 + 1).prod(axis=0))
    return fftsge.Cell.from_fields(young=young, poisson=0.3, density=young**0.5)


@pytest.mark.parametrize(
    ("make", "stop_at", "options"),
    [
        (hard_cell, 2, {"order": 1}),
        (hard_cell, 1, {}),
        (hard_cell, 5, {}),
        (hard_cell, 7, {"fields": True}),
        (hard_cell, 12, {"route": "direct"}),
        (hard_cell, 6, {"scheme": "enhanced"}),
        (smooth_hole, 2, {}),
        (smooth_hole, 5, {"fields": True}),
    ],
)
def test_an_interrupted_run_resumes_to_the_same_bits(make, stop_at, options, tmp_path, monkeypatch):
    options = options | {"weight": "mass"}
    whole = fftsge.homogenize(make(), **options)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        count_solves(patch, stop_at)
        fftsge.homogenize(make(), checkpoint=tmp_path / "run", **options)
    solved = count_solves(monkeypatch)
    resumed = fftsge.homogenize(make(), checkpoint=tmp_path / "run", **options)
    assert solved == [problem.name for problem in whole.problems[stop_at:]]
    assert resumed.to_dict() | {"seconds_iterating": 0} == whole.to_dict() | {"seconds_iterating": 0}
    if whole.fields:
        np.testing.assert_array_equal(resumed.fields.chi2, whole.fields.chi2)


def test_a_checkpoint_of_format_1_resumes_and_refuses_other_inputs(tmp_path, monkeypatch):
    folder, solved = shutil.copytree(FORMATS / "checkpoint-1", tmp_path / "run"), count_solves(monkeypatch)
    result = fftsge.homogenize(case_cell(2), tol=1e-10, checkpoint=folder)
    assert len(solved) == 7
    np.testing.assert_allclose(result.C2, load_case(2)["solid"]["C2"], atol=1e-8)
    with pytest.raises(fftsge.InputError, match="made with tol=1e-10"):
        fftsge.homogenize(case_cell(2), checkpoint=folder)
    with pytest.raises(fftsge.InputError, match="another cell"):
        fftsge.homogenize(case_cell(2).tiled((1, 2)), tol=1e-10, checkpoint=folder)
    (folder / "chi1-yy.npz").write_bytes(b"PK")
    with pytest.raises(fftsge.InputError, match=r"chi1-yy\.npz is damaged"):
        fftsge.homogenize(case_cell(2), tol=1e-10, checkpoint=folder)


def test_a_checkpoint_keeps_its_scheme(tmp_path, monkeypatch):
    folder, solved = shutil.copytree(FORMATS / "checkpoint-2", tmp_path / "run"), count_solves(monkeypatch)
    with pytest.raises(fftsge.InputError, match="made with scheme='fe'"):
        fftsge.homogenize(stiff_grain(), tol=1e-10, checkpoint=folder)
    resumed = fftsge.homogenize(stiff_grain(), scheme="fe", tol=1e-10, checkpoint=folder)
    assert len(solved) == 5
    assert resumed.locking == pytest.approx(fftsge.load(FORMATS / "result-2.json").locking, rel=1e-4)


def test_the_call_that_began_a_checkpoint_before_there_was_auto_resumes_it_with_fe(tmp_path):
    folder = shutil.copytree(FORMATS / "checkpoint-1-stiff", tmp_path / "run")
    with pytest.warns(fftsge.ModelWarning, match='scheme="enhanced"'):
        resumed = fftsge.homogenize(stiff_grain(), tol=1e-10, checkpoint=folder)
    assert resumed.scheme == "fe"
    np.testing.assert_allclose(resumed.C2, fftsge.load(FORMATS / "result-2.json").C2, atol=1e-6)
