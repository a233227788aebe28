"""What no job file has, and what would exhaust the parser or the checks that follow it."""

import re
from pathlib import Path

from fftsge.errors import InputError
from fftsge.jobs._given import Given

_DEEPEST = 20
_LONGEST_TEXT = 100_000
_LONGEST_NUMBER = 300  # digits; a float cannot hold many more

_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_DEEPEST}}}")
_LONG_NUMBER = re.compile(rf"(?<![\w.])(?:0[xob])?[\da-fA-F_]{{{_LONGEST_NUMBER}}}")


def too_deep(path: Path) -> InputError:
    return InputError(f"{path} nests its lists or tables over {_DEEPEST} deep, which no job does. Check its brackets.")


def check_outline(outline: str, path: Path) -> None:
    """Before parsing. `outline` is the text with one letter for each string and comment."""
    if _LONG_KEY.search(outline):
        raise too_deep(path)
    if found := _LONG_NUMBER.search(outline):
        raise InputError(f"{path}: the number {found[0][:12]}... has {_LONGEST_NUMBER} digits or more. Shorten it.")


def check_values(given: Given, path: Path, depth: int = 0) -> None:
    """After parsing."""
    if depth > _DEEPEST:
        raise too_deep(path)
    if isinstance(given, str) and len(given) > _LONGEST_TEXT:
        raise InputError(f"{path}: the text {given[:20]!r}... has over {_LONGEST_TEXT:,} characters. Check its quotes.")
    if isinstance(given, dict | list):
        for item in [*given, *given.values()] if isinstance(given, dict) else given:
            check_values(item, path, depth + 1)
