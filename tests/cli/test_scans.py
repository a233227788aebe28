"""Each real scan works, or is refused with its remedy. Large ones are solved on a part."""

import re

import numpy as np
import pytest

SOLID = "young=18,poisson=0.3"


def test_discs(run, scans):
    phases = "--phase 0:young=1,poisson=0.3 --phase 255:young=10,poisson=0.1"
    voigt = np.array(run.homogenize(f"'{scans}/discs/100x100.raw' --shape 100,100 --dtype uint8 {phases}")["voigt"])
    assert [voigt[0, 0], voigt[0, 1], voigt[2, 2]] == pytest.approx([1.510875, 0.63429, 0.44485], abs=1e-4)


@pytest.mark.parametrize(
    ("folder", "flags", "labels"),
    [
        ("castiron", "--shape 100,100,100 --dtype uint8 --downsample 5", [87, 182]),
        ("castiron-slices", "--crop 100:200,100:200,150:152", [1, 2]),
        ("electrode", "--crop :20,:20,:20", [0, 85, 170]),
        ("composite", "--downsample 4", [0, 1, 2]),
        ("micrograph", "--threshold otsu", [0, 1]),
    ],
)
def test_composites_lie_between_their_bounds(run, scans, folder, flags, labels):
    moduli = dict(zip(labels, (1, 4, 9), strict=False))
    phases = " ".join(f"--phase {label}:young={young},poisson=0" for label, young in moduli.items())
    result = run.homogenize(f"'{scans / folder}' {flags} {phases} --order 1")
    shares, young = np.array([(share, moduli[int(key)]) for key, share in result["inputs"]["fractions"].items()]).T
    assert 1 / (shares @ (1 / young)) < result["voigt"][0][0] < shares @ young


def test_bone_is_too_soft_until_mirrored(run, scans):
    shown = " ".join(run(f"info '{scans}/bone-slices' --phase 0-62:void").out.split())
    assert "23.01 %" in shown and "largest 22.99 %" in shown and "too soft" in shown and "--mirror" in shown


def test_bordered_bone_names_its_crop(run, scans):
    arguments = f"'{scans}/bone-nrrd' --phase 0:void --phase 1-max:{SOLID}"
    run.refuses(f"homogenize {arguments}", "199 x 199 x 199", "--crop 1:200,1:200,1:200")


@pytest.mark.parametrize("mirror", ["", "--mirror"])
def test_fibre_felt_names_its_crop_and_mirroring(run, scans, mirror):
    arguments = f"'{scans}/fiberform' --phase 0-89:void --phase 90-255:{SOLID}"
    message = run.refuses(f"homogenize {arguments} {mirror}", "along x", "--crop 35:100,", "mirror").err
    crop = re.search(r"--crop [\d:,]+", message)[0]
    assert "wraps round the cell along x, y and z" in run(f"info {arguments} {crop} --mirror").out
