"""In which order wavevectors are taken, and at which of them a random vector must look for unknown bands.

A wavevector is given by its phases k . a. Its opposite has the same bands.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fftsge.cell import Floats
from fftsge.solver import Scheme

FEW = 5  # wavevectors; for so few, a basis costs more than it saves
_MOST_LINES, _LONGEST_LINE = 13, 300
_REACH = 0.9  # of a search, in radians of each phase
_STREAK = 3  # wavevectors in a row that add nothing to the basis, before it counts as complete


def distinct(phases: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The rows that differ by more than sign and round-off, in their order, and which of them each row is."""
    signs = np.sign(np.take_along_axis(phases, (phases != 0).argmax(axis=1)[:, None], axis=1))
    mantissas, exponents = np.frexp(phases * signs)
    rounded = np.ldexp(np.rint(mantissas * 2.0**42), exponents) + 0.0
    _, firsts, kinds = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return phases[np.sort(firsts)], firsts.argsort().argsort()[kinds.ravel()]


def groups(phases: Floats) -> list[NDArray[np.intp]]:
    """The indices of the rows that share a basis: each line of a path, with its corners, and then all the rest.

    The basis of a line is far smaller than that of a whole path. A grid has too many lines for that to pay.
    """
    lines, is_left = list[NDArray[np.intp]](), np.ones(len(phases), bool)
    for index in range(len(phases) if FEW < len(phases) <= _MOST_LINES * _LONGEST_LINE else 0):
        if not is_left[index]:
            continue
        offsets = phases - phases[index]
        lengths = np.linalg.norm(offsets, axis=1)
        nearest = lengths.argsort()[1:5]
        rays = offsets[nearest] / np.maximum(lengths[nearest, None], 1e-300)
        across = offsets - (rays @ offsets.T)[..., None] * rays[:, None]
        on_line = max(np.linalg.norm(across, axis=2) <= 1e-10 * lengths + 1e-14, key=lambda on: np.sum(on & is_left))
        if np.sum(on_line & is_left) > FEW:
            lines.append(np.flatnonzero(on_line))
            is_left &= ~on_line
        if len(lines) > _MOST_LINES:
            break
    is_plane_grid = len(lines) > 4 and np.linalg.matrix_rank(phases - phases[0], 1e-9) < 3
    if len(lines) > _MOST_LINES or is_plane_grid:
        return [np.arange(len(phases))]
    return [*lines, np.flatnonzero(is_left)] if is_left.any() else lines


def _distances(many: Floats, one: Floats) -> Floats:
    return np.minimum(abs(many - one).max(axis=1), abs(many + one).max(axis=1))


class Searched:
    """The wavevectors at which all the lowest bands are known."""

    def __init__(self, scheme: Scheme) -> None:
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=scheme.dim)))
        self._steps, moduli = steps[len(steps) // 2 + 1 :], scheme.moduli
        heavy = moduli.in_use & (moduli.beta > 0)
        speed = math.sqrt((moduli.normal_and_shear[0, heavy] / moduli.beta[heavy]).max())
        self._crossing_times = np.linalg.norm(self._steps @ scheme.grid.lattice, axis=1) / speed
        self._phases, self._slack = np.empty((0, scheme.dim)), np.empty((0, len(self._steps)))

    def add(self, phases: Floats, top: float) -> None:
        """`top` is the highest squared frequency that was found there."""
        self._phases = np.vstack([self._phases, phases])
        self._slack = np.vstack([self._slack, math.sqrt(top) * self._crossing_times / 2])

    def is_within(self, phases: Floats, distance: float) -> bool:
        return bool(np.any(_distances(self._phases, phases) <= distance))

    def covers(self, phases: Floats) -> bool:
        """Whether a search was so near that it met every band which can be low here.

        The bands of a stiff frame, layer or fibre plunge where the phase along it nears 0. So no such phase may
        have been much larger there, unless even the fastest wave stayed among the bands that were found.
        """
        there, here = (abs(np.angle(np.exp(1j * each @ self._steps.T))) for each in (self._phases, phases))
        is_near = _distances(self._phases, phases) <= _REACH
        return bool(np.any(is_near & np.all(there <= 2 * here + self._slack, axis=1)))


class Tour:
    """The indices of the `phases` not yet done: from the centre always to the farthest, while the basis still grows.

    Then come those that no search covers, and then the rest as listed, since neighbours share a preconditioner.
    """

    def __init__(self, phases: Floats, is_done: NDArray[np.bool_], searched: Searched) -> None:
        self._phases, self._is_done, self._searched, self._streak = phases, is_done, searched, 0

    def report(self, adds_nothing: bool) -> None:
        self._streak = self._streak + 1 if adds_nothing else 0

    def __iter__(self) -> Iterator[int]:
        phases, is_left, is_spread = self._phases, ~self._is_done, len(self._phases) > FEW
        distances = np.min([np.full(len(phases), np.inf), *(_distances(phases, one) for one in phases[~is_left])], 0)
        while is_spread and self._streak < _STREAK and is_left.any():
            scores = -np.linalg.norm(phases, axis=1) if is_left.all() else np.where(is_left, distances, -1)
            index = int(scores.argmax())
            distances, is_left[index] = np.minimum(distances, _distances(phases, phases[index])), False
            yield index
        for index in np.flatnonzero(is_left & is_spread).tolist():
            if not self._searched.covers(phases[index]):
                is_left[index] = False
                yield index
        yield from np.flatnonzero(is_left).tolist()
