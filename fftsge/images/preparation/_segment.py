"""Grey values to labels: thresholds, ranges and Otsu's method."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.images.preparation._values import describe_values, finite_values, value_counts

_BINS = 1024


def otsu_thresholds(grey: ArrayLike, *, classes: int = 2) -> tuple[float, ...]:
    """The `classes - 1` ascending levels that leave the least variance within the classes.

    Each level is the lowest value of the class above it. The search is exact for up to 1,024 distinct values;
    more are first gathered in that many bins.
    """
    if not isinstance(classes, Integral) or classes < 2:
        raise InputError(f"Otsu's method needs a whole number of classes, 2 or more, got {classes!r}.")
    values, counts = value_counts(finite_values(grey))
    centred = values.astype(float) - np.average(values.astype(float), weights=counts)
    starts = np.arange(len(values))
    if len(values) > _BINS:
        starts = np.unique(np.searchsorted(centred, np.linspace(centred[0], centred[-1], _BINS, endpoint=False)))
    if len(starts) < classes:
        raise InputError(
            f"Otsu's method cannot make {classes} classes from an image that holds {describe_values(values)}. "
            "Ask for fewer classes, or give the thresholds."
        )
    weight = np.append(0, np.add.reduceat(counts, starts).cumsum())
    moment = np.append(0, np.add.reduceat(counts * centred, starts).cumsum())
    # gain[i, j] is what a class of the bins i to j - 1 adds to the variance between classes.
    span = weight - weight[:, None]
    gain = np.where(span > 0, (moment - moment[:, None]) ** 2 / np.maximum(span, 1), -np.inf)
    best, choices = gain[0], []
    for _ in range(classes - 1):
        totals = best[:, None] + gain
        best = totals.max(axis=0)
        choices.append(totals.argmax(axis=0))
    cuts = [len(starts)]
    for choice in reversed(choices):
        cuts.append(choice[cuts[-1]])
    return tuple(values[starts[cuts[:0:-1]]].tolist())


def as_levels(levels: object) -> list[float]:
    try:
        array = np.atleast_1d(np.asarray(levels, dtype=float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all() or (np.diff(array) <= 0).any():
        raise InputError(f'Expected a threshold, a list of rising thresholds or "otsu", got {levels!r}.')
    return array.tolist()


def label_by_levels(grey: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """The number of levels that each voxel reaches."""
    labels = np.zeros_like(finite_values(grey), dtype=np.min_scalar_type(len(levels)))
    for level in levels:
        labels += grey >= level
    return labels


def _interval(label: object, limits: object) -> tuple[float, float]:
    try:
        low, high = np.broadcast_to(np.asarray(limits, dtype=float), 2).tolist()
    except (TypeError, ValueError):
        low = high = np.nan
    if not isinstance(label, Integral) or not low <= high:
        raise InputError(
            f"Expected a whole label with one value or a range (low, high), got {label!r}: {limits!r}. "
            "Write it like {0: (0, 62), 1: (63, 255)}."
        )
    return low, high


def as_intervals(ranges: Mapping[int, float | tuple[float, float]]) -> list[tuple[float, float, int]]:
    """The low end, the high end and the label of each range, in rising order."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError(f"Expected a range for each label, like {{0: (0, 62), 1: (63, 255)}}, got {ranges!r}.")
    intervals = sorted((*_interval(label, limits), label) for label, limits in ranges.items())
    for (low, high, label), (next_low, next_high, next_label) in itertools.pairwise(intervals):
        if next_low <= high:
            raise InputError(
                f"The ranges of label {label} ({low:g} to {high:g}) and label {next_label} ({next_low:g} to "
                f"{next_high:g}) overlap. A range includes both its ends: give each value to one label."
            )
    return intervals


def label_by_ranges(grey: np.ndarray, intervals: Sequence[tuple[float, float, int]]) -> np.ndarray:
    dtype = np.result_type(*(np.min_scalar_type(label) for *_, label in intervals))
    labels = np.zeros_like(finite_values(grey), dtype=dtype)
    missed = np.ones_like(grey, dtype=bool)
    for low, high, label in intervals:
        inside = (grey >= low) & (grey <= high)
        labels[inside] = label
        missed &= ~inside
    if missed.any():
        raise InputError(
            f"Every value needs a label, but no range covers {describe_values(value_counts(grey[missed])[0])} "
            f"({np.count_nonzero(missed)} voxels). Widen a range or add one."
        )
    return labels
