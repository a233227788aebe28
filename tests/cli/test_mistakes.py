"""A user's mistake ends with status 2 and a message that names it."""

from pathlib import Path

import numpy as np
import pytest

import fftsge

SOLID = "young=1,poisson=0.3"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", ["No phase for label 1, 2", "--phase 1:"]),
        (f"--phase 1:{SOLID}", ["No phase for label 2", "labels found are 1, 2"]),
        (f"--phase 0-1:{SOLID} --phase 1-2:void", ["0-1 and 1-2 overlap"]),
        (f"--phase 1:{SOLID} --phase 1:void", ["twice"]),
        ("--phase 1-2:void", ["every voxel is void"]),
        ("--phase 1-2:young=1,poisson=0.5", ["phase 1-2", "positive definite"]),
        ("--phase 1-2:young=nan,poisson=0", ["--phase 1-2, young", "finite"]),
        ("--phase 1-2:young=1", ["young and poisson"]),
        ("--phase 1-2:yong=1,poisson=0", ["Did you mean young?"]),
        ("--phase 1-2:young=1,nu=0", ["Did you mean poisson?"]),
        ("--phase 1-2:young=1,poisson=0,density=7,850", ["7.850 or 7850"]),
        ("--phase 1-2:young=1mm,poisson=0", ["unit of length", "Pa"]),
        ("--phase 1-2:young=1mPa,poisson=0", ["MPa"]),
        ("--phase 1:young=1GPa,poisson=0 --phase 2:young=3,poisson=0", ["1GPa has one, and 3 has not"]),
        (f"--phase 2-1:{SOLID}", ["Write 1-2"]),
        (f"--phase steel:{SOLID}", ["a label such as 87"]),
        (f"--phase {SOLID}", ["LABEL:MATERIAL"]),
        (f"--phase 1:2:{SOLID}", ["LOW-HIGH"]),
        (f"--phase 1:void --phase 2:{SOLID} --scheme spectral --order 1", ["void", "--scheme fe"]),
        (f"--phase 1:void --phase 2:{SOLID}", ["along x", "--crop 2:8,:"]),
        ("--young 1 --poisson 0", ["uniform"]),
        ("--young scale=1,exponent=1", ["poisson is missing"]),
    ],
)
def test_materials(run, layers, arguments, words):
    run.refuses(f"homogenize layers.npy {arguments}", *words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--order 3", ["order"]),
        ("--tol 0", ["--tol", "above 0"]),
        ("--scheme spectal", ["Did you mean spectral?"]),
        ("--spacing 19.5 um", ["quotes"]),
        ("--spacing=-1", ["--spacing", "above 0"]),
        ("--spacing 1 --lattice '1,0;0,1'", ["both"]),
        ("--crop 0:99,:", ["0:8"]),
        ("--threshold 62,5", ["decimal comma"]),
        ("--classes 3", ["otsu"]),
        ("--mirorr", ["--mirror"]),
        ("--json --mirror", ["file name after --json"]),
    ],
)
def test_flags(run, layers, arguments, words):
    run.refuses(f"homogenize {layers} {arguments}", *words)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--json missing/out.json", "does not exist"),
        ("--report .", "folder"),
        ("--output out.txt", ".h5"),
        ("--output layers.npy", "also an input"),
        ("--output a.json --json a.json", "also the --json file"),
        ("--json 'C:\\out\\a.json'", "Windows path"),
    ],
)
def test_outputs_are_checked_before_the_solve(run, layers, monkeypatch, arguments, word):
    monkeypatch.setattr(fftsge, "homogenize", lambda *given, **named: pytest.fail("it began to solve"))
    run.refuses(f"homogenize {layers} {arguments}", word)
    assert [path.name for path in Path().iterdir()] == ["layers.npy"]


def test_a_solve_that_does_not_converge_leaves_the_old_file(run, data):
    Path("out.json").write_text("old")
    run.refuses("homogenize data/d4.toml --max-iterations 2 --json out.json", "iterations")
    assert Path("out.json").read_text() == "old"


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_an_unsegmented_image_is_told_ranges_that_work(run, dtype):
    grey = np.random.default_rng(1).uniform(0, 100, (12, 12)) + 150 * (np.arange(12) < 3)
    np.save("grey.npy", grey.astype(dtype))
    message = run.refuses("homogenize grey.npy", "not segmented", "--threshold otsu").err
    advice = message[message.index("--phase") : message.index("(Otsu")]
    assert run.homogenize(f"grey.npy {advice} --order 1")["inputs"]["solid_fraction"] == 0.25
    run.refuses(f"homogenize grey.npy --phase 0-10:void --phase 200-255:{SOLID}", "between the ranges")


def test_advice_to_crop_counts_the_files_voxels(run):
    np.save("framed.npy", np.pad(np.ones((8, 12), np.uint8), [(6, 4), (4, 2)]))
    arguments = f"framed.npy --phase 0:void --phase 1:{SOLID} --downsample 2"
    run.refuses(f"homogenize {arguments} --crop 2:,:", "--crop 6:14,4:16")
    assert "--crop 6:14,4:16" in run(f"homogenize {arguments} --mirror --order 1").err
    assert run.homogenize(f"{arguments} --crop 6:14,4:16")["inputs"]["solid_fraction"] == 1


@pytest.mark.parametrize("command", ["homogenize", "export --vtk t.vti"])
@pytest.mark.parametrize("name", ["a.tif", "a.h5", "a.json", "a.toml", "a.vtkhdf"])
@pytest.mark.parametrize("content", [None, b"", b"\x89HDF\r\n\x1a\n\xff\x00", b"[1]"])
def test_bad_files(run, command, name, content):
    if content is not None:
        Path(name).write_bytes(content)
    run.refuses(f"{command} {name}", name)


def test_nan_and_a_raw_file_of_the_wrong_size(run):
    np.save("nan.npy", np.array([[1, np.nan]]))
    run.refuses(f"homogenize nan.npy --phase 1:{SOLID}", "NaN")
    Path("a.raw").write_bytes(bytes(63))
    run.refuses("homogenize a.raw --shape 4,4,4 --dtype uint8", "64", "63")


def test_a_name_cannot_command_the_terminal(run):
    assert "\x1b" not in run.refuses(["info", "\x1b[2Ja.tif"]).err
