"""Each point keeps the warnings about it, wherever it ran and however it was found."""

import itertools
import json
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from sweep_cells import laminate

import fftsge
from fftsge import InputError, ModelWarning, sweep

GRID = {"doubt": ["", "Coarse.", "Loose.", "Coarse."]}


def build(doubt, young=2):
    """All doubts give one cell, so its stored result cannot tell them apart."""
    if doubt:
        warnings.warn(doubt, ModelWarning, stacklevel=1)
    return laminate(young)


def column(points):
    return [row["warnings"] or "" for row in points.table()]


@pytest.mark.parametrize("workers", [None, 1])
def test_those_of_the_build_are_in_the_table_and_given_once(workers):
    with pytest.warns(ModelWarning) as caught:
        points = sweep(build, GRID, order=1, workers=workers)
    assert [str(warning.message) for warning in caught] == ["Coarse.", "Loose."]
    assert column(points) == GRID["doubt"] and points.warned == list(points[1:])
    assert repr(points).endswith("4 solved, 0 reused, 0 failed; 3 with warnings")


@pytest.mark.parametrize("rebuild", [False, True])
def test_the_store_keeps_them_even_if_they_were_silenced(tmp_path, rebuild):
    with warnings.catch_warnings(action="ignore"):
        assert column(sweep(build, GRID, order=1, store=tmp_path)) == GRID["doubt"]
    with pytest.warns(ModelWarning, match="Coarse|Loose"):
        points = sweep(build, GRID, order=1, store=tmp_path, rebuild=rebuild)
    assert column(points) == GRID["doubt"] and all(point.reused for point in points)


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
def test_an_older_record_without_them_is_built_again(tmp_path):
    sweep(build, GRID, order=1, store=tmp_path)
    records = list(tmp_path.glob("builds/*/*.json"))
    assert len(records) == 3
    for record in records:
        record.write_text(json.dumps({"result": json.loads(record.read_text())["result"]}))
    points = sweep(build, GRID, order=1, store=tmp_path)
    assert column(points) == GRID["doubt"] and all(point.reused for point in points)


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
def test_those_of_the_result_follow(tmp_path):
    def stiff(doubt):
        build(doubt)
        return fftsge.generators.inclusions(8, phases={1: fftsge.Isotropic(1000, 0.3, 1)})

    for _ in range(2):
        (point,) = sweep(stiff, {"doubt": "Coarse."}, order=1, scheme="fe", store=tmp_path)
        assert point.result.warnings and point.warnings == ("Coarse.", *point.result.warnings)


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
def test_a_failed_point_keeps_them():
    points = sweep(build, {"doubt": "Coarse.", "young": [-1, 2]}, order=1)
    assert column(points) == ["Coarse."] * 2 and list(points.table()[0])[-3:] == ["scheme", "warnings", "error"]


@pytest.mark.filterwarnings("error::fftsge.ModelWarning")
def test_a_filter_that_raises_fails_the_points():
    errors = [point.error for point in sweep(build, GRID, order=1)]
    assert errors == [f"ModelWarning: {doubt}" if doubt else None for doubt in GRID["doubt"]]


@pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")
def test_threads_do_not_mix_them_and_leave_the_filters_alone():
    sweep(build, GRID, order=1)
    with pytest.warns(ModelWarning), ThreadPoolExecutor(3) as pool:
        before = warnings.showwarning, list(warnings.filters)
        found = list(pool.map(lambda doubt: column(sweep(build, {"doubt": [doubt] * 5}, order=1)), "ABC"))
        assert (warnings.showwarning, warnings.filters) == before
    assert found == [[doubt] * 5 for doubt in "ABC"]


@pytest.mark.parametrize(
    "parameters",
    [{"young": range(10**12)}, {"young": itertools.count()}, itertools.repeat({"young": 1})],
    ids=["range", "values", "sets"],
)
def test_endless_parameters_are_refused(parameters):
    with pytest.raises(InputError, match="at most 1,000,000"):
        sweep(laminate, parameters)
