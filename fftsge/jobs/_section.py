"""A table of a job: it refuses unknown keys, and its errors say where the value was typed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from fftsge.errors import InputError
from fftsge.jobs._given import Given, Keys, Table
from fftsge.jobs._spelling import did_you_mean

Checked = TypeVar("Checked", bound="Section")

_SHOWN_ERRORS = 4
_SHOWN_ENDS = 400


class UnknownKeyError(InputError):
    def __init__(self, key: str, known: Collection[str]) -> None:
        super().__init__(f"unknown key {key!r}.{did_you_mean(key, known)} The keys here are {', '.join(known)}.")
        self.key = key


def check_keys(given: Given, known: Collection[str]) -> None:
    if not isinstance(given, dict):
        raise InputError(f"expected a table with keys among {', '.join(known)}, and got {given!r:.100}.")
    for key in given:
        if key not in known:
            raise UnknownKeyError(key, known)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def known_keys(cls) -> list[str]:
        return [details.alias or name for name, details in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Given) -> Given:
        check_keys(given, cls.known_keys())
        return given

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named values that are set, as keywords, so that the library's own defaults hold for the rest."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}


@dataclass(frozen=True)
class Origin:
    """Where values were typed: in `file`, but for the keys that `flags` names."""

    file: Path | None = None
    flags: Mapping[Keys, str] = field(default_factory=dict)

    def place(self, keys: Keys) -> str:
        for count in range(len(keys), 0, -1):
            if flag := self.flags.get(keys[:count]):
                return ", ".join([flag, *keys[count:]])
        return ", ".join(filter(None, [str(self.file or ""), ".".join(keys)])) or "the flags"


def validate(kind: type[Checked], table: Table, origin: Origin, homes: Mapping[str, list[str]]) -> Checked:
    """The checked table. `homes` lists the sections that take each key, to point out a key in the wrong one."""
    try:
        return kind.model_validate(table, context={"folder": origin.file.parent if origin.file else Path()})
    except ValidationError as error:
        lines = [_explain(dict(found), origin, homes) for found in error.errors()[:_SHOWN_ERRORS]]
        raise InputError("\n".join(map(_shortened, lines))) from None


def _shortened(message: str) -> str:
    """A message may quote a very long value. Its place comes first and its remedy last."""
    return message if len(message) < 3 * _SHOWN_ENDS else f"{message[:_SHOWN_ENDS]} ... {message[-_SHOWN_ENDS:]}"


def _explain(found: dict[str, Any], origin: Origin, homes: Mapping[str, list[str]]) -> str:
    keys = tuple(f"item {key + 1}" if isinstance(key, int) else key for key in found["loc"] if key != "[key]")
    cause = found.get("ctx", {}).get("error")
    if found["type"] == "missing":
        return f"In {origin.place(keys[:-1])}: {keys[-1]} is missing. Add it."
    if isinstance(cause, UnknownKeyError):
        elsewhere = " or ".join(homes.get(cause.key, []))
        place = origin.place((*keys, cause.key) if (*keys, cause.key) in origin.flags else keys)
        return f"In {place}: {cause}" + (f" The key {cause.key} belongs {elsewhere}." if elsewhere else "")
    return f"In {origin.place(keys)}: {cause or 'expected a table, and got ' + repr(found['input'])[:100] + '.'}"
