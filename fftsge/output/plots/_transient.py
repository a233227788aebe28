"""Pictures of fields in a box, and of what receivers record."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from fftsge._runtime import PathLike, atomic_path
from fftsge.errors import InputError
from fftsge.output._conventions import checked_suffix
from fftsge.output._figures import axes, given_or_new, plain, scaled_ticks
from fftsge.output.plots._image import Plane, axis_number
from fftsge.units import Units, prefixed_unit, with_unit
from fftsge.waves import Box, check_box

if TYPE_CHECKING:
    from fftsge.output._snapshots import Snapshot
    from fftsge.waves import State

_FRAME_PIXELS = 600  # along an axis; a frame shows no more, so no more is kept


def snapshot(
    box: Box,
    state: State | Snapshot | ArrayLike,
    *,
    component: int | str | None = None,
    axis: int | str = "z",
    index: int | None = None,
    limit: float | None = None,
    units: Units = None,
    ax: Axes | None = None,
) -> Axes:
    """The displacement of a state, or an array [*shape, d], in a 2D box or on layer `index` across `axis` of a 3D one.

    It shows one `component` or the magnitude, of the real part if complex. `limit` ends the colour scale.
    """
    check_box(box)
    plane = Plane(box.shape, box.lattice, axis, index)
    values = _shown(box, state, plane, component)
    ax = given_or_new(ax)
    _draw(ax, plane, values, component, _limit(limit, [values]), units)
    ax.set_title(_title(getattr(state, "time", None), plane, units))
    return ax


def animate(
    box: Box,
    states: Iterable[State | Snapshot],
    path: PathLike,
    *,
    component: int | str | None = None,
    axis: int | str = "z",
    index: int | None = None,
    limit: float | None = None,
    units: Units = None,
    fps: float = 10,
) -> None:
    """Write the snapshots of a transient as a looping GIF, on one colour scale. Only the plane shown is kept."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    checked_suffix(path, "an animation", ".gif")
    if not 0.1 <= fps <= 50:
        raise InputError(f"Expected from 0.1 to 50 frames a second, which is what a GIF can play; got {fps!r}.")
    check_box(box)
    plane = Plane(box.shape, box.lattice, axis, index)
    with atomic_path(path) as partial:
        frames = [(state.time, _thinned(_shown(box, state, plane, component))) for state in states]
        if not frames:
            raise InputError("Expected at least one state, got none. Give more times, or an iterator not yet used up.")
        ax = axes()
        canvas = FigureCanvasAgg(ax.figure.figure)
        picture = _draw(ax, plane, frames[0][1], component, _limit(limit, (values for _, values in frames)), units)

        def render(time: float, values: np.ndarray) -> Image.Image:
            picture.set_data(values.T)
            ax.set_title(_title(time, plane, units))
            canvas.draw()
            canvas.figure.set_layout_engine("none")  # the first frame's layout stays, so that nothing jitters
            return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

        images = (render(*frame) for frame in frames)
        next(images).save(partial, format="GIF", save_all=True, append_images=images, duration=1000 / fps, loop=0)


def traces(
    times: ArrayLike,
    values: ArrayLike,
    *,
    component: int | str | None = None,
    names: Sequence[str] | None = None,
    units: Units = None,
    ax: Axes | None = None,
) -> Axes:
    """Displacements `values` [time, receiver, d] against `times`: one `component`, or each in its own line style."""
    times, values = np.asarray(times), np.asarray(values)
    if values.ndim != 3 or values.shape[:1] != times.shape or values.shape[2] not in (2, 3):
        raise InputError(f"Expected times [n] and values [n, receivers, d], got {times.shape} and {values.shape}.")
    _, count, dim = values.shape
    names = [f"receiver {number}" for number in range(count)] if names is None else names
    if len(names) != count:
        raise InputError(f"Expected a name for each of the {count} receivers, got {len(names)}.")
    shown = range(dim) if component is None else [axis_number(component, dim, "component")]
    ax = given_or_new(ax)
    lines, texts = [], []
    for receiver, name in enumerate(names):
        for along, style in zip(shown, ("-", "--", ":"), strict=False):
            lines += ax.plot(times, values[:, receiver, along], color=f"C{receiver}", linestyle=style, lw=1.2)
            texts.append(plain(f"{name}, {'xyz'[along]}"))
    ax.set_xlabel(scaled_ticks(ax.xaxis, "time", "time", units, times.max(initial=0)))
    ax.set_ylabel(plain(with_unit("displacement", "length", units)))
    ax.ticklabel_format(axis="y", scilimits=(-2, 4))
    if 0 < len(lines) <= 15:
        ax.legend(lines, texts, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _shown(box: Box, state: State | Snapshot | ArrayLike, plane: Plane, component: int | str | None) -> np.ndarray:
    field = np.asarray(getattr(state, "displacement", state))
    if field.shape != (*box.shape, box.dim):
        raise InputError(
            f"Expected a displacement of shape {(*box.shape, box.dim)}, got {field.shape}. "
            "Pass the box that the field was computed on."
        )
    vectors = plane.cut(field).real
    if component is None:
        return np.hypot.reduce(vectors, axis=-1)
    return vectors[..., axis_number(component, box.dim, "component")]


def _thinned(values: np.ndarray) -> np.ndarray:
    rows, columns = (-(-count // _FRAME_PIXELS) for count in values.shape)
    return values[::rows, ::columns].copy()


def _limit(given: float | None, images: Iterable[np.ndarray]) -> float:
    if given is None:
        return max(np.abs(image).max(where=np.isfinite(image), initial=0) for image in images) or 1.0
    if not 0 < given < np.inf:
        raise InputError(f"Expected a positive limit for the colour scale, got {given!r}.")
    return given


def _draw(
    ax: Axes, plane: Plane, values: np.ndarray, component: int | str | None, limit: float, units: Units
) -> AxesImage:
    if component is None:
        name, colours, lowest = "displacement magnitude", "magma", 0.0
    else:
        name, colours, lowest = f"{'xyz'[axis_number(component, 3, 'component')]} displacement", "RdBu_r", -limit
    picture = plane.draw(ax, values, units, centred=True, cmap=colours, vmin=lowest, vmax=limit)
    ax.figure.colorbar(picture, ax=ax, label=plain(with_unit(name, "length", units)), shrink=0.8)
    return picture


def _title(time: float | None, plane: Plane, units: Units) -> str:
    factor, unit = prefixed_unit("time", units, time or 0)
    moment = "" if time is None else f"t = {time / factor:.4g} {unit}".strip()
    return ", ".join(filter(None, [moment, plane.caption]))
