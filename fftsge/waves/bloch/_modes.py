"""The modes at one wavevector after another: by projection on those found before, or else by iteration."""

import numpy as np

from fftsge.cell import Floats
from fftsge.solver import BlochOperator, Complex
from fftsge.waves.bloch._lobpcg import Modes, lowest_modes
from fftsge.waves.bloch._reduced import ReducedModel
from fftsge.waves.bloch._sampling import Searched

_SAME_SPAN = 0.8  # the cosine of the widest angle between two sets of modes that count as the same bands
_JUMP = 2.0  # in phase, beyond which the known modes say little
_AIM = 0.4  # times tol, for modes that others will be made of


class ModeFinder:
    """Finds `bands` modes, and follows `block`. The basis may take half of the `spare` bytes.

    `surprises` counts the wavevectors that had a band which the basis lacked.
    """

    def __init__(
        self, pencil: BlochOperator, bands: int, block: int, tol: float, max_iterations: int, spare: float
    ) -> None:
        self._pencil, self._bands, self._block, self._tol = pencil, bands, block, tol
        self._iterations, self._spare = max_iterations, spare
        self._random = np.random.default_rng(0)
        self._last: Complex | None = None
        self.surprises = 0
        self.begin(np.zeros((1, pencil.scheme.dim)))

    def begin(self, phases: Floats) -> None:
        """Start a new basis, for `phases` [n, d]."""
        self.searched = Searched(self._pencil.scheme)
        self.reduced = ReducedModel(self._pencil, phases, self._bands, self._block, self._spare)
        self._is_lacking = False  # a band for which the basis had no room

    def recall(self, phases: Floats, modes: Modes) -> None:
        """Take in what a search found for an earlier basis."""
        self.searched.add(phases, float(modes.values.max()))
        self.reduced.add(phases, modes)
        self._last = modes.vectors[: self._block]

    def __call__(self, phases: Floats, learns: bool) -> Modes:
        """With `learns`, modes that took iterations join the basis."""
        pencil, guess = self._pencil, self.reduced.guess(phases)
        known = None if guess is None else guess.vectors
        pencil.set_phases(phases)
        aim = _AIM if learns and not self.reduced.is_full else 1.0
        if self._last is None or not self.searched.is_within(phases, _JUMP):
            modes = self._lowest(pencil.translations(), self._block, self._block, aim)
            is_foreseen = known is None or self._holds(known, modes)
        elif guess is None or self._is_lacking or not guess.is_whole or not self.searched.covers(phases):
            modes, is_foreseen = self._search(self._last if known is None else known, aim)
        else:
            modes = self._lowest(guess.vectors, 0, len(guess.vectors), aim, guess.idle)
            if not (is_foreseen := self._holds(guess.vectors, modes)):
                again = self._search(modes.vectors[: self._block], aim)[0]
                modes = again._replace(iterations=modes.iterations + again.iterations)
        self._last = modes.vectors[: self._block]
        is_surprise = known is not None and not is_foreseen
        self.surprises += is_surprise
        if modes.iterations and (learns or is_surprise):
            self.reduced.add(phases, modes)
            pencil.set_phases(phases)
        self._is_lacking |= is_surprise and self.reduced.is_full
        return modes

    def _lowest(self, known: Complex, fresh: int, block: int, aim: float, idle: int = 0) -> Modes:
        """From the known vectors and `fresh` random ones."""
        start = np.concatenate([known, self._pencil.smooth_noise(fresh, self._random)]) if fresh else known
        modes = lowest_modes(self._pencil, start, self._bands, block, self._tol, self._iterations, aim, idle)
        if fresh:
            self.searched.add(self._pencil.phases, float(modes.values.max()))
        return modes

    def _holds(self, known: Complex, modes: Modes) -> bool:
        """Whether the wanted modes are the same bands as the lowest known vectors."""
        if not modes.iterations:
            return True
        spans = (np.linalg.qr(vectors.T)[0] for vectors in (known[: self._block], modes.vectors[: self._bands]))
        return bool(np.linalg.svd(next(spans).conj().T @ next(spans), compute_uv=False).min() > _SAME_SPAN)

    def _search(self, known: Complex, aim: float) -> tuple[Modes, bool]:
        """The modes, and whether the known vectors held them all.

        A band that comes down from above may have no part in those, so a random vector looks for it. If that finds
        one there may be more, and the search is repeated until no band drops.
        """
        block, wanted = min(len(known) + 1, self._pencil.modes), slice(self._bands)
        modes = self._lowest(known, 1, block, aim)
        is_complete = is_foreseen = self._holds(known, modes)
        while not is_complete:
            before, again = modes.values[wanted], self._lowest(modes.vectors[: block - 1], 1, block, aim)
            modes = again._replace(iterations=modes.iterations + again.iterations)
            is_complete = bool(np.all(modes.values[wanted] >= before * (1 - 10 * self._tol**2) - 1e-12 * before[-1]))
        return modes, is_foreseen
