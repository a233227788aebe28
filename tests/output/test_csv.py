import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge.output._csv import write_csv


def written(folder, row, **dialect):
    write_csv(folder / "table.csv", ["header"], [row])
    with (folder / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, **dialect))[1]


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_numbers_keep_every_digit(tmp_path, numbers):
    assert [float(text) for text in written(tmp_path, np.array(numbers))] == numbers


def test_plain_text_and_gaps(tmp_path):
    row = ['fonte "grise", été', "two\nlines", "-1e-3", -4, None, np.nan]
    assert written(tmp_path, row) == ['fonte "grise", été', "two\nlines", "-1e-3", "-4", "", ""]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\N{FULLWIDTH EQUALS SIGN}1"])
def test_text_is_not_a_formula(tmp_path, text):
    assert written(tmp_path, [text]) == [f"'{text}"]


def test_text_is_not_a_formula_where_semicolons_separate(tmp_path):
    assert written(tmp_path, ["a;=1+1"], delimiter=";") == ["a", "'=1+1"]


def test_failed_write_leaves_the_old_table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["x"], ([1 / x] for x in (1, 0)))
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
