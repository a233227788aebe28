import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import fftsge
from fftsge import plots
from fftsge.output import Snapshot
from fftsge.waves import brillouin_path

SHEAR_SPEED, PRESSURE_SPEED = np.sqrt([0.4, 1.2])  # of the uniform result: E = 1, nu = 0.25, rho = 1


def colour_at(ax, points):
    """The colours drawn at points [..., 2] of the data."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    columns, rows = np.moveaxis(ax.transData.transform(points.reshape(-1, 2)).astype(int), -1, 0)
    return np.asarray(canvas.buffer_rgba())[-1 - rows, columns, :3].reshape(*points.shape[:-1], 3) / 255


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("shape", "lattice", "axis", "edges"),
    [
        ((5, 3), [[2, 0], [1, 1.5]], "z", [[2, 0], [1, 1.5]]),
        ((5, 4, 3), np.diag([1, 2, 3]), "y", np.diag([1, 3])),
        ((4, 5, 3), [[1, 0, 0], [3, 4, 0], [0, 0, 2]], 0, np.diag([5, 2])),
    ],
)
def test_a_marked_voxel_is_drawn_in_its_place(shape, lattice, axis, edges):
    labels = np.zeros(shape, int)
    labels[(3, 0) if len(shape) == 2 else (3, 2, 0) if axis == "y" else (2, 3, 0)] = 9
    cell = fftsge.Cell(labels, {0: fftsge.Isotropic(1, 0.3), 9: fftsge.Isotropic(2, 0.3)}, lattice=lattice)
    ax = plots.cell_slice(cell, axis=axis, names={9: "_mark $x^$"}, ax=plots.axes())
    centres = (np.moveaxis(np.indices((5, 3)), 0, -1) + 0.5) / (5, 3) @ edges
    marked = np.isclose(colour_at(ax, centres), ax.get_legend().get_patches()[1].get_facecolor()[:3]).all(axis=-1)
    assert np.argwhere(marked).tolist() == [[3, 0]]
    assert legend(ax) == ["label 0", r"_mark \$x^\$"]


def test_a_cell_of_fields_shows_its_stiffness(results):
    cell = results("grey").cell
    np.testing.assert_array_equal(plots.cell_slice(cell, ax=plots.axes()).images[0].get_array(), cell.young.T)
    cell = fftsge.Cell.from_fields(stiffness=cell.stiffness)
    np.testing.assert_array_equal(plots.cell_slice(cell, ax=plots.axes()).images[0].get_array(), cell.stiffness.T[0, 0])


def test_ticks_take_a_prefix_and_the_data_do_not(results):
    ax = plots.cell_slice(results("3D").cell, units={"length": "m"}, ax=plots.axes())
    assert (ax.get_xlabel(), ax.xaxis.get_major_formatter()(2.5e-4)) == ("x (µm)", "250")
    assert ax.get_xlim() == pytest.approx((0, 5e-4))


def test_stiffness_in_powers_of_a_thousand(results):
    ax = plots.stiffness(results("2D"), ax=plots.axes())
    assert "(Pa)" in ax.get_title()
    assert "10^{9}" in ax.get_title()
    np.testing.assert_allclose([float(text.get_text()) for text in ax.texts], results("2D").voigt.ravel() / 1e9, 1e-3)


@pytest.mark.parametrize(("polar", "right_angle"), [(True, np.pi / 2), (False, 90)])
def test_young_modulus_passes_through_the_engineering_constants(results, polar, right_angle):
    ax = plots.young_modulus(results("3D"), ax=plots.axes(polar=polar))
    young = 1 / np.diag(np.linalg.inv(results("3D").voigt))
    for line, axes in zip(ax.lines, [[0, 1], [0, 2], [1, 2]], strict=True):
        np.testing.assert_allclose(np.interp([0, right_angle], *line.get_data()), young[axes])


def test_convergence_ends_at_each_problems_residual(results):
    *curves, tolerance = plots.convergence(results("2D"), ax=plots.axes()).lines
    expected = [(problem.iterations, problem.residual) for problem in results("2D").problems]
    np.testing.assert_allclose([curve.get_xydata()[-1] for curve in curves], expected)
    assert tolerance.get_ydata()[0] == 1e-6


def test_bands_of_a_uniform_medium(results):
    model, path = results("uniform").model(), brillouin_path(2 * np.eye(2), 9)
    bloch = np.outer(np.linalg.norm(path.k, axis=1), [1, 2, 3])
    ax = plots.bands(path, bloch=bloch, models=model, ax=plots.axes())
    *dots, slow, fast = ax.lines
    np.testing.assert_array_equal([line.get_ydata() for line in dots], bloch.T)
    for line, speed in [(slow, SHEAR_SPEED), (fast, PRESSURE_SPEED)]:
        corners = np.interp(path.ticks, *line.get_data())
        np.testing.assert_allclose(corners, speed * np.pi / 2 * np.sqrt([0, 1, 2, 0]), atol=1e-9)
    assert [label.get_text() for label in ax.get_xticklabels()] == list("ΓXMΓ")
    assert legend(ax) == ["Bloch", "strain gradient"]


def test_dispersion_curves_can_be_laid_over_each_other(results):
    result = results("2D")
    ax = plots.dispersion(result.model(), direction=[0, 3], kl=2, units=result.metadata["units"], ax=plots.axes())
    plots.dispersion({"plain": result.model(kind="leading")}, direction="y", kl=1, ax=ax)
    speeds = np.sqrt(np.linalg.eigvalsh(result.C0[:, 1, :, 1]) / result.rho0)
    np.testing.assert_allclose([line.get_ydata()[-1] for line in ax.lines[2:]], speeds / result.length)
    np.testing.assert_allclose(ax.lines[0].get_xydata()[-1], [2, result.model().frequencies([0, 2 / result.length])[0]])
    assert legend(ax) == ["strain gradient", "plain"]
    assert ax.lines[0].get_color() == ax.lines[1].get_color() != ax.lines[2].get_color()
    assert ax.get_xlim() == (0, 2)


@pytest.mark.parametrize("kind", ["phase", "group"])
def test_velocities_of_a_uniform_medium_are_circles(results, kind):
    slow, fast = plots.velocities(results("uniform").model(), kind=kind, ax=plots.axes(polar=True)).lines
    np.testing.assert_allclose(slow.get_ydata(), SHEAR_SPEED)
    np.testing.assert_allclose(fast.get_ydata(), PRESSURE_SPEED)


def test_the_group_curve_is_the_envelope_of_the_phase_fronts(results):
    model = results("3D").model(kind="leading")
    phase, group = (
        plots.velocities(model, kind=kind, plane="zx", ax=plots.axes(polar=True)) for kind in ("phase", "group")
    )
    normals = phase.lines[0].get_xdata()
    along_normal = [line.get_ydata() * np.cos(line.get_xdata() - normals) for line in group.lines]
    np.testing.assert_allclose(np.sort(along_normal, axis=0), [line.get_ydata() for line in phase.lines])
    assert phase.lines[2].get_ydata()[0] == pytest.approx(model.frequencies([0, 0, 1])[2])


def test_errors_show_the_worst_direction():
    kl = np.array([0.1, 0.2, 0.4])
    errors = np.einsum("m,n,b->mnb", [1, 3, 2], kl**2, [1, 10])
    ax = plots.errors(kl, {"all": errors, "one": errors[0]}, branch=1, ax=plots.axes())
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], [30 * kl**2, 10 * kl**2])
    assert (ax.get_xscale(), ax.get_yscale(), legend(ax)) == ("log", "log", ["all, fast", "one, fast"])


def test_a_snapshot_is_centred_on_the_points_of_the_box():
    box = fftsge.Box(shape=(24, 16), lattice=[[2, 0], [1, 1.5]])
    field = np.zeros((24, 16, 2))
    field[15, 4] = 3, -4
    ax = plots.snapshot(box, Snapshot(2.5, field, field, 0), component="y", ax=plots.axes())
    red, _, blue = np.moveaxis(colour_at(ax, box.points), -1, 0)
    assert np.argwhere(blue - red > 0.2).tolist() == [[15, 4]]
    assert (ax.images[0].get_clim(), ax.get_title()) == ((-4, 4), "t = 2.5")
    assert plots.snapshot(box, field, ax=plots.axes()).images[0].get_clim() == (0, 5)


def test_animation_keeps_one_colour_scale(tmp_path):
    box = fftsge.Box(shape=(4, 3, 2), size=(1, 1, 1))
    states = (Snapshot(time, np.full((4, 3, 2, 3), time), None, 0) for time in (0, 1, 2))
    plots.animate(box, states, tmp_path / "wave.gif", axis="x", fps=5)
    with Image.open(tmp_path / "wave.gif") as film:
        assert (film.n_frames, film.info["duration"]) == (3, 200)
        for frame, level in enumerate([0, 0.5, 1.0]):
            film.seek(frame)
            centre = film.convert("RGB").getpixel((film.width // 2, film.height // 2))
            np.testing.assert_allclose(centre, pyplot.get_cmap("magma")(level, bytes=True)[:3], atol=8)


def test_traces():
    values = np.arange(24.0).reshape(4, 3, 2)
    ax = plots.traces([0, 1, 2, 4], values, component="y", names=["a", "b", "c"], ax=plots.axes())
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], values[..., 1].T)
    assert legend(ax) == ["a, y", "b, y", "c, y"]


def test_pyplot_is_used_only_without_axes(results):
    before, given = pyplot.get_fignums(), plots.axes()
    assert plots.stiffness(results("2D"), ax=given) is given
    assert pyplot.get_fignums() == before
    ax = plots.young_modulus(results("2D"))
    assert (ax.name, ax.figure) == ("polar", pyplot.gcf())
    pyplot.close(ax.figure)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_save(tmp_path, name, start):
    plots.save(plots.axes(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_exports_do_not_load_matplotlib():
    code = "import sys; from fftsge.output import write_tensors, write_vtk; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda get: plots.young_modulus(get("singular")), "positive definite"),
        (lambda get: plots.cell_slice(get("from JSON").cell), r"\.h5"),
        (lambda get: plots.cell_slice(get("3D").cell, index=3), "from 0 to 2"),
        (lambda get: plots.cell_slice(get("2D").cell, axis="x"), "one plane"),
        (lambda get: plots.stiffness(get("2D"), ax=[plots.axes()]), "one matplotlib Axes"),
        (lambda get: plots.cell_slice(get("2D").cell, names=["steel"]), "as a dict"),
        (lambda get: plots.dispersion(get("2D").model(), units="SI", ax=plots.axes()), "units to be a dict"),
        (lambda get: plots.convergence(get("2D").model()), "Expected a Result"),
        (lambda get: plots.dispersion(get("2D")), r"result\.model\(\)"),
        (lambda get: plots.dispersion(get("no density").model(kind="static")), "densit"),
        (lambda get: plots.dispersion(get("2D").model(), direction=[0, 0]), "nonzero"),
        (lambda get: plots.velocities(get("2D").model(), plane="xz"), "xy, yx"),
        (lambda get: plots.velocities(get("2D").model(), kl=0), "positive"),
        (lambda get: plots.bands(brillouin_path(np.eye(2), 9), bloch=np.ones((8, 4))), r"\[9, bands\]"),
        (lambda get: plots.bands(np.ones((9, 2)), models=get("2D").model()), "brillouin_path"),
        (lambda get: plots.snapshot(np.ones((3, 2, 2)), None), "Box"),
        (lambda get: plots.errors([1, 2], np.ones((3, 2))), r"\[n, d\]"),
        (lambda get: plots.snapshot(fftsge.Box(shape=(3, 2), size=(1, 1)), np.ones((2, 3, 2))), "Pass the box"),
    ],
)
def test_bad_input_opens_no_figure(results, draw, message):
    before = pyplot.get_fignums()
    with pytest.raises(fftsge.InputError, match=message):
        draw(results)
    assert pyplot.get_fignums() == before
