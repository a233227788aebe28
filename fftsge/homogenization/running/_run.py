"""One homogenization's walk through its cell problems, each solved here, solved by a worker, or read back."""

from collections.abc import Callable, Sequence

import numpy as np

from fftsge.cell import Floats
from fftsge.homogenization._options import Options
from fftsge.homogenization.results._findings import Problem
from fftsge.homogenization.running._checkpoint import Checkpoint
from fftsge.homogenization.running._progress import Progress
from fftsge.homogenization.running._releases import Releases
from fftsge.homogenization.running._workers import Workers
from fftsge.homogenization.theory._keys import Key, chi_keys
from fftsge.homogenization.theory._problems import CellProblems, Functions
from fftsge.solver import Field, Shortened, dot


class Run:
    """The `Solutions` of the sums. With `guesses`, even none, or with `options.fields` it keeps every function."""

    def __init__(
        self,
        problems: CellProblems,
        options: Options,
        guesses: Functions | None,
        progress: Progress,
        checkpoint: Checkpoint | None,
        workers: Workers | None,
    ) -> None:
        self._problems, self.keeps_all = problems, options.fields or guesses is not None
        self._guesses, self._progress, self._checkpoint, self._workers = guesses or {}, progress, checkpoint, workers
        is_direct = options.order == 2 and options.route == "direct"
        self._kept_order = 2 if self.keeps_all or is_direct else options.order - 1
        self.functions: dict[Key, Field] = {}
        self.records: list[Problem] = []
        self.releases = Releases(problems)
        self._firsts: list[Field | Shortened] = []
        self._scratch: Field | None = None

    def each(self, keys: Sequence[Key], sums: Callable[[Key, Field], Floats]) -> dict[Key, Floats]:
        ordered = list(keys)
        if self._problems.layout.mirrored:  # its coarse correction is factorised anew for each parity
            ordered.sort(key=lambda key: (key.family, key.parity(self._problems.dim) if key.order > 1 else ()))
        if self._workers is not None:
            self._workers.submit([key for key in ordered if not self._is_stored(key)], self.functions)
        found = {key: self._step(key, sums) for key in ordered}
        return {key: found[key] for key in keys}

    def works(self, forces: Field) -> list[float]:
        threads = self._problems.scheme.threads
        return [u.dot(forces) if isinstance(u, Shortened) else dot(u, forces, threads) for u in self._firsts]

    def _is_stored(self, key: Key) -> bool:
        return self._checkpoint is not None and self._checkpoint.holds(key)

    def _step(self, key: Key, sums: Callable[[Key, Field], Floats]) -> Floats:
        problems, scheme, keep = self._problems, self._problems.scheme, key.order <= self._kept_order
        if keep:
            field = self.functions[key] = scheme.zeros()
        else:
            field = self._scratch = scheme.zeros() if self._scratch is None else self._scratch
        self._firsts += [field] * (key.order == 1)
        if self._checkpoint is not None and self._is_stored(key):
            history, values, self.releases.second[key] = self._checkpoint.read(key, field, problems)
        else:
            history = self._solve(key, field)
            if keep or key.order > 1:
                problems.centre(field, key.parity(problems.dim))
            values = sums(key, field)
            released = self.releases.add_second(key, {**self.functions, key: field})
            if self._checkpoint is not None:
                needed = field if keep or key.order == 1 else None
                self._checkpoint.write(key, history, values, released, needed, problems)
        if key.order == 1:
            self.releases.add_first(key, field, self.works)
            if not keep and key != chi_keys(problems.dim, 1)[-1]:  # the next step overwrites it
                self._firsts[-1] = Shortened(field, scheme.threads)
        self.records.append(Problem.of(key.name, history))
        self._progress.finish(self.records[-1])
        return values

    def _solve(self, key: Key, field: Field) -> list[float]:
        watch = self._progress.start(key.name)
        if self._workers is not None:
            return self._workers.fetch(key, field, self._problems.solver.residual)
        if key in self._guesses:
            np.copyto(field, self._guesses[key])
        return self._problems.solve(key, self.functions, field, key in self._guesses, watch)
