import csv

import numpy as np
import pytest
from matplotlib.figure import Figure
from sweep_cells import across_layers, assert_laminates, laminate

import fftsge
from fftsge import InputError, sweep
from fftsge.sweeps import COLUMNS, TEXT_COLUMNS


def test_grid_takes_every_combination_in_order_and_silently(capfd):
    points = sweep(laminate, {"young": np.array([2.0, 5.0]), "layers": range(1, 4)})
    assert [tuple(point.parameters.values()) for point in points] == [(e, n) for e in (2, 5) for n in (1, 2, 3)]
    assert type(points[0].parameters["young"]) is float
    assert_laminates(points)
    assert capfd.readouterr() == ("", "")


def test_list_of_sets_and_options():
    points = sweep(laminate, iter([{"young": 3}, {"layers": 2, "young": 7}]), order=1)
    assert_laminates(points)
    assert len(points) == 2 and points[0].result.C2 is None


@pytest.mark.parametrize("value", ["steel", 3, None, {"a": 1}, np.array(3), fftsge.Isotropic(2, 0.1)], ids=str)
def test_single_value_is_held_fixed(value):
    points = sweep(lambda young, fixed: laminate(young), {"young": [2, 3], "fixed": value}, order=1)
    assert [point.parameters["fixed"] for point in points] == [value, value]


def test_failed_points_keep_their_errors():
    def build(young):
        return "no cell" if young == 0 else laminate(young)

    points = sweep(build, {"young": [2, -1, 0, 3]})
    assert_laminates(points[::3])
    assert points.failed == list(points[1:3]) and points[1].result is None
    assert points[1].error.startswith("InputError: ") and "in laminate" in points[1].traceback
    assert "Expected build to return a Cell, got 'no cell'" in points[2].error
    assert repr(points) == "Sweep of 4 points: 2 solved, 0 reused, 2 failed"


def test_progress_bar_counts_on_stderr(capsys):
    sweep(laminate, {"young": [2, -1, 3]}, order=1, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "3/3" in err and "1 failed" in err


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (({"young": [2]}, {"young": [2]}), {}, "Expected a function"),
        ((laminate, 3), {}, "Give a grid"),
        ((laminate, [1, 2]), {}, "Give a grid"),
        ((laminate, []), {}, "at least one"),
        ((laminate, {"young": []}), {}, "'young'"),
        ((laminate, {"yuong": [2]}), {}, r"takes \(young, layers\)"),
        ((laminate, {"young": range(2000), "layers": range(2000)}), {}, "list of sets"),
        ((laminate, {"young": [2]}), {"tolerance": 1e-3}, "tol.*got tolerance"),
        ((laminate, {"young": [2]}), {"order": 3}, "order"),
        ((laminate, {"young": [2]}), {"workers": 0}, "workers"),
        ((laminate, {"young": [2]}), {"workers": 2, "client": object()}, "both"),
        ((laminate, {"young": [2]}), {"client": 2}, "Expected a Dask client"),
        ((laminate, {"young": [2]}), {"store": __file__}, "as a store"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        sweep(*arguments, **options)


@pytest.fixture(scope="module")
def points():
    return sweep(lambda young, length: laminate(young), {"length": ["=1+1", "$a^$"], "young": [4, -1, 2]})


def test_table(points):
    frame = points.to_pandas(twice=lambda result: 2 * result.rho0)
    assert list(frame.columns[:4]) == ["length", "young", "C11", "C12"]
    np.testing.assert_allclose(frame["C11"], [across_layers(4), np.nan, across_layers(2)] * 2)
    first = frame.iloc[0]
    np.testing.assert_allclose(first[["E_y", "G_xy", "C66", "twice", "result_length"]].tolist(), [2.5, 0.8, 0.8, 3, 8])
    assert first["static_threshold"] == points[0].result.thresholds.static
    assert frame["error"].notna().tolist() == [False, True, False] * 2


def test_table_of_a_3d_cell_with_no_density_and_a_singular_stiffness():
    def plates():
        return fftsge.Cell(np.indices((4, 2, 2))[0] < 2, {0: fftsge.VOID, 1: fftsge.Isotropic(2, 0)})

    (row,) = sweep(plates, {}, order=1).table()
    assert [row[name] for name in ("C11", "C22", "C44", "C56")] == pytest.approx([0, 1, 0.5, 0], abs=1e-9)
    assert not {"E_x", "rho0", "static_threshold"} & set(row)


def test_csv_has_every_digit_and_no_formula(points, tmp_path):
    points.to_csv(tmp_path / "table.csv")
    with open(tmp_path / "table.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert float(rows[0]["C11"]) == points[0].result.voigt[0, 0]
    assert (rows[0]["length"], rows[1]["young"], rows[1]["C11"]) == ("'=1+1", "-1", "")


def test_plot_has_a_sorted_line_for_each_other_value(points):
    ax = points.plot("young", ax=Figure().subplots())
    ax.figure.draw_without_rendering()  # fails if a label is read as mathematics
    assert len(ax.lines) == len(ax.get_legend().texts) == 2
    np.testing.assert_allclose(ax.lines[0].get_data(), [[-1, 2, 4], [np.nan, across_layers(2), across_layers(4)]])


def test_plot_against_text(points):
    ax = points.plot("length", lambda result: result.rho0)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["=1+1", r"\$a^\$"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 1.5)
    with pytest.raises(InputError, match="among length, young"):
        points.plot("radius")
    with pytest.raises(InputError, match="among C11"):
        points.plot("young", "C99")


def test_singular_and_failed_points_do_not_move_the_columns():
    def build(fraction):
        return fftsge.generators.laminate(4, fraction=fraction, phases={0: fftsge.VOID})

    def header(fractions):
        return list(sweep(build, {"fraction": fractions}, order=1).table()[0])

    assert header([0.5, 0.99]) == header([0.99, 0.5]) == header([2, 0.5, 0.99])
    assert header([0.5, 0.99])[6:13] == ["C66", "E_x", "E_y", "G_xy", "nu_xy", "bulk", "rho0"]


def test_a_plot_without_units_has_no_factor_in_its_corner():
    ax = sweep(laminate, {"young": [2e9, 5e9]}, order=1).plot("young", "C22", ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert ax.get_ylabel() == "stiffness C22"
    assert ax.xaxis.get_offset_text().get_text() == ax.yaxis.get_offset_text().get_text() == ""


@pytest.mark.parametrize("scheme", ["fe", "enhanced", "spectral"])
@pytest.mark.parametrize(("dim", "order", "density"), [(2, 1, 1), (2, 2, None), (3, 2, 1)])
def test_the_columns_are_known_before_the_solve(dim, order, density, scheme):
    phases = {label: fftsge.Isotropic(1 + label, 0.2, density) for label in (0, 1)}
    cell = fftsge.generators.laminate(4, dim=dim, phases=phases)
    (row,) = sweep(lambda: cell, [{}], order=order, scheme=scheme).table()
    foreseen = [name for name, column in COLUMNS.items() if not column.lacks(dim, order, bool(density), scheme)]
    assert list(row) == [*foreseen, *TEXT_COLUMNS]
