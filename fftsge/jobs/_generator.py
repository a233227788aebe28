"""The [generator] table: a generator's name and options, checked against its signature."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated

from fftsge.cell import Cell, Material
from fftsge.cell.generators import GENERATORS
from fftsge.errors import InputError
from fftsge.jobs._given import Given, Table
from fftsge.jobs._section import check_keys
from fftsge.jobs._spelling import did_you_mean, fold
from fftsge.jobs._values import (
    parse_choice,
    parse_list,
    parse_rows,
    parse_share,
    parse_size,
    parse_switch,
    parse_word,
    parsed_by,
)
from fftsge.units import Quantity, parse_integer, parse_number, parse_quantity

Option = bool | int | float | str | Quantity | tuple[float | Quantity, ...] | tuple[tuple[float, ...], ...]

_PAPER_CELLS = ("d4", "d6", "z3")
_FORMS = ("sheet", "network")
_SURFACES = [name.removeprefix("sheet_") for name in GENERATORS if name.startswith("sheet_")]
_OTHER_NAMES = {"primitive": "schwarz_p", "p": "schwarz_p", "diamond": "schwarz_d", "d": "schwarz_d", "g": "gyroid"}
_STANDS_IN_FOR = {"thickness": "fraction", "nodes": "topology"}


def _parse_extent(given: Given) -> float | Quantity:
    """A share of the cell length, or a length with a unit."""
    if str(given).strip().endswith("%"):
        return parse_share(given)
    quantity = parse_quantity(given, "length")
    return quantity if quantity.has_unit else quantity.value


def _parse_radii(given: Given) -> Option:
    """Text that can be one size is one, so that "0,5 mm" has a decimal comma."""
    try:
        return _parse_extent(given)
    except InputError:
        return parse_list(given, _parse_extent)


# By the name of an option, or else by its annotation.
_PARSERS: dict[str, Callable[[Given], Option]] = {
    "nodes": functools.partial(parse_rows, item=parse_number),
    "edges": functools.partial(parse_rows, item=parse_integer),
    "strut_lattice.radius": _parse_radii,
    "bool": parse_switch,
    "int": parse_integer,
    "float": parse_share,
    "str": parse_word,
    "Measured": _parse_extent,
}


@dataclass(frozen=True)
class Generator:
    name: str
    options: dict[str, Option]
    length: Quantity | None

    @property
    def has_si_defaults(self) -> bool:
        return self.name in _PAPER_CELLS

    @property
    def labels(self) -> range:
        return range(3 if self.name == "z3" else 2)

    @property
    def form(self) -> str:
        """Of a minimal surface."""
        return self.name.partition("_")[0]

    def cell(self, phases: Mapping[int, Material]) -> Cell:
        given = self.options | ({"length": self.length} if self.length else {})
        return GENERATORS[self.name](**{key: _plain(value) for key, value in given.items()}, phases=phases)

    def table(self) -> Table:
        """The name and every option in force but the length, as a job file has them."""
        replaced = [_STANDS_IN_FOR.get(key) for key in self.options]
        defaults = default_options(self.name).items()
        options = {key: self.options.get(key, None if key in replaced else value) for key, value in defaults}
        kept = {key: value for key, value in options.items() if value is not None and key != "length"}
        return {"name": self.name, **{key: _plain(value, as_typed=True) for key, value in kept.items()}}


def _plain(value: Option, as_typed: bool = False) -> Given:
    if isinstance(value, Quantity):
        return value.value if not value.has_unit else value.text if as_typed else f"{value.value!r} m"
    return [_plain(item, as_typed) for item in value] if isinstance(value, tuple) else value


def default_options(name: str) -> dict[str, Option | None]:
    parameters = inspect.signature(GENERATORS[name]).parameters
    return {key: parameter.default for key, parameter in parameters.items() if key != "phases"}


def _letters(given: Given) -> str:
    return re.sub(r"[\W_]|schoen", "", fold(given).replace("schwartz", "schwarz"))


def _parse_name(given: Given, form: Given | None) -> str:
    """A minimal surface takes its form from its name or from `form`, and is otherwise a sheet."""
    typed = _letters(given)
    if plain := [name for name in GENERATORS if _letters(name) == typed and not name.startswith(_FORMS)]:
        return plain[0]
    named = next((each for each in _FORMS if typed.startswith(each) or typed.endswith(each)), "")
    surfaces = {_letters(name): name for name in _SURFACES} | _OTHER_NAMES
    bare = typed.replace(named, "")
    if not (surface := surfaces.get(bare) or _OTHER_NAMES.get(bare.removeprefix("schwarz"))):
        hint = did_you_mean(str(given), GENERATORS if named else [*_SURFACES, *GENERATORS])
        raise InputError(f"expected one of {', '.join(GENERATORS)}, and got {given!r}.{hint}")
    try:
        wanted = named or _FORMS[0] if form is None else parse_choice(form, _FORMS)
    except InputError as error:
        raise InputError(f"for form, {error}") from None
    if named and named != wanted:
        raise InputError(f"the name {given} and the form {wanted} disagree. Name the surface alone, as {surface}.")
    return f"{wanted}_{surface}"


def parse_generator(given: Given) -> Generator:
    table = {"name": given} if isinstance(given, str) else given
    if not isinstance(table, dict) or "name" not in table:
        raise InputError(f"name is missing. Add one of {', '.join(GENERATORS)}.")
    name = _parse_name(table["name"], table.get("form"))
    keys, parameters = default_options(name), inspect.signature(GENERATORS[name]).parameters
    check_keys(table, ["name", *["form"] * name.startswith(_FORMS), *keys])
    options: dict[str, Option] = {}
    length = None
    for key in filter(table.__contains__, keys):
        kinds = [f"{name}.{key}", key, parameters[key].annotation.removesuffix(" | None")]
        try:
            if key == "length":
                length = parse_size(table[key], "length")
            else:
                options[key] = next(_PARSERS[kind] for kind in kinds if kind in _PARSERS)(table[key])
        except InputError as error:
            raise InputError(f"for {key}, {error}") from None
    return Generator(name, options, length)


GeneratorTable = Annotated[Generator, parsed_by(parse_generator)]
