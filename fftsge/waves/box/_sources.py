"""A force in space times a signal in time, and the named sources."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors import as_real
from fftsge.waves.box._box import Box, as_field, as_number, as_vector, check_box, check_box_memory
from fftsge.waves.box._signals import Signal, as_signal, evaluate, tone_burst

_TAIL = 8.5  # widths beyond which a Gaussian is round-off
_POINT_WIDTH = 1.5  # in grid steps: the narrowest Gaussian that the grid resolves well


class Source:
    """The mean force per volume `force[*shape, d] * signal(t)`, for t >= 0.

    `signal` is any real function of time, or samples `(times, values)`. Samples are joined by a cubic spline, and
    the signal is zero outside them.
    """

    def __init__(self, force: ArrayLike, signal: Signal | tuple[ArrayLike, ArrayLike]) -> None:
        self.force = as_real(force, "the source's force").copy()
        self.force.flags.writeable = False
        self.signal = as_signal(signal)

    def amplitude(self, times: ArrayLike) -> np.ndarray:
        """The signal at an array of times."""
        return evaluate(self.signal, as_real(times, "the times"))

    def __repr__(self) -> str:
        return f"Source: a force of shape {self.force.shape}, at most {np.abs(self.force).max(initial=0):.4g}"


def as_sources(source: Source | Iterable[Source] | None, box: Box) -> tuple[Source, ...]:
    sources = () if source is None else tuple(source) if isinstance(source, Iterable) else (source,)
    for each in sources:
        if not isinstance(each, Source):
            raise InputError(f"Expected a Source(force, signal) or a list of them; got {type(each).__name__}.")
        as_field(each.force, box, "the source's force")
    return sources


def shear_pulse(
    box: Box,
    wavenumber: float,
    frequency: float,
    *,
    centre: ArrayLike | None = None,
    amplitude: float = 1.0,
    delay: float | None = None,
    axis: ArrayLike | None = None,
) -> Source:
    """A twist, `amplitude * (-y, x) * exp(-wavenumber^2 r^2 / 2)`, times `tone_burst(frequency, delay=delay)`.

    Positions are from `centre` [d], by default the box's. `frequency` is in cycles per unit of time. In 3D the twist
    is about `axis` [3], by default z.
    """
    moment = _gaussian_moment(box, wavenumber, centre, amplitude)
    if box.dim == 2:
        if axis is not None:
            raise InputError("Expected no axis in a 2D box, where the twist is in the plane. Leave it out.")
        force = moment[..., ::-1] * (-1, 1)
    else:
        direction = as_vector((0, 0, 1) if axis is None else axis, 3, "the axis")
        if not direction.any():
            raise InputError("Expected the axis of the twist to be a nonzero vector; got (0, 0, 0).")
        force = np.cross(direction / np.linalg.norm(direction), moment)
    return Source(force, tone_burst(frequency, delay=delay))


def pressure_pulse(
    box: Box,
    wavenumber: float,
    frequency: float,
    *,
    centre: ArrayLike | None = None,
    amplitude: float = 1.0,
    delay: float | None = None,
) -> Source:
    """An outward push, `amplitude * (x, y, z) * exp(-wavenumber^2 r^2 / 2)`; otherwise as `shear_pulse`."""
    return Source(_gaussian_moment(box, wavenumber, centre, amplitude), tone_burst(frequency, delay=delay))


def point_force(
    box: Box,
    force: ArrayLike,
    signal: Signal | tuple[ArrayLike, ArrayLike],
    *,
    centre: ArrayLike | None = None,
    width: float | None = None,
) -> Source:
    """The total force `force[d] * signal(t)` at `centre` [d], by default the box's. In 2D it is per unit thickness.

    It is spread over a Gaussian whose standard deviation `width` is by default 1.5 grid steps.
    """
    check_box(box)
    total = as_vector(force, box.dim, "the force")
    if width is None:
        steps = box.size / box.shape
        width = _POINT_WIDTH * steps.max(where=np.array(box.shape) > 1, initial=steps.min())
    bell = np.zeros(box.shape)
    for _, image in _gaussian_images(box, as_number(width, "the width", positive=True), centre):
        bell += image
    if not bell.any():
        raise InputError(f"A width of {width:g} falls between the points of the box. Widen it, or leave it out.")
    return Source(bell[..., None] / bell.mean() * total / box.volume, signal)


def _gaussian_moment(box: Box, wavenumber: float, centre: ArrayLike | None, amplitude: float) -> np.ndarray:
    check_box(box)
    width = 1 / as_number(wavenumber, "the wavenumber", positive=True)
    moment = np.zeros((*box.shape, box.dim))
    for offsets, bell in _gaussian_images(box, width, centre):
        moment += offsets * bell[..., None]
    if np.abs(moment).max() < 1e-6 * width:
        raise InputError(
            f"A pulse of wavenumber {wavenumber:g} falls between the points of {box}. "
            "Give the box more points, and check that both use the same unit of length."
        )
    return as_number(amplitude, "the amplitude") * moment


def _gaussian_images(box: Box, width: float, centre: ArrayLike | None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The offsets from each periodic image of the centre that matters, and the Gaussian of those offsets.

    Along an axis of one point the box stands for a field that does not vary, so the offsets have no part along it.
    """
    check_box_memory(box, 48, "A source")
    middle = box.centre if centre is None else as_vector(centre, box.dim, "the centre")
    thin = np.array(box.shape) == 1
    edges = box.lattice - box.lattice @ np.linalg.pinv(box.lattice[thin]) @ box.lattice[thin]
    heights = np.where(thin, np.inf, 2 * np.pi / np.linalg.norm(box._grid.reciprocal, axis=1))
    if width > heights.min() / 2:
        raise InputError(
            f"Expected a source narrower than the box; got a width of {width:.3g} in a box {heights.min():.3g} across. "
            "Enlarge the box, and check that both use the same unit of length."
        )
    fractions = (box.points - middle) @ np.linalg.inv(box.lattice)
    fractions -= np.round(fractions)
    reach = np.ceil(_TAIL * width / heights - 0.5).astype(int)
    for shift in itertools.product(*(range(-count, count + 1) for count in reach)):
        offsets = (fractions + shift) @ edges
        yield offsets, np.exp(-np.einsum("...i,...i", offsets, offsets) / (2 * width**2))
