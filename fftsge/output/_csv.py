"""The one CSV writer: text stays text in a spreadsheet, and numbers stay numbers."""

import csv
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from fftsge._runtime import PathLike, atomic_path

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, whatever the quotes.
_CELL_START = re.compile(r"(?<=[;\t\r\n])")


def write_csv(path: PathLike, header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Write a UTF-8 table atomically. Floats keep every digit; None and NaN leave the cell empty."""
    with (
        atomic_path(path) as partial,
        partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value))
    text = "" if value is None else str(value)
    if _NUMBER.fullmatch(text):
        return text
    return "".join(f"'{part}" if _starts_formula(part) else part for part in _CELL_START.split(text))


def _starts_formula(text: str) -> bool:
    visible = (char for char in unicodedata.normalize("NFKC", text) if char.isprintable() and char not in ' "')
    return next(visible, "") in ("=", "+", "-", "@")
