"""One homogenization's walk through its cell problems, each solved here, solved by a worker, or read back."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fftsge.cell._materials import Floats
from fftsge.homogenization._keys import Key, Problem
from fftsge.homogenization._problems import CellProblems, Functions
from fftsge.homogenization._progress import Progress
from fftsge.solver._layout import Field

if TYPE_CHECKING:
    from fftsge.homogenization._checkpoint import Checkpoint
    from fftsge.homogenization._cluster import Workers


class Run:
    """`functions` holds the solutions that later steps need, or with `keeps_all` every one up to order 2."""

    def __init__(
        self,
        problems: CellProblems,
        keeps_all: bool,
        guesses: Functions,
        progress: Progress,
        checkpoint: "Checkpoint | None",
        workers: "Workers | None",
    ) -> None:
        self.problems, self.keeps_all = problems, keeps_all
        self._guesses, self._progress, self._checkpoint, self._workers = guesses, progress, checkpoint, workers
        self.functions: dict[Key, Field] = {}
        self.records: list[Problem] = []
        self.released: dict[Key, dict[str, float]] = {}
        self._scratch: Field | None = None

    def announce(self, keys: Sequence[Key]) -> None:
        """These problems come next, and their loads need only the functions that are known now."""
        if self._workers is not None:
            done = self._checkpoint.holds if self._checkpoint else lambda key: False
            self._workers.submit([key for key in keys if not done(key)], self.functions)

    def step(
        self, key: Key, sums: Callable[[Field], Sequence[float] | Floats], keep: bool, needed: bool = False
    ) -> tuple[Field, Floats]:
        """A function, and `sums` of it, taken while its residual is in the solver.

        Unless it is kept, the next step overwrites the function, and a checkpoint restores it only if `needed`.
        """
        keep = keep or (self.keeps_all and key.order <= 2)
        scheme = self.problems.scheme
        if keep:
            field = self.functions[key] = scheme.zeros()
        else:
            field = self._scratch = scheme.zeros() if self._scratch is None else self._scratch
        if self._checkpoint is not None and self._checkpoint.holds(key):
            history, values, released = self._checkpoint.read(key, field, self.problems)
        else:
            history = self._solve(key, field)
            if keep or key.order > 1:
                self.problems.centre(field, key.parity(self.problems.dim))
            values = np.asarray(sums(field), dtype=float)
            is_chi2 = (key.family, key.order) == ("chi", 2)
            released = self.problems.released(key, {**self.functions, key: field}) if is_chi2 else {}
            if self._checkpoint is not None:
                self._checkpoint.write(key, history, values, released, field if keep or needed else None, self.problems)
        self.released[key] = released
        self.records.append(Problem.of(key.name, history))
        self._progress.finish(self.records[-1])
        return field, values

    def _solve(self, key: Key, field: Field) -> list[float]:
        watch = self._progress.start(key.name)
        if self._workers is not None:
            return self._workers.fetch(key, field, self.problems.solver.residual)
        if key in self._guesses:
            np.copyto(field, self._guesses[key])
        return self.problems.solve(key, self.functions, field, key in self._guesses, watch)
