"""Several cell problems at once, on threads. Multigrid's small coarse levels keep a single solve from using many."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

import numpy as np

from fftsge._runtime import available_memory
from fftsge.homogenization.theory._keys import Key
from fftsge.homogenization.theory._problems import CellProblems, Functions
from fftsge.solver import Field

_FIELDS_A_MEMBER = 5.5
_SHARE_OF_MEMORY = 0.4  # of what is free; the run's own later functions need the rest
_MOST_MEMBERS = 5  # with the caller, the six problems of order 1


class _Member:
    """It solves one problem ahead, and holds that until it is fetched."""

    def __init__(self, problems: CellProblems, guesses: Functions, stop: threading.Event) -> None:
        self._problems, self._guesses, self._stop = problems, guesses, stop
        self._field, self.thread = problems.scheme.zeros(), ThreadPoolExecutor(1, "fftsge-crew")
        self.keys: deque[Key] = deque()
        self._running: Future[list[float]]

    def _watch(self, residual: float) -> None:
        if self._stop.is_set():
            raise CancelledError

    def _solve(self, key: Key, functions: Functions) -> list[float]:
        if key in self._guesses:
            np.copyto(self._field, self._guesses[key])
        return self._problems.solve(key, functions, self._field, key in self._guesses, self._watch)

    def go_on(self, functions: Functions) -> None:
        if self.keys:
            self._running = self.thread.submit(self._solve, self.keys[0], dict(functions))

    def fetch(self, field: Field, residual: Field) -> list[float]:
        history = self._running.result()
        self.keys.popleft()
        np.copyto(field, self._field)
        np.copyto(residual, self._problems.solver.residual)
        return history


class Crew:
    """It joins in when the caller's solver takes up multigrid, with as many members as threads and memory allow."""

    def __init__(self, problems: CellProblems, weight: str, guesses: Functions) -> None:
        self._problems, self._weight, self._guesses, self.threads = problems, weight, guesses, problems.scheme.threads
        self.members: list[_Member] = []
        self.stop = threading.Event()
        self._waiting: list[Key] = []
        self._functions: Functions = {}

    def submit(self, keys: Sequence[Key], functions: Functions) -> None:
        """The problems that the caller will ask for next, in order."""
        self._waiting, self._functions = list(keys), functions

    def fetch(self, key: Key, field: Field) -> list[float] | None:
        """The history of a problem that a member has solved. None means that the caller must solve it."""
        solver, start = self._problems.solver, time.perf_counter()
        self._waiting = [each for each in self._waiting if each != key]
        for member in (member for member in self.members if key in member.keys):
            history = member.fetch(field, solver.residual)
            member.go_on(self._functions)
            solver.seconds += time.perf_counter() - start
            return history
        return None

    def join_in(self) -> None:
        """Share out the waiting problems. They go in turn, so that a run repeats exactly."""
        if not self._waiting or self.threads == 1:
            return
        solver = self._problems.solver
        if not self.members:
            fit = int(_SHARE_OF_MEMORY * available_memory() / (_FIELDS_A_MEMBER * solver.residual.nbytes))
            count = min(self.threads - 1, len(self._waiting), _MOST_MEMBERS, fit)
            solver.scheme.use_threads(each := self.threads // (count + 1))
            twins = (CellProblems(solver.twin(each), self._weight) for _ in range(count))
            self.members = [_Member(problems, self._guesses, self.stop) for problems in twins]
        for number, member in enumerate(self.members):
            member.keys.extend(self._waiting[number :: len(self.members) + 1])
            member.go_on(self._functions)
        self._waiting = []


@contextlib.contextmanager
def crew_of(problems: CellProblems, weight: str, guesses: Functions) -> Iterator[Crew]:
    crew, solver = Crew(problems, weight, guesses), problems.solver
    alone, solver.before_multigrid = solver.before_multigrid, crew.join_in
    try:
        yield crew
    finally:
        crew.stop.set()
        solver.before_multigrid = alone
        for member in crew.members:
            member.thread.shutdown()
        if crew.members:
            problems.scheme.use_threads(crew.threads)
