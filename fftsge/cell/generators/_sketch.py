"""The options that every generator has, and the step from its shape to a Cell."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np

from fftsge.cell._cell import Cell
from fftsge.cell._inside import smooth_cell, with_source
from fftsge.cell._materials import Floats
from fftsge.cell._source import Source
from fftsge.cell.generators._common import Default, Phases, check_between, snapped
from fftsge.errors import InputError, ModelWarning
from fftsge.units import Measured, format_length, in_si

# Takes points [point, d] in fractions of the lattice vectors, and is negative inside.
Level = Callable[[Floats], Floats]

_FINEST = 0.5  # in voxels: a strut of this radius loses 4 % of its volume, and one of half of it 20 %
_LEAST_MATRIX = 0.01
_LEAST_FILLER = 1e-4  # dilute inclusions and thin struts are meant


class Sketch:
    """A cell that still lacks its shape. `lattice` is in cell lengths, and a `Default` length is in metres."""

    def __init__(
        self,
        resolution: int,
        dim: int,
        defaults: Phases,
        phases: Phases | None,
        length: Measured,
        smooth: bool,
        plane: str = "strain",
        lattice: Floats | None = None,
    ) -> None:
        self._length, has_unit = in_si(length, "length", "length")
        check_between("length", self._length, 0, math.inf)
        if not isinstance(smooth, bool | np.bool_):
            raise InputError(f"smooth must be True or False, not {smooth!r:.80}.")
        if phases is not None and not isinstance(phases, Mapping):
            raise InputError(f"phases must map labels to materials, as in {{1: Isotropic(...)}}, not {phases!r}.")
        if unknown := [label for label in phases or {} if label not in defaults]:
            raise InputError(
                f"This generator has the labels {list(defaults)}, but phases names {unknown}. Use its labels."
            )
        self.shape = (int(resolution),) * int(dim)
        self._has_unit = has_unit or isinstance(length, Default)
        self._phases, self._plane = {**defaults, **(phases or {})}, plane
        self._lattice = self._length * (np.eye(dim) if lattice is None else lattice)
        self._bare_sizes: dict[str, float] = {}

    def size(self, name: str, given: Measured, low: float, high: float, condition: str = "") -> float:
        """A size as a share of the cell length, which must lie between `low` and `high`."""
        value, has_unit = in_si(given, "length", name)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be one number or length, not {given!r:.80}.")
        if not has_unit:
            try:
                check_between(condition + name, value, low, high)
            except InputError as error:
                raise InputError(f"{error} {self._meaning(name, float(value))}") from None
            self._bare_sizes[name] = float(value)
            return float(value)
        if not self._has_unit:
            raise InputError(
                f"{name} has a unit ({format_length([float(value)])}), but the cell's length "
                f"({self._length:g}) has none. Give length one too, as in '5 mm', or give {name} as a bare share of it."
            )
        if not low < (share := snapped(value / self._length)) < high:
            raise InputError(
                f"{condition}{name} must be between {self._shown(low)} and {self._shown(high)} in a cell of "
                f"{self._shown(1)}, not {self._shown(share)}."
            )
        return share

    def staircase(self, labels: np.ndarray) -> Cell:
        labels = labels.astype(np.uint8)
        return self._checked(lambda: Cell(labels, self._phases, lattice=self._lattice, plane=self._plane))

    def cut(self, *levels: Level, finest: float = math.inf) -> Cell:
        """The smooth cell whose label k is inside the first k levels. `finest` is its least wall, gap or radius."""
        inverse = np.linalg.inv(self._lattice)

        def in_lengths(level: Level) -> Level:
            return lambda points: level(points @ inverse)

        real, labels = list(map(in_lengths, levels)), range(len(levels) + 1)
        cell = self._checked(lambda: smooth_cell(real, labels, self._phases, self.shape, self._lattice, self._plane))
        if (voxels := snapped(finest * self.shape[0])) >= _FINEST or cell._source.warnings:
            return cell
        return warned(
            cell,
            f"The cell's thinnest wall or least radius is {voxels:.2g} of a voxel, so part of it is lost between the "
            f"samples of the shape. Raise the resolution to {math.ceil(snapped(_FINEST / finest))} or more.",
        )

    def _checked(self, make: Callable[[], Cell]) -> Cell:
        try:
            cell = make()
        except InputError as error:
            if not str(error).startswith("Expected some solid"):
                raise
            raise InputError(f"Expected some solid; every voxel is void. {self._advice()}") from None
        label, share = max(cell.fractions.items(), key=lambda item: item[1])
        least = _LEAST_MATRIX if label else _LEAST_FILLER
        if len(cell.fractions) > 1 and not (self._bare_sizes and 1 - share < least):
            return cell
        extent = "all" if len(cell.fractions) == 1 else f"all but {100 * (1 - share):.2g} %"
        return warned(cell, f"Label {label} takes {extent} of the generated cell. {self._advice()}")

    def _advice(self) -> str:
        meaning = [self._meaning(name, share) for name, share in list(self._bare_sizes.items())[:1]]
        return " ".join([*meaning, "Check the sizes and the phases, or raise the resolution if the shape is fine."])

    def _meaning(self, name: str, share: float) -> str:
        example = f": {name} {share:g} is {self._shown(share)}" if self._length != 1 and 0 < share < math.inf else ""
        return f"A bare size is a share of the cell length{example}."

    def _shown(self, share: float) -> str:
        value = share * self._length
        return format_length([float(f"{value:.4g}")]) if self._has_unit and value else f"{value:.4g}"


def warned(cell: Cell, message: str) -> Cell:
    """Give the warning, and have the cell keep it for its result."""
    warnings.warn(message, ModelWarning, stacklevel=5)
    return with_source(cell, Source((*cell._source.warnings, message)))
