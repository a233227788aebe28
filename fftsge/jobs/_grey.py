"""The [grey] table: stiffness and density as functions of the grey value."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, field_validator, model_validator

from fftsge.errors import InputError
from fftsge.images import interpolate_table, power_law
from fftsge.jobs._given import Given
from fftsge.jobs._section import Section
from fftsge.jobs._values import Number, parse_rows
from fftsge.units import Quantity, parse_number, parse_quantity


class GreyMap(Section):
    """A constant, a power law or a table. Its values are plain numbers unless a subclass names their dimension."""

    dimension: ClassVar[str] = ""
    value: Quantity | None = None
    scale: Quantity | None = None
    exponent: Number | None = None
    reference: Number | None = None
    offset: Number | None = None
    table: tuple[tuple[float, Quantity], ...] | None = None

    @field_validator("value", "scale", mode="plain")
    @classmethod
    def _quantity(cls, given: Given) -> Quantity:
        if cls.dimension:
            return parse_quantity(given, cls.dimension)
        return Quantity(parse_number(given), "", False, str(given))

    @field_validator("table", mode="plain")
    @classmethod
    def _rows(cls, given: Given) -> tuple[tuple[float, Quantity], ...]:
        if isinstance(given, str):
            given = [row.split(":") for row in given.strip("; ").split(";")]
        rows = parse_rows(given, lambda entry: entry)
        if len(rows[0]) != 2:
            raise InputError("expected rows of a grey and a value: [[0, 0], [255, 18]], or 0:0;255:18 in a flag.")
        return tuple((parse_number(grey), cls._quantity(value)) for grey, value in rows)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        if given not in ({"value"}, {"table"}) and given - {"reference", "offset"} != {"scale", "exponent"}:
            raise InputError(
                "expected one value, a table, or the scale and exponent of a power law (with its reference and "
                f"offset, if any); got {', '.join(sorted(given)) or 'none'}."
            )
        return self

    def quantities(self) -> Iterator[Quantity]:
        yield from filter(None, [self.value, self.scale, *(value for _, value in self.table or ())])

    def apply(self, grey: np.ndarray) -> np.ndarray:
        if self.value is not None:
            return np.broadcast_to(self.value.value, grey.shape)
        if self.scale is not None:
            return power_law(grey, scale=self.scale.value, **self.given("exponent", "reference", "offset"))
        return interpolate_table(grey, [(level, value.value) for level, value in self.table or ()])


class StressMap(GreyMap):
    dimension = "stress"


class DensityMap(GreyMap):
    dimension = "density"


_MaybeConstant = BeforeValidator(lambda given: given if isinstance(given, dict) else {"value": given})


class Grey(Section):
    young: Annotated[StressMap, _MaybeConstant]
    poisson: Annotated[GreyMap, _MaybeConstant]
    density: Annotated[DensityMap, _MaybeConstant] | None = None

    def quantities(self) -> Iterator[Quantity]:
        yield from self.young.quantities()
        yield from self.density.quantities() if self.density else ()
