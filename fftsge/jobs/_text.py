"""A job file, as editors save it and people type it, to a nested table."""

import codecs
import re
import tomllib
from pathlib import Path

from fftsge.errors import InputError
from fftsge.jobs._given import Table
from fftsge.jobs._limits import check_outline, check_values, too_deep

_LARGEST_FILE = 10_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRING_OR_COMMENT = re.compile(
    r'''( """.*?""" | \'\'\'.*?\'\'\' | '[^'\n]*' | \#[^\n]*
        | "(?:[^"\\\n]++|\\[^\n])*+"
        | "[^"\n]*\\"(?!(?:[^"\n]*+"){9})  # a folder that ends in a backslash
        | "[^\n]* )  # never closed: a new search from each quote in it would take quadratic time
    ''',
    re.VERBOSE | re.DOTALL,
)
_MEANT_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})')
_BOOLEAN = re.compile(r"\b(?:true|false)\b(?!\s*[=.])", re.IGNORECASE)
_PASTED_CHARACTERS = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\u2212": "-"})
# [0,5, 1,5] is valid TOML, for four integers.
_LIST_WITHOUT_POINTS = re.compile(r"\[[^\[\].]*+\]")
_SPACED_COMMA = re.compile(r"\d,[ \t]+[-+\d]")
_LONE_COMMA = re.compile(r"(?<![\d,])\d++,\d++(?!,\d)")
_SYNTAX_HINTS = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'Replace the curly quotes with straight ones (").',
    r"=[^\"']*\d,\d": "A decimal comma or a thousands separator is not allowed in a number: write 0.3, or 7850.",
    r"=\s*[^\s\"'\[{]*\\": 'Put a path with a backslash in quotes, as in path = "scans\\bone.tif".',
    r"=\s*[-+]?(\.\d|\d+\.(\s|$))": "A number needs a digit on each side of its point, as in 0.3.",
    r"=\s*[^\s\"'\[{]": 'Put text, ranges and quantities with units in quotes, as in young = "210 GPa".',
    "^```": "Delete the lines of backquotes, which belong to the page that the text was copied from.",
    r"^\s*(;|//)": "A comment starts with #.",
    r"^[^=\[]*$": "A line is either [section] or key = value.",
}


def read_table(path: Path) -> Table:
    """The contents of a TOML file. Keys keep their letter case."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the job file {path}: {cause}. Check its name.") from error
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is over 10 MB, so it is not a job file. Give a short TOML text.")
    text = re.sub(r"(?<!\r)\r++\n|\r", "\n", _decode(data, path)).rstrip("\x1a")
    parts = _STRING_OR_COMMENT.split(text)
    parts[0::2] = [_BOOLEAN.sub(lambda word: word[0].lower(), p.translate(_PASTED_CHARACTERS)) for p in parts[0::2]]
    parts[1::2] = map(_keep_backslashes, parts[1::2])
    check_outline("x".join(parts[0::2]), path)
    for part in parts[0::2]:
        _refuse_decimal_commas(part, path)
    try:
        table = tomllib.loads("".join(parts))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain_syntax(error, text, path)) from error
    except RecursionError:
        raise too_deep(path) from None
    check_values(table, path)
    if not table:
        raise InputError(f"The job file {path} is empty. It needs an [image] or a [generator], and its [phases].")
    return table


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{data[error.start]:02x} is not valid in the encoding UTF-8 or UTF-16, "
            "and a code page cannot be guessed. Save the job file as UTF-8."
        ) from error


def _refuse_decimal_commas(code: str, path: Path) -> None:
    for listed in _LIST_WITHOUT_POINTS.findall(code):
        if _SPACED_COMMA.search(listed) and (found := _LONE_COMMA.search(listed)):
            raise InputError(
                f"{path}: the list {listed:.200} seems to have a decimal comma in {found[0]}. "
                "Write decimals with a point, and put a space after every comma between values."
            )


def _keep_backslashes(token: str) -> str:
    """Rewrite a quoted Windows path so that TOML does not find a new line and a tab in "scans\\new\\table.tif"."""
    is_plain_string = token[0] == token[-1] == '"' and not token.startswith('"""')
    if not is_plain_string or "\\" not in _MEANT_ESCAPE.sub("", token[1:-1]):
        return token
    return '"' + token[1:-1].replace("\\", "\\\\").replace('"', '\\"') + '"'


def _explain_syntax(error: tomllib.TOMLDecodeError, text: str, path: Path) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", str(error))
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()[:200]
    cause = re.sub(r" \(at .*\)$", "", str(error))[:200]
    if re.search("overwrite|twice|Duplicate", cause):
        hint = "Give each key and each section once."
    else:
        hints = (hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line.partition(" #")[0]))
        hint = next(hints, "Check its quotes and brackets.")
    return f"{path}, line {number}, is not valid TOML ({cause}):\n    {line}\n{hint}"
