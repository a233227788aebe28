"""Keys as people spell them."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from fftsge.errors import InputError
from fftsge.jobs._given import Given, Table

# Names from other codes and from textbooks, which no likeness of letters would find.
_SYNONYMS = {
    "e": "young",
    "modulus": "young",
    "nu": "poisson",
    "k": "bulk",
    "g": "shear",
    "mu": "shear",
    "lambda": "lame",
    "rho": "density",
    "stiffness": "voigt",
    "file": "path",
    "filename": "path",
    "voxel_size": "spacing",
    "pixel_size": "spacing",
    "materials": "phases",
    "material": "phases",
    "gray": "grey",
    "hdf5": "result",
    "html": "report",
}
_LIKENESS = 0.75  # two swapped letters in four


def fold(key: object) -> str:
    """One spelling for "Max-Iterations", "max iterations" and "max_iterations"."""
    return re.sub(r"(?<=[a-z])[-\s]+(?=[a-z])", "_", unicodedata.normalize("NFKC", str(key)).strip().lower())


def fold_keys(table: Table) -> Table:
    """The same tables with every key folded."""
    spellings: dict[str, str] = {}
    for key in table:
        if (first := spellings.setdefault(fold(key), key)) != key:
            raise InputError(f"The keys {first!r} and {key!r} are one key, as letter case is ignored. Keep one.")
    return {folded: _fold_inside(table[key]) for folded, key in spellings.items()}


def _fold_inside(value: Given) -> Given:
    if isinstance(value, list):
        return list(map(_fold_inside, value))
    return fold_keys(value) if isinstance(value, dict) else value


def near_words(word: str, known: Collection[str]) -> list[str]:
    """The known words that `word` may be a slip for, a synonym of, or a part of. Often there is none."""
    word = fold(word)
    if _SYNONYMS.get(word) in known:
        return [_SYNONYMS[word]]
    letters, typed = {name: _letters(name) for name in known}, _letters(word)
    alike = [text for text in letters.values() if text[:1] == typed[:1] or typed in (text[1:], text[1::-1] + text[2:])]
    closest = difflib.get_close_matches(typed, alike, n=1, cutoff=_LIKENESS)
    return (
        [name for name in known if letters[name] == typed]
        or [name for name in known if letters[name] in closest or sorted(letters[name]) == sorted(typed)]
        or [name for name in known if word in re.split(r"[_.]", fold(name))]
        or [name for name in known if len(letters[name]) > 2 and typed.startswith(letters[name])]
    )


def _letters(word: str) -> str:
    return re.sub(r"[\W_]", "", fold(word))


def did_you_mean(word: str, known: Collection[str]) -> str:
    """A question to append to a sentence, with its leading space, or nothing if no known word is near."""
    return f" Did you mean {' or '.join(near)}?" if (near := near_words(word, known)) else ""
