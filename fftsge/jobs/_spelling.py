"""Keys as people spell them."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from typing import Any

from fftsge.errors import InputError

# Names from other codes and from textbooks, which no likeness of letters would find.
_SYNONYMS = {
    "e": "young",
    "modulus": "young",
    "nu": "poisson",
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


def fold(key: object) -> str:
    """One spelling for "Max-Iterations", "max iterations" and "max_iterations"."""
    return re.sub(r"(?<=[a-z])[-\s]+(?=[a-z])", "_", unicodedata.normalize("NFKC", str(key)).strip().lower())


def fold_keys(value: Any) -> Any:
    """The same tables with every key folded."""
    if isinstance(value, list):
        return [fold_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    spellings: dict[str, str] = {}
    for key in value:
        if (first := spellings.setdefault(fold(key), key)) != key:
            raise InputError(f"The keys {first!r} and {key!r} are one key, as letter case is ignored. Keep one.")
    return {folded: fold_keys(value[key]) for folded, key in spellings.items()}


def did_you_mean(word: str, known: Collection[str]) -> str:
    """A question that names the nearest known word."""
    if _SYNONYMS.get(word) in known:
        return f"Did you mean {_SYNONYMS[word]}?"
    return f"Did you mean {difflib.get_close_matches(word, known, n=1, cutoff=0)[0]}?"
