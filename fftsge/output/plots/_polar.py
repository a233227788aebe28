"""Curves against a direction in a plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from fftsge.errors import InputError
from fftsge.output._figures import scaled_ticks
from fftsge.units import Units

_ANGLES = np.linspace(0, 2 * np.pi, 721)


def circle(plane: str, dim: int) -> np.ndarray:
    """Unit vectors [n, d] that turn from the first axis named in `plane` towards the second, full circle."""
    planes = [a + b for a in "xyz"[:dim] for b in "xyz"[:dim] if a != b]
    if plane not in planes:
        raise InputError(f"Expected plane to be one of {', '.join(planes)}, got {plane!r}.")
    first, second = (np.eye(dim)["xyz".index(letter)] for letter in plane)
    return np.outer(np.cos(_ANGLES), first) + np.outer(np.sin(_ANGLES), second)


def draw_polar(ax: Axes, values: np.ndarray, label: str, *, angles: np.ndarray | None = None, **style: Any) -> None:
    """Draw values [n, ...] taken on a `circle`, at its own angles or at `angles` [n, ...] in radians."""
    if angles is None:
        angles = _ANGLES
    elif not isinstance(ax, PolarAxes):
        angles = angles % (2 * np.pi)
        # A curve that passes 360 degrees is broken there, and not drawn back across the plot.
        values = np.where(np.abs(np.diff(angles, axis=0, prepend=angles[:1])) > np.pi, np.nan, values)
    ax.plot(angles if isinstance(ax, PolarAxes) else np.degrees(angles), values, **style)[0].set_label(label)


def finish_polar(ax: Axes, name: str, quantity: str, units: Units) -> None:
    """Start the radius at zero, and add the title and the legend."""
    title = scaled_ticks(ax.yaxis, name, quantity, units, ax.dataLim.ymax)
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax if 0 < ax.dataLim.ymax < np.inf else 1)
    if isinstance(ax, PolarAxes):
        ax.yaxis.set_major_locator(MaxNLocator(4))
        ax.tick_params(axis="y", labelsize="small", labelcolor="0.3")
        ax.grid(color="0.87")
        ax.set_title(title)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3, frameon=False)
    else:
        ax.set(xlim=(0, 360), xticks=range(0, 361, 45), xlabel="angle (degrees)", ylabel=title)
        ax.legend(frameon=False)
