"""Flags that change nothing are pointed out, and hints are not far-fetched."""

from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("typed", "idle"),
    [
        ("homogenize {} --theta 2", "--theta"),
        ("homogenize {} --order 1 --weight mass", "--weight"),
        ("homogenize {} --fields --json a.json", "--fields"),
        ("homogenize {} --fields -o b.h5", None),
        ("homogenize {} --phase 128:void", "phase 128"),
        ("export a.h5 --json a.json --name steel", "--name"),
        ("export a.h5 --vtk a.vti --theta 2", "--theta"),
        ("export a.h5 --vtk a.vti --kind static", "--kind"),
        ("export a.h5 --json a.json --theta 2 --kind static", None),
        ("export a.h5 --json a.json --theta 2 --kind leading", "--theta"),
        ("dispersion a.h5 --no-bloch --points 5 --bands 3", "--bands"),
    ],
)
def test_a_flag_with_no_effect_gets_a_note(run, layers, typed, idle):
    run(f"homogenize {layers} -o a.h5")
    notes = [line for line in run(typed.format(layers)).err.splitlines() if "no effect" in line]
    assert [f"{idle} has no effect" in note for note in notes] == [True] * bool(idle)


def test_info_names_a_phase_that_no_voxel_has(run, layers):
    assert "phase 128 has no effect" in run(f"info {layers} --phase 128:void").out


def test_solver_keys_cannot_change_a_saved_result(run, layers):
    run(f"homogenize {layers} -o a.h5")
    Path("job.toml").write_text('load = "a.h5"\nsolver = { order = 2, tol = 1e-9 }')
    assert "job's tol cannot change" in run("export job.toml --json a.json").err


def test_bulk_and_shear_in_a_flag(run, layers):
    result = run.homogenize("layers.npy --phase 1-2:bulk=37GPa,shear=44GPa --order 1")
    assert result["voigt"][0][0] == pytest.approx((37 + 4 / 3 * 44) * 1e9)


@pytest.mark.parametrize(
    "typed", ["generate fischer_koch", "generate sheet_gyroid --thickness 1", "homogenize a --strain 1"]
)
def test_no_far_fetched_hint(run, typed):
    message = run.refuses(typed).err
    assert "Did you mean" not in message and "Possible" not in message
