"""Islands, fillers, faces, and what is refused."""

import logging
import warnings

import numpy as np
import pytest

import fftsge

SOLID = fftsge.Isotropic(1, 0.3, 2)
PHASES = {0: fftsge.VOID, 1: SOLID}
pytestmark = pytest.mark.filterwarnings("error::fftsge.ModelWarning")


def frame(count=36):
    labels = np.ones((count, count), int)
    labels[6:-6, 6:-6] = 0
    return labels


def test_order_2_removes_islands_and_order_1_keeps_them():
    labels = frame()
    labels[15:21, 15:21] = 1
    with pytest.warns(fftsge.ModelWarning, match="1 loose island of solid, 2.8 %"):
        result = fftsge.homogenize(fftsge.Cell(labels, PHASES))
    clean = fftsge.homogenize(fftsge.Cell(frame(), PHASES))
    np.testing.assert_allclose(result.B2, clean.B2, atol=1e-12)
    assert result.removed_fraction == pytest.approx(4 / 144) and result.rho0 == pytest.approx(clean.rho0)
    assert "islands removed: 2.8 %" in repr(result)
    first = fftsge.homogenize(fftsge.Cell(labels, PHASES), order=1)
    np.testing.assert_allclose(first.C0, clean.C0, atol=1e-10)
    assert first.rho0 == pytest.approx(2 * labels.mean()) and first.C2 is first.thresholds.static is None


