"""A scan beside its segmentation, to look at before a solve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fftsge.errors import InputError
from fftsge.images import Image, as_levels, finite_values, otsu_thresholds
from fftsge.output._figures import figure_or_new
from fftsge.output.plots._cell import PALETTE, VOID_COLOUR
from fftsge.output.plots._image import Plane, middle_planes
from fftsge.units import Units, to_si

_BINS = 256
_OUTLIERS = 1e-3  # the share of the voxels at each end that is drawn as black or white
_TALL_PEAK = 50  # times the median bar, beyond which a linear scale would hide the rest


def scan(image: Image, levels: float | Sequence[float] | str | None = None, *, figure: Figure | None = None) -> Figure:
    """An image's middle layers with row 0 at the top, their segmentation, and the histogram with the thresholds.

    `levels` are those of `Image.threshold`, or () for the greys alone. By default a grey image takes Otsu's threshold,
    and a segmented one shows its labels and their shares. It fills and resizes `figure`, or a new pyplot figure.
    """
    if not isinstance(image, Image):
        raise InputError(f"Expected an Image, got {type(image).__name__}. Wrap an array as fftsge.Image(array).")
    is_labelled = levels is None and image.is_segmented
    image = image if is_labelled else image.greys()
    finite_values(image.array)
    values, counts = image.counts()
    is_otsu = not is_labelled and (levels is None or (isinstance(levels, str) and levels.strip().lower() == "otsu"))
    if is_labelled:
        cuts = values[1:]
    else:
        is_none = isinstance(levels, list | tuple) and not levels
        cuts = np.array(otsu_thresholds(image.array) if is_otsu else [] if is_none else as_levels(levels))
    colours = [VOID_COLOUR, *np.resize(PALETTE, len(cuts)).tolist()]
    lattice, units = _geometry(image)
    planes = [Plane(image.array.shape, lattice, axis, None) for axis in middle_planes(image.array.shape)]

    kinds = ["greys"] * (not is_labelled) + ["classes"] * bool(is_labelled or len(cuts))
    panels = [(kind, plane) for kind in kinds for plane in planes]
    rows = len(kinds) if len(planes) > 1 else 1
    figure = figure_or_new(figure, (11, (3.4 if len(planes) > 1 else 4.8) * rows + 2.8))
    grid = figure.add_gridspec(2, 1, height_ratios=[figure.get_figheight() - 2.8, 2.8])
    above, below = map(figure.add_subfigure, (grid[0], grid[1]))
    black, white = values[np.searchsorted(counts.cumsum(), counts.sum() * np.array([_OUTLIERS, 1 - _OUTLIERS]))]
    for ax, (kind, plane) in zip(above.subplots(rows, len(panels) // rows, squeeze=False).flat, panels, strict=True):
        layer = plane.cut(image.array)
        if kind == "greys":
            norm = Normalize(float(black), float(white)) if black < white else None
            plane.draw(ax, layer.astype(float), units, origin="upper", cmap="gray", norm=norm)
        else:
            plane.draw(ax, to_rgba_array(colours)[_classes(layer, cuts)], units, origin="upper")
        ax.set_title(", ".join(filter(None, [plane.caption, "segmented" * (kind == "classes" and not is_labelled)])))
    if is_labelled:
        _draw_shares(below.subplots(), values, counts, colours)
    else:
        _draw_histogram(below.subplots(), values, counts, cuts, colours, "Otsu's threshold" if is_otsu else "threshold")
    return figure


def _geometry(image: Image) -> tuple[np.ndarray, Units]:
    sizes = np.multiply(image.array.shape, image.spacing or 1.0)
    if image.spacing is None or image.unit is None:
        return np.diag(sizes), {"length": "voxels"} if image.spacing is None else None
    return np.diag(sizes * to_si(image.unit, "length")), {"length": "m"}


def _classes(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    # A float32 image is compared in its own precision, as a threshold does.
    return np.searchsorted(cuts.astype(values.dtype) if values.dtype.kind == "f" else cuts, values, side="right")


def _draw_shares(ax: Axes, labels: np.ndarray, counts: np.ndarray, colours: list[str]) -> None:
    shares = 100 * counts / counts.sum()
    if len(labels) > len(PALETTE) + 1:
        ax.plot(labels, shares, ".", color=PALETTE[0])
    else:
        bars = ax.bar([f"{float(label):.10g}" for label in labels], shares, color=colours, edgecolor="0.5", width=0.6)
        ax.bar_label(bars, fmt="%.2f %%")
    ax.set(xlabel="label", ylabel="volume (%)", ylim=(0, 1.15 * shares.max()))


def _draw_histogram(
    ax: Axes, values: np.ndarray, counts: np.ndarray, cuts: np.ndarray, colours: list[str], name: str
) -> None:
    greys, shares = values.astype(float), 100 * counts / counts.sum()
    edges = np.histogram_bin_edges(greys, _BINS)
    if values.dtype.kind != "f":  # bins of unequal numbers of whole greys would make a comb
        width = np.ceil((greys[-1] + 1 - greys[0]) / _BINS)
        edges = np.arange(greys[0], greys[-1] + width + 1, width) - 0.5
    classes, heights, entries = _classes(values, cuts), np.zeros(len(edges) - 1), []
    for label, colour in enumerate(colours):
        inside = classes == label
        below, heights = heights, heights + np.histogram(greys[inside], edges, weights=shares[inside])[0]
        ax.stairs(heights, edges, baseline=below, fill=True, color=colour)
        ends = [f"from {cut:.6g}" for cut in cuts[:label][-1:]] + [f"below {cut:.6g}" for cut in cuts[label:][:1]]
        entries.append(Patch(fc=colour, ec="0.5", label=f"{', '.join(ends)}: {shares[inside].sum():.2f} %"))
    ax.stairs(heights, edges, color="0.35", lw=0.8)
    lines = [ax.axvline(cut, color="#c8553d", linestyle="--", label=name) for cut in cuts]
    if lines:
        handles = [lines[0], *entries[: len(PALETTE)]]
        ax.legend(handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    if heights.max() > _TALL_PEAK * np.median(heights[heights > 0]):
        ax.set_yscale("log")
    ax.set(xlabel="grey value", ylabel="volume (%)")
