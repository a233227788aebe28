"""From a quantity's values on several grids to its limit, its error and its order. docs/how-to/converge.md has why."""

from typing import NamedTuple

import numpy as np

from fftsge.cell import Floats

FEWEST_GRIDS, SPAN = 3, 2
ROUNDED_SPAN = 0.9 * SPAN  # of the shapes, which are whole numbers
_MOST_GRIDS = 5
_TRUSTED_ORDERS, _FITTED_ORDERS = (0.5, 2.3), (1, 2)
_SOUGHT_ORDERS = np.linspace(0.02, 8, 58)
_SAFETY = 2
_ROUND_OFF = 1e-10
NOISE = 1e-7  # of a quantity's scale: what the solver leaves


class Doubts(NamedTuple):
    """What the cells tell that the values cannot."""

    staircase: float = 0.0  # the relative error that a surface drawn in whole voxels may leave on the finest grid
    is_welded: bool = False


class Estimate(NamedTuple):
    """Each has the shape of the quantity. The fit is `value + slope * (finest size / size) ** power`."""

    value: Floats
    error: Floats
    order: Floats  # NaN where there is none
    power: Floats  # NaN where the value is the finest grid's
    slope: Floats
    is_constant: np.ndarray


def is_enough(sizes: Floats) -> bool:
    return len(sizes) >= FEWEST_GRIDS and bool(sizes.max() >= ROUNDED_SPAN * sizes.min())


def fitted_count(sizes: Floats) -> int:
    """How many of the finest grids count: five, or as many as it takes to span enough."""
    return next((count for count in range(_MOST_GRIDS, len(sizes)) if is_enough(sizes[-count:])), len(sizes))


def estimate(sizes: Floats, values: Floats, doubts: Doubts, scale: float = 0) -> Estimate:
    """`sizes` rise, and `values` are [grid, ...]. Changes far below `scale`, or the largest entry, are noise.

    An entry that too few grids have keeps its finest value, with an error of NaN.
    """
    columns = values.reshape(len(sizes), -1)
    is_known = np.isfinite(columns)
    scale = max(scale, abs(columns[is_known]).max(initial=0))
    found = np.full((6, columns.shape[1]), np.nan)  # the parts of an Estimate
    for grids in np.unique(is_known, axis=1).T:
        entries = (grids == is_known.T).all(axis=1)
        known, kept = columns[grids][:, entries], sizes[grids]
        if is_enough(kept):
            count = fitted_count(kept)
            found[:, entries] = _by_rule(kept[-count:] / kept[-1], known[-count:], doubts, scale)
        elif grids.any():
            found[0, entries] = known[-1]
    value, error, order, power, slope, is_constant = (row.reshape(values.shape[1:]) for row in found)
    return Estimate(value, error, order, power, slope, is_constant == 1)


def _by_rule(sizes: Floats, values: Floats, doubts: Doubts, scale: float) -> Estimate:
    finest, spread, steps = values[-1], np.ptp(values, axis=0), np.diff(values, axis=0)
    changes = (values - finest) / np.where(spread, spread, 1)  # so that no square overflows or loses its digits
    is_constant = spread <= NOISE * scale
    is_monotone = ((steps > 0).all(axis=0) | (steps < 0).all(axis=0)) & ~is_constant
    order = np.where(is_monotone, _best_order(sizes, changes), np.nan)
    is_fitted = (order >= _TRUSTED_ORDERS[0]) & (order <= _TRUSTED_ORDERS[1])
    power = np.where(is_fitted, np.clip(order, *_FITTED_ORDERS), np.nan)
    limit, slope, _ = _fit(sizes, changes, power)
    shift = np.where(is_fitted, limit * spread, 0)
    error = _SAFETY * np.where(is_fitted, abs(shift), spread)
    if doubts.is_welded:  # a higher order is then chance
        error = np.maximum(error, is_fitted * _SAFETY * spread * abs(_fit(sizes, changes, 1)[0]))
    error = np.maximum(error, ~is_constant * (abs(shift) + doubts.staircase * abs(finest)))
    is_zero = abs(finest) <= NOISE * scale
    error = np.maximum(error, is_zero * abs(finest) + _ROUND_OFF * scale)
    return Estimate(finest + shift, error, order, power, slope * spread, is_constant)


def _fit(sizes: Floats, values: Floats, power: Floats | float) -> tuple[Floats, Floats, Floats]:
    """The limit, slope and squared residual of `limit + slope * sizes ** -power`, with residuals times the size."""
    weights = sizes**2 / np.sum(sizes**2)
    terms = sizes[:, None] ** -np.atleast_1d(power)
    centred = terms - weights @ terms
    slope = weights @ (centred * values) / (weights @ centred**2)
    limit = weights @ (values - slope * terms)
    return limit, slope, weights @ (values - limit - slope * terms) ** 2


def _best_order(sizes: Floats, values: Floats) -> Floats:
    """The power that fits best, for all entries at once. NaN where the steps do not shrink, or stop at once."""
    best, least = np.zeros(values.shape[1]), np.full(values.shape[1], np.inf)

    def attempt(power: Floats | float) -> None:
        residual = _fit(sizes, values, power)[2]
        np.copyto(best, power, where=residual < least)
        np.minimum(least, residual, out=least)

    lowest, highest = _SOUGHT_ORDERS[[0, -1]]
    for power in _SOUGHT_ORDERS:
        attempt(power)
    for step in (_SOUGHT_ORDERS[1] - lowest) / 2 ** np.arange(1, 32):
        for near in np.clip([best - step, best + step], lowest, highest):
            attempt(near)
    return np.where((best > 1.01 * lowest) & (best < 0.99 * highest), best, np.nan)
