"""Signals in time: the named ones, samples, and the evaluation of any function that a user gives."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fftsge.errors import InputError
from fftsge.tensors import as_real
from fftsge.waves.box._box import as_number

Signal = Callable[[Any], Any]


def tone_burst(frequency: float, *, delay: float | None = None) -> Signal:
    """The signal exp(-4 f^2 (t - delay)^2) sin(2 pi f t), with f = `frequency` in cycles per unit of time.

    The delay is by default two periods, so that the burst starts from rest.
    """
    return _delayed(_tone_burst, frequency, delay, periods=2.0)


def ricker(frequency: float, *, delay: float | None = None) -> Signal:
    """The Ricker wavelet (1 - 2 a) exp(-a), with a = (pi f (t - delay))^2. Its spectrum peaks at f = `frequency`.

    f is in cycles per unit of time. The delay is by default 1.5 periods, so that the wavelet starts from rest.
    """
    return _delayed(_ricker, frequency, delay, periods=1.5)


def _delayed(shape: Callable[..., np.ndarray], frequency: float, delay: float | None, periods: float) -> Signal:
    frequency = as_number(frequency, "the frequency", positive=True)
    return functools.partial(shape, frequency, periods / frequency if delay is None else as_number(delay, "the delay"))


def _tone_burst(frequency: float, delay: float, t: ArrayLike) -> np.ndarray:
    t = np.asarray(t)
    return np.exp(-4 * (frequency * (t - delay)) ** 2) * np.sin(2 * np.pi * frequency * t)


def _ricker(frequency: float, delay: float, t: ArrayLike) -> np.ndarray:
    square = (np.pi * frequency * (np.asarray(t) - delay)) ** 2
    return (1 - 2 * square) * np.exp(-square)


class Samples:
    """The cubic spline through samples, and zero before the first and after the last."""

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        from scipy.interpolate import CubicSpline

        self.times, samples = as_real(times, "the signal's times").copy(), as_real(values, "the signal's values")
        if self.times.ndim != 1 or self.times.shape != samples.shape or len(samples) < 2:
            raise InputError(
                "Expected a signal's samples as (times, values), two lists of the same length, at least 2; "
                f"got shapes {self.times.shape} and {samples.shape}."
            )
        if not (np.isfinite(self.times).all() and np.isfinite(samples).all()):
            raise InputError("Expected a signal's samples to be finite; got NaN or infinity.")
        if (np.diff(self.times) <= 0).any():
            raise InputError("Expected the times of a signal's samples to increase. Sort them, and drop repeated ones.")
        self._spline = CubicSpline(self.times, samples, extrapolate=False)

    def __call__(self, t: ArrayLike) -> np.ndarray:
        return np.nan_to_num(self._spline(t))


def as_signal(signal: Signal | tuple[ArrayLike, ArrayLike]) -> Signal:
    if callable(signal):
        return signal
    if isinstance(signal, tuple | list) and len(signal) == 2:
        return Samples(*signal)
    raise InputError(
        f"Expected the signal to be a function of time, or samples as a pair (times, values); got {signal!r:.60}."
    )


def evaluate(signal: Signal, times: np.ndarray) -> np.ndarray:
    """The signal at an array of times, whether it is written for arrays or for one number."""
    flat = times.ravel()
    values = _at_once(signal, flat) if flat.size > 1 else None
    if values is None:
        values = [signal(time) for time in flat.tolist()]
    numbers = as_real(values, "the values of the signal")
    if numbers.size != flat.size:
        raise InputError("Expected the signal to give one number at each time. Use one Source for each component.")
    if not (finite := np.isfinite(numbers.ravel())).all():
        at = finite.argmin()
        raise InputError(f"Expected a finite signal; got {numbers.flat[at]} at t = {flat[at]:g}.")
    return numbers.reshape(times.shape)


def _at_once(signal: Signal, times: np.ndarray) -> ArrayLike | None:
    try:
        values = signal(times.copy())
    except Exception:  # a true fault is raised again by the calls with one number
        return None
    return values if np.shape(values) == times.shape else None
