"""Preparing a scan must not change its material in silence."""

import re

import numpy as np
import pytest
import tifffile
from PIL import Image as Picture
from scipy import ndimage

import fftsge

BONE = "--phase 0:void --phase {}:young=18GPa,poisson=0.3 --order 1 --tol 1e-3"
TWO = "--phase 0:young=1,poisson=0.3 --phase 1:young=5,poisson=0.3 --order 1"


def rock(shape, solid=0.8):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 1.5)
    return np.uint8(noise > np.quantile(noise, 1 - solid))


def test_the_crop_named_for_a_core_gives_the_stiffness_of_its_rock(run):
    whole = rock((96, 96, 32))
    core = np.hypot(*(np.indices((96, 96)) - 47.5)) < 42
    np.save("core.npy", whole * core[:, :, None])
    np.save("whole.npy", whole)
    assert "cylinder" in run("info core.npy").out
    flags = f"--downsample 2 --downsample-method shares --mirror {BONE.format(1)}"
    warned = run(f"homogenize core.npy --crop 6:90,6:90,: {flags} -o core.h5").err
    (crop,) = re.findall(r"cylinder.*--crop ([\d:,]+)", warned)  # in the file's voxels
    assert any(crop in text for text in fftsge.load("core.h5").warnings)
    inner = run.homogenize(f"core.npy --crop {crop} {flags}")
    assert inner["voigt"] == run.homogenize(f"whole.npy --crop {crop} {flags}")["voigt"]
    assert inner["inputs"]["shape"][0] >= 54 and "cylinder" not in str(inner["warnings"])


def test_a_downsampled_bone_warns_of_its_loose_solid_and_of_its_faces(run, scans):
    flags = f"'{scans}/bone-nrrd' --crop 1:193,1:193,1:193 --downsample 4"
    assert "from 16.8 to 19.4 %" in run(f"info {flags} --downsample-method mean --threshold 100").err
    ran = run(f"homogenize {flags} {BONE.format(255)} --tol 1e-2 -o bone.h5")
    for text in ("from 16.8 to 14.3 %", "from 0.3 to 27.8 %", "Opposite faces match badly"):
        assert ran.err.count(text) == 1
        assert any(text in warning for warning in fftsge.load("bone.h5").warnings)


def test_a_grey_mapped_bone_warns_of_its_faces(run, scans):
    law = "--young scale=18GPa,exponent=2,reference=200 --poisson 0.3 --order 1 --tol 1e-2"
    ran = run(f"homogenize '{scans}/bone-slices' --crop 52:148,52:148,52:148 --downsample 4 {law}")
    assert "Opposite faces match badly" in ran.err


def test_a_grey_map_compares_its_voids_before_and_after_downsampling(run):
    np.save("rock.npy", 200 * rock((32, 32, 32), 0.5) + np.random.default_rng(0).integers(0, 50, (32, 32, 32)))
    law = "--phase 0-60:void --young scale=18,exponent=1,reference=200 --poisson 0.3 --order 1 --tol 1e-2"
    assert "the solid from 50 to" in run(f"homogenize rock.npy --downsample 4 {law}").err


def test_a_generated_sheet_in_pieces_warns(run):
    run("generate sheet_gyroid --resolution 24 --fraction 0.1 --job sheet.toml")
    assert "does not wrap" in run("homogenize sheet.toml --order 1 --tol 1e-3").err


@pytest.mark.parametrize("labels", [(87, 182), (182, 87), (0, 255), (255, 0)])
def test_info_does_not_take_inclusions_for_the_solid(run, labels):
    nodules = ndimage.binary_dilation(np.random.default_rng(0).random((30, 30, 30)) < 0.002, iterations=2)
    np.save("iron.npy", np.uint8(np.where(nodules, *labels)))
    text = run("info iron.npy").out
    assert f"{100 * (1 - nodules.mean()):.2f} % of the volume" in text
    assert "--crop" not in text and "does not wrap" not in text


def test_a_slice_of_a_volume_is_solved_in_plane_stress(run):
    np.save("rock.npy", volume := rock((12, 10, 8), 0.5))
    np.save("slice.npy", volume[:, :, 4])
    expected = run.homogenize(f"slice.npy --spacing 1,2 --plane stress {TWO}")
    run.refuses(f"homogenize rock.npy --plane stress {TWO}", "--crop :,:,4")
    for flags in (":,:,4 --spacing 1,2", ":,:,4 --spacing 1,2,3", ":,:,4:5 --spacing 1,2,3"):
        assert run.homogenize(f"rock.npy --crop {flags} --plane stress {TWO}")["voigt"] == expected["voigt"]


def test_advice_about_a_slice_counts_the_file_s_voxels(run):
    np.save("bar.npy", np.pad(np.ones((10, 5, 8), np.uint8), 2))
    assert "--crop 2:12,3,2:10" in run("info bar.npy --crop :,3,:").out


@pytest.mark.parametrize("turn", ["90", "z:90", "'z=45deg, z=45°'"])
def test_a_rotation_exchanges_the_axes(run, turn):
    np.save("layers.npy", np.uint8(np.indices((96, 96))[0] % 8 < 4))
    plain, turned = (np.array(run.homogenize(f"layers.npy {flag} {TWO}")["voigt"]) for flag in ("", f"--rotate {turn}"))
    assert turned.diagonal()[[1, 0]] == pytest.approx(plain.diagonal()[:2], rel=0.04)


def test_info_names_an_oblique_fabric_and_align_mends_it(run):
    np.save("oblique.npy", np.uint8(np.indices((96, 96)).T @ [2, 1] % 24 < 12))
    assert re.search(r"2[67] degrees off", run("info oblique.npy").out)
    assert "degrees off" not in run("info oblique.npy --align").out
    run.refuses("info oblique.npy --rotate left", "--rotate", "degrees")
    run.refuses("info oblique.npy --align --lattice '1,0;0,1'", "lattice")


def test_a_channel_and_a_time_are_picked_by_flags(run):
    stack = rock((2, 6, 3, 7, 8), 0.5)
    tifffile.imwrite("stack.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    np.save("one.npy", stack[1, :, 2].T)
    run.refuses(f"homogenize stack.tif {TWO}", "--time")
    picked = run.homogenize(f"stack.tif --time 1 --channel 2 {TWO}")
    assert picked["voigt"] == run.homogenize(f"one.npy {TWO}")["voigt"]


@pytest.mark.parametrize(
    "materials",
    [
        "--threshold otsu --phase 0:young=1,poisson=0 --phase 1:young=20,poisson=0",
        "--phase 0-99:young=1,poisson=0 --phase 100-255:young=20,poisson=0",
        "--young scale=1,exponent=1,reference=10 --poisson 0",
    ],
)
def test_greys_are_those_of_the_palette(run, materials):
    Picture.fromarray(np.uint8([[10, 10, 10, 200]] * 4)).convert("RGB").quantize().save("palette.png")
    result = run.homogenize(f"palette.png {materials} --order 1")
    assert result["voigt"][1][1] == pytest.approx(0.75 + 0.25 * 20)
    assert any("palette" in note for note in result["metadata"]["notes"])
