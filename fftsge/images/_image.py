"""An image with its voxel size and history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fftsge._runtime import check_memory
from fftsge.errors import InputError
from fftsge.images._axes import AXES, format_crop, format_shape, join_words
from fftsge.images.preparation._crop import Range, crop_window
from fftsge.images.preparation._downsample import METHODS, reduce_blocks
from fftsge.images.preparation._segment import as_levels, label_by_levels, label_by_ranges, otsu_thresholds
from fftsge.images.preparation._values import looks_segmented, value_counts
from fftsge.units import Measured, in_si


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """Labels or grey values on a grid. Each step of preparation returns a new image.

    Attributes:
        array: The values, indexed `[x, y]` or `[x, y, z]`.
        spacing: The voxel's size along each axis, or None if it is unknown.
        unit: The unit of `spacing`, such as "mm" or "um", or None if it is unknown.
        history: The steps that made this image, oldest first.
        notes: What was assumed or left out on the way, in sentences for the user.
    """

    array: np.ndarray
    spacing: tuple[float, ...] | None = None
    unit: str | None = None
    history: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        array = np.asarray(self.array)
        if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "biuf":
            raise InputError(
                f"Expected a 2D or 3D array of real numbers, got {array.dtype} of shape {array.shape}. "
                "Give one label or grey value for each voxel."
            )
        object.__setattr__(self, "array", array)
        if self.spacing is not None:
            sizes = _per_axis(self.spacing, array.ndim)
            if sizes is None:
                raise InputError(f"The spacing must be one positive number or {array.ndim}, got {self.spacing!r}.")
            object.__setattr__(self, "spacing", sizes)

    def __repr__(self) -> str:
        voxel = "no voxel size"
        if self.spacing is not None:
            voxel = f"voxel {' x '.join(f'{size:g}' for size in self.spacing)} {self.unit or '(no unit)'}"
        head = f"Image of {format_shape(self.array.shape)} {self.array.dtype}, {voxel}"
        return "\n  ".join([head, *self.history, *self.notes])

    @property
    def is_segmented(self) -> bool:
        """Whether the values look like labels: there are at most 32, or they form patches of one value."""
        return looks_segmented(self.array)

    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values in ascending order, and the number of voxels that hold each."""
        return value_counts(self.array)

    def with_spacing(self, spacing: Measured, unit: str | None = None) -> Image:
        """The same array with this voxel size, one number or one for each axis. Set it before downsampling.

        Text such as "19.5 um" and pint quantities are converted to metres.
        """
        spacing, has_unit = in_si(spacing, "length", "spacing")
        if has_unit and unit is not None:
            raise InputError(
                f"Expected one unit for the spacing; it has its own, and unit is {unit!r}. Leave unit out."
            )
        unit = "m" if has_unit else unit
        notes = tuple(note for note in self.notes if "voxel size" not in note)
        return self._after("voxel size set", spacing=spacing, unit=unit, notes=notes)

    def crop(self, ranges: str | Sequence[Range]) -> Image:
        """Keep a half-open range of each axis: `"35:100,:,:"`, `[(35, 100), None, None]` or slices."""
        window = crop_window(ranges, self.array.shape)
        step = f"cropped to {format_crop(window, self.array.shape)}"
        return self._after(step, array=self.array[window].copy(order="K"))

    def downsample(self, factor: int | Sequence[int], *, method: str = "auto") -> Image:
        """Make one voxel of each block of `factor` voxels, and scale the spacing. Incomplete blocks are dropped.

        Args:
            factor: One whole number, or one for each axis.
            method: "majority" takes a block's commonest value, "mean" its mean (rounded in an image of integers)
                and "sample" its first voxel. "auto" is "majority" if the image `is_segmented`, else "mean".
        """
        shape = self.array.shape
        sizes = _per_axis(factor, len(shape))
        if sizes is None or any(size % 1 or size > count > 1 for size, count in zip(sizes, shape, strict=True)):
            raise InputError(
                f"The downsampling factor must be one whole number or {len(shape)}, from 1 up to the image's size of "
                f"{format_shape(shape)}, got {factor!r}."
            )
        if method == "auto":
            method = "majority" if self.is_segmented else "mean"
        if method not in METHODS:
            raise InputError(f"The downsampling method must be auto, {join_words([*METHODS], 'or')}, got {method!r}.")
        factors = tuple(min(int(size), count) for size, count in zip(sizes, shape, strict=True))
        notes, spacing = list(self.notes), None
        if lost := [f"{n % f} along {name}" for n, f, name in zip(shape, factors, AXES, strict=False) if n % f]:
            notes.append(f"Downsampling dropped the last layers, which fill no block: {join_words(lost)}.")
        if self.spacing is not None:
            spacing = np.multiply(self.spacing, factors)
        elif len(set(factors)) > 1:
            spacing = np.array(factors)
            notes.append("The voxel size is counted in the original voxels, to keep the proportions.")
        array = reduce_blocks(self.array, factors, method)
        step = f"downsampled by {format_shape(factors)} ({method})"
        return self._after(step, array=array, spacing=spacing, notes=tuple(notes))

    def threshold(self, levels: float | Sequence[float] | str = "otsu", *, classes: int = 2) -> Image:
        """Label 0 below the first level, 1 from it up to the next, and so on.

        `levels` is one grey value, several rising ones, or "otsu" to find those that best part `classes` classes.
        """
        otsu = isinstance(levels, str) and levels.strip().lower() == "otsu"
        cuts = as_levels(otsu_thresholds(self.array, classes=classes) if otsu else levels)
        step = f"thresholded at {', '.join(f'{cut:g}' for cut in cuts)}{' (Otsu)' if otsu else ''}"
        return self._after(step, array=label_by_levels(self.array, cuts))

    def segment(self, ranges: Mapping[int, float | tuple[float, float]]) -> Image:
        """Label by ranges that include both ends, `{0: (0, 62), 1: (63, 255)}`. Each value must lie in exactly one."""
        labels = label_by_ranges(self.array, ranges)
        return self._after(f"segmented by {dict(ranges)}", array=labels)

    def mirrored(self) -> Image:
        """The image and its reflections, twice as long on every axis. `Cell.mirrored` is cheaper to solve."""
        check_memory(self.array.nbytes * 2**self.array.ndim, "Mirroring the image", "Crop or downsample it first.")
        array = np.pad(self.array, [(0, count) for count in self.array.shape], mode="symmetric")
        return self._after("mirrored", array=array)

    def _after(self, step: str, **changes: Any) -> Image:
        return replace(self, history=(*self.history, step), **changes)


def _per_axis(value: object, dim: int) -> tuple[float, ...] | None:
    """One positive finite number for each axis, or None if `value` does not give that."""
    try:
        numbers = np.broadcast_to(np.asarray(value, dtype=float), dim)
    except (TypeError, ValueError):
        return None
    return tuple(numbers.tolist()) if (np.isfinite(numbers) & (numbers > 0)).all() else None
