"""The [generator] table: a generator's name and options, checked against its signature."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fftsge.cell import Cell
from fftsge.cell.generators import GENERATORS
from fftsge.errors import InputError
from fftsge.jobs._given import Given
from fftsge.jobs._section import check_keys
from fftsge.jobs._values import parse_choice, parse_share, parse_size, parse_word, parsed_by
from fftsge.units import Quantity, parse_integer

Option = int | float | str

_PAPER_CELLS = ("d4", "d6", "z3")
# Every real option is a share: of the volume, or of the cell length.
_PARSERS: dict[type, Callable[[Given], Option]] = {int: parse_integer, float: parse_share, str: parse_word}


@dataclass(frozen=True)
class Generator:
    name: str
    options: dict[str, Option]
    length: Quantity | None

    @property
    def has_si_defaults(self) -> bool:
        return self.name in _PAPER_CELLS

    def cell(self) -> Cell:
        """The cell, with the generator's own materials."""
        return GENERATORS[self.name](**self.options, **({"length": self.length.value} if self.length else {}))


def default_options(name: str) -> dict[str, Option]:
    parameters = inspect.signature(GENERATORS[name]).parameters
    return {key: parameter.default for key, parameter in parameters.items() if key != "phases"}


def parse_generator(given: Given) -> Generator:
    table = {"name": given} if isinstance(given, str) else given
    if not isinstance(table, dict) or "name" not in table:
        raise InputError(f"name is missing. Add one of {', '.join(GENERATORS)}.")
    name = parse_choice(table["name"], tuple(GENERATORS))
    defaults = default_options(name)
    check_keys(table, ["name", *defaults])
    options: dict[str, Option] = {}
    length = None
    for key in filter(table.__contains__, defaults):
        try:
            if key == "length":
                length = parse_size(table[key], "length")
            else:
                options[key] = _PARSERS[type(defaults[key])](table[key])
        except InputError as error:
            raise InputError(f"for {key}, {error}") from None
    return Generator(name, options, length)


GeneratorTable = Annotated[Generator, parsed_by(parse_generator)]
