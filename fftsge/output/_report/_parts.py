"""What a section of the report is made of."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fftsge.homogenization import Result
from fftsge.units import Scale


@dataclass(frozen=True)
class Table:
    """Rows of text. The first cell of a row is its heading, after a swatch where `colours` has one for it."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    colours: dict[str, str] = field(default_factory=dict)
    text_column: int = 0  # set to the left; the other columns hold numbers


class Picture:
    """A figure, or that of some axes, as an address that holds the image itself."""

    def __init__(self, plot: Axes | Figure, description: str) -> None:
        image = io.BytesIO()
        figure = plot if isinstance(plot, Figure) else plot.figure.figure
        figure.savefig(image, format="png", dpi=170, metadata={"Software": None})
        self.address = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        self.width = round(85 * figure.get_figwidth())
        self.description = description


@dataclass(frozen=True)
class Section:
    """A heading and a paragraph; then named facts, pictures, tables, code and closing remarks."""

    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    facts: dict[str, str] = field(default_factory=dict)
    code: str = ""
    remarks: Sequence[str] = ()


def stress_scale(result: Result) -> Scale:
    """One unit for all of a result's moduli."""
    return Scale("stress", result.metadata.get("units"), np.abs(result.voigt).max())
