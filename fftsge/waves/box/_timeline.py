"""A signal cut into panels of time, on each of which it is a polynomial to round-off."""

import functools

import numpy as np
from numpy.polynomial import legendre

from fftsge.errors import InputError
from fftsge.waves.box._signals import Samples, Signal, evaluate

_ORDER = 20
_TOLERANCE = 1e-13  # of the signal's peak
_EPSILON = np.finfo(float).eps
_NOISY_PANELS, _NOISY_TOLERANCE = 2**15, 1e-6  # a signal that needs so many is taken to have single precision
_MOST_PANELS = 2**19


@functools.cache
def _rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes on [-1, 1], and the matrix from the values there to Legendre coefficients."""
    nodes = legendre.leggauss(order)[0]
    return nodes, np.linalg.inv(legendre.legvander(nodes, order - 1)).T


class Timeline:
    """The panels of a signal, found as time advances. It is evaluated only from 0 to `horizon`.

    `tick` is the shortest time on which the box responds. The search for brief events is finer than that.
    """

    def __init__(self, signal: Signal, horizon: float, tick: float) -> None:
        self._signal, self._horizon, self._tick = signal, horizon, tick
        self._peak = 0.0
        self._records = np.empty((2, 0))  # the times at which the magnitude set a record, and those magnitudes
        if isinstance(signal, Samples):
            self._panels, self._known, self._order = np.stack([signal.times[:-1], signal.times[1:]]), np.inf, 4
        else:
            self._panels, self._known, self._order = np.empty((2, 0)), 0.0, _ORDER

    def panels(self, start: float, stop: float, most: int) -> np.ndarray:
        """The ends [2, n] of the first `most` panels between two times. Between panels the signal is zero."""
        if stop > self._known:
            end = min(max(stop, 2 * self._known), self._horizon)
            self._panels = np.concatenate([self._panels, self._search(self._known, end)], axis=1)
            self._known = end
        first, last = np.searchsorted(self._panels[1], start, "right"), np.searchsorted(self._panels[0], stop)
        return self._panels[:, first : min(last, first + most)].clip(start, stop)

    def coefficients(self, panels: np.ndarray) -> np.ndarray:
        """The Legendre coefficients [n, order] on panels, which are asked for in the order of time."""
        times, values, coefficients = self._fit(panels, self._order)
        records = np.concatenate([self._records, [times.ravel(), np.abs(values.ravel())]], axis=1)
        rising = np.diff(np.maximum.accumulate(records[1]), prepend=0) > 0
        self._records = records[:, rising & (records[1] >= records[1].max() / 2)]
        return coefficients

    @property
    def onset(self) -> float:
        """When the signal first reached half of its peak so far. The far tail of a later pulse does not count."""
        return float(self._records[0].min(where=self._records[1] > _TOLERANCE * self._peak, initial=np.inf))

    def value(self, time: float) -> float:
        return float(evaluate(self._signal, np.array(time)))

    def slope(self, time: float) -> float:
        """The derivative, from whichever window beside `time` gives it best. So a jump nearby does no harm."""
        widths = min(max(time, self._tick), self._horizon) * 0.5 ** np.arange(30)
        best = (np.inf, 0.0)
        for side, room in ((-1, time), (1, self._horizon - time)):
            if (fitting := widths[(widths <= room) & (widths > 0)]).size:
                _, values, coefficients = self._fit(np.stack([np.full_like(fitting, time), time + side * fitting]), 12)
                tails = np.abs(coefficients[:, -2:]).max(axis=1) + _EPSILON * np.abs(values).max()
                errors = np.maximum.accumulate(tails[::-1])[::-1] / fitting  # what a narrow window sees, counts
                pick = errors.argmin()
                slope = legendre.legval(-1, legendre.legder(coefficients[pick])) * 2 * side / fitting[pick]
                best = min(best, (errors[pick], float(slope)))
        return best[1]

    def _fit(self, panels: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        nodes, analysis = _rule(order)
        times = panels[0, :, None] + (panels[1] - panels[0])[:, None] * (nodes + 1) / 2
        values = evaluate(self._signal, times)
        return times, values, values @ analysis

    def _search(self, start: float, end: float) -> np.ndarray:
        """Halve panels until each polynomial has converged and also meets the probes that lie within it."""
        count = int(np.clip(4 * (end - start) / self._tick, 2**11, 2**18))
        probes = start + (end - start) * (np.arange(count) + 0.5) / count
        if not start:
            probes = np.concatenate([probes, end * 0.5 ** np.linspace(40, 4, 2**11)])
        probed = evaluate(self._signal, probes)
        self._peak = max(self._peak, np.abs(probed).max())
        panels, kept = np.array([[start], [end]]), []
        while panels.size:
            times, values, coefficients = self._fit(panels, _ORDER)
            widths = panels[1] - panels[0]
            # A jump can hide between the last node and the end, so the ends are probed too, from just inside.
            ends = evaluate(self._signal, panels + np.outer((1, -1), np.minimum(_EPSILON * panels[1], widths / 2)))
            values = np.column_stack([ends[0], values, ends[1]])
            self._peak = max(self._peak, np.abs(values).max())
            errors = np.abs(legendre.legval([-1, 1], coefficients.T) - ends.T).max(axis=1) / 10
            errors = np.maximum(errors, np.abs(coefficients[:, -3:]).max(axis=1))
            owner = np.searchsorted(panels[0], probes, "right") - 1
            local = 2 * (probes - panels[0, owner]) / widths[owner] - 1
            np.maximum.at(errors, owner, np.abs(legendre.legval(local, coefficients[owner].T, False) - probed) / 10)
            # A time is known to its last bit only. This also ends the halving at a jump.
            jitter = 4 * _EPSILON * panels[1] / widths * np.abs(np.diff(values)).sum(axis=1)
            tolerance = _NOISY_TOLERANCE if len(widths) >= _NOISY_PANELS else _TOLERANCE
            harmless = errors * widths <= 1e-2 * _TOLERANCE * self._peak * min(self._tick, end - start)
            done = (errors <= tolerance * self._peak + jitter) | harmless
            kept.append(panels[:, done & (np.abs(values).max(axis=1) > _EPSILON * self._peak)])
            probes, probed = probes[~done[owner]], probed[~done[owner]]
            low, high = panels[:, ~done]
            panels = np.stack([low, (low + high) / 2, (low + high) / 2, high], axis=1).reshape(-1, 2).T
            if panels.shape[1] > _MOST_PANELS:
                raise InputError(
                    f"The signal is too irregular to integrate between t = {times.min():.3g} and {times.max():.3g}. "
                    "Check that the times are in the signal's unit, and give noise as samples: (times, values)."
                )
        found = np.concatenate(kept, axis=1)
        return found[:, found[0].argsort()]