def two_frames(count=12):
    """Cubic frames, one through the middle of the other's cells."""
    bars = (np.indices((count,) * 3) < 3).sum(axis=0) >= 2
    return bars | np.roll(bars, count // 2, (0, 1, 2))


def test_a_second_network_is_refused_with_the_ways_out():
    cell = fftsge.Cell(two_frames(), PHASES)
    with pytest.raises(fftsge.InputError, match=r"50 % .* second network.*largest_cluster\(\).*soft phase"):
        fftsge.homogenize(cell)
    with pytest.raises(fftsge.InputError, match="network"):
        fftsge.bloch_frequencies(cell, [0.1, 0, 0])
    one = fftsge.homogenize(cell.largest_cluster(), scheme="enhanced")
    np.testing.assert_allclose(fftsge.homogenize(cell, order=1, scheme="enhanced").C0, 2 * one.C0, atol=1e-9)


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_fibre_beside_a_frame_is_a_network_from_one_percent(mirrored):
    labels = (np.indices((16,) * 3) < 7).sum(axis=0) >= 2
    labels[:, 10, 10] = True
    stray = fftsge.Cell(labels, PHASES)
    labels[:, 11, 10] = True
    network = fftsge.Cell(labels, PHASES)
    with pytest.raises(fftsge.InputError, match="network"):
        fftsge.homogenize(network.mirrored() if mirrored else network)
    with pytest.warns(fftsge.ModelWarning, match="island"):
        fftsge.homogenize(stray.mirrored() if mirrored else stray, scheme="enhanced", tol=1e-2)


def test_a_solid_that_does_not_wrap_is_refused_at_order_2_only(tmp_path):
    labels = np.zeros((8, 9), int)
    labels[:, 3:6] = 1
    with pytest.raises(fftsge.InputError, match=r"along y.*order=1"):
        fftsge.homogenize(fftsge.Cell(labels, PHASES))
    with pytest.warns(fftsge.ModelWarning, match="does not wrap round the cell along y"):
        result = fftsge.homogenize(fftsge.Cell(labels, PHASES), order=1)
    np.testing.assert_allclose(result.voigt, np.diag([1 / 3 / (1 - 0.3**2), 0, 0]), atol=1e-10)
    result.save(tmp_path / "strip.json")
    assert result.engineering is fftsge.load(tmp_path / "strip.json").engineering is None
    assert "singular" in repr(result)


def test_a_floating_grain_has_no_engineering_constants():
    labels = np.pad(np.random.default_rng(0).random((6, 6, 6)) < 0.8, 1)
    with pytest.warns(fftsge.ModelWarning, match="does not wrap"):
        result = fftsge.homogenize(fftsge.Cell(labels, PHASES), order=1)
    assert abs(result.voigt).max() < 1e-9 and result.engineering is None


def test_pieces_joined_at_corners_are_not_called_singular_at_a_loose_tolerance():
    cell = fftsge.generators.sheet_gyroid(24, fraction=0.05)
    with pytest.warns(fftsge.ModelWarning):
        loose, tight = (fftsge.homogenize(cell, order=1, tol=tol) for tol in (1e-3, 1e-6))
    assert loose.engineering is not None and loose.voigt == pytest.approx(tight.voigt, abs=1e-3 * tight.voigt.max())
    assert any("does not wrap" in text for text in loose.warnings)


def test_much_loose_solid_warns_at_order_1_and_its_share_is_stored(tmp_path):
    labels = np.ones((24, 24), int)
    labels[4:20, 4:20] = 0
    labels[8:16, 8:16] = 1
    with pytest.warns(fftsge.ModelWarning, match="17 % of the solid is loose"):
        fftsge.homogenize(fftsge.Cell(labels, PHASES), order=1).save(tmp_path / "frame.h5")
    assert fftsge.load(tmp_path / "frame.h5").loose_fraction == pytest.approx(64 / 384)


def test_a_filler_warns_under_solid_and_is_harmless_under_mass():
    filled = fftsge.Cell(frame(), {0: fftsge.Isotropic(1e-6, 0.3, 2e-6), 1: SOLID})
    with pytest.warns(fftsge.ModelWarning, match='weight="mass"'):
        inflated = fftsge.homogenize(filled).thresholds.static
    true = fftsge.homogenize(fftsge.Cell(frame(), PHASES), scheme="enhanced").thresholds.static
    assert inflated > 100 * true
    assert fftsge.homogenize(filled, weight="mass").thresholds.static == pytest.approx(true, rel=1e-3)


def test_a_soft_matrix_round_stiff_grains_is_no_filler():
    cell = fftsge.Cell(frame(), {0: fftsge.Isotropic(1e6, 0.3), 1: fftsge.Isotropic(1, 0.3)})
    assert not fftsge.homogenize(cell).warnings
    cut = np.ones((36, 36), int)
    cut[:8, :12] = cut[-8:, 18:30] = 0  # grains that the faces cut, as in a scan
    assert not fftsge.homogenize(fftsge.Cell(cut, cell.phases), order=1).warnings


@pytest.mark.parametrize("marrow", [fftsge.VOID, fftsge.Isotropic(1e-3, 0.3, 1)])
def test_faces_that_do_not_match_warn_until_the_cell_is_mirrored(marrow):
    x, y = np.indices((40, 40))
    cell = fftsge.Cell((y + x // 7) % 10 < 5, {0: marrow, 1: SOLID})
    with warnings.catch_warnings(action="ignore"):
        plain, mirrored = (str(fftsge.homogenize(each, order=1).warnings) for each in (cell, cell.mirrored()))
    assert "too soft" in plain and "too soft" not in mirrored


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "spectral"}, 'void.*scheme="fe"'),
        ({"scheme": "fem"}, "'fe' or 'enhanced' or 'spectral'"),
        ({"solver": None}, "'cg' or 'basic'"),
        ({"order": 3}, "1 or 2"),
        ({"weight": "volume"}, "'solid' or 'mass'"),
        ({"tol": 0}, "tol"),
        ({"tol": float("nan")}, "tol"),
        ({"tol": "1e-6"}, "tol"),
        ({"max_iterations": 2.5}, "max_iterations"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fftsge.InputError, match=message):
        fftsge.homogenize(fftsge.Cell(frame(), PHASES), **options)


def test_an_image_is_not_a_cell_and_mass_needs_densities():
    with pytest.raises(fftsge.InputError, match=r"fftsge\.Cell"):
        fftsge.homogenize(frame())
    with pytest.raises(fftsge.InputError, match="densities"):
        fftsge.homogenize(fftsge.Cell.from_fields(young=frame(), poisson=0.3), weight="mass")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_iterations": 2}, r"chi1\[xx\].*after 2 iterations.*max_iterations"),
        ({"max_iterations": 9, "solver": "basic"}, 'solver="cg"'),
        ({"tol": 1e-30}, "Round-off"),
    ],
)
def test_an_unconverged_solve_raises(options, message):
    with pytest.raises(fftsge.ConvergenceError, match=message):
        fftsge.homogenize(fftsge.Cell(frame(), PHASES), **options)


def test_too_large_a_cell_is_refused_before_anything_is_allocated(monkeypatch):
    monkeypatch.setattr("fftsge._runtime._memory.available_memory", lambda: 100e6)
    assert 200e6 < fftsge.memory_needed((100, 100, 100)) < 300e6
    with pytest.raises(fftsge.InputError, match=r"needs 2\d\d MB.*100 MB is free.*order=1"):
        fftsge.homogenize(fftsge.Cell(np.ones((100, 100, 100), bool), PHASES))


def test_it_is_silent_unless_asked(capfd, caplog):
    cell = fftsge.Cell(frame(), PHASES)
    fftsge.homogenize(cell)
    assert tuple(capfd.readouterr()) == ("", "")
    with caplog.at_level(logging.INFO, "fftsge"):
        fftsge.homogenize(cell, progress=True)
    out, err = capfd.readouterr()
    assert not out and "9/9" in err and len(caplog.records) == 9
