"""What a section of the report is made of, and how its numbers are shown."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes

from fftsge.units import Units, prefixed_unit


@dataclass(frozen=True)
class Table:
    """Rows of text. The first cell of a row is its heading, after a swatch where `colours` has one for it."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    colours: dict[str, str] = field(default_factory=dict)
    text_column: int = 0  # set to the left; the other columns hold numbers


class Picture:
    """The figure of some axes, as an address that holds the image itself."""

    def __init__(self, ax: Axes, description: str) -> None:
        image = io.BytesIO()
        figure = ax.figure.figure
        figure.savefig(image, format="png", dpi=170, metadata={"Software": None})
        self.address = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        self.width = round(85 * figure.get_figwidth())
        self.description = description


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph, and what they are about."""

    title: str
    text: str
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()


class Scale:
    """Shows values of one quantity of about the size `typical`: pascals and metres get a prefix that suits it."""

    def __init__(self, quantity: str, units: Units, typical: float) -> None:
        self._factor, self._unit = prefixed_unit(quantity, units, typical)

    def label(self, name: str) -> str:
        """A heading such as 'Stiffness (GPa)'."""
        return f"{name} ({self._unit})" if self._unit else name

    def __call__(self, value: float | None, *, noise: float = 0) -> str:
        return number(None if value is None else value / self._factor, noise=noise / self._factor)


def number(value: float | None, *, noise: float = 0) -> str:
    """Five digits; 0 for a value within `noise` of it, and a dash for one that does not exist."""
    if value is None or np.isnan(value):
        return "\N{EN DASH}"
    return "0" if abs(value) <= noise else f"{value:.5g}"
