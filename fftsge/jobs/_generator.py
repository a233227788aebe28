"""The [generator] table: a generator's name and options, checked against its signature."""

import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from fftsge.errors import InputError
from fftsge.jobs._section import check_keys
from fftsge.jobs._values import parse_choice, parse_size, parse_word, parsed_by
from fftsge.units import Quantity, parse_integer, parse_number

if TYPE_CHECKING:
    from fftsge.cell import Cell

_PAPER_CELLS = ("d4", "d6", "z3")
_PARSERS = {int: parse_integer, float: parse_number, str: parse_word}


@dataclass(frozen=True)
class Generator:
    name: str
    options: dict[str, Any]
    length: Quantity | None

    @property
    def has_si_defaults(self) -> bool:
        return self.name in _PAPER_CELLS

    def cell(self) -> "Cell":
        """The cell, with the generator's own materials."""
        from fftsge.cell.generators import GENERATORS

        return GENERATORS[self.name](**self.options, **({"length": self.length.value} if self.length else {}))


def default_options(name: str) -> dict[str, Any]:
    from fftsge.cell.generators import GENERATORS

    parameters = inspect.signature(GENERATORS[name]).parameters
    return {key: parameter.default for key, parameter in parameters.items() if key != "phases"}


def parse_generator(given: Any) -> Generator:
    from fftsge.cell.generators import GENERATORS

    table = {"name": given} if isinstance(given, str) else given
    if not isinstance(table, dict) or "name" not in table:
        raise InputError(f"name is missing. Add one of {', '.join(GENERATORS)}.")
    name = parse_choice(table["name"], tuple(GENERATORS))
    defaults = default_options(name)
    check_keys(table, ["name", *defaults])
    options = {key: _parse_option(key, table[key], defaults[key]) for key in defaults if key in table}
    length = options.pop("length", None)
    return Generator(name, options, length)


def _parse_option(key: str, given: Any, default: Any) -> Any:
    try:
        return parse_size(given, "length") if key == "length" else _PARSERS[type(default)](given)
    except InputError as error:
        raise InputError(f"for {key}, {error}") from None


GeneratorTable = Annotated[Generator, parsed_by(parse_generator)]
