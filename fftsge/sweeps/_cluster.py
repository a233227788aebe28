"""Points on a Dask distributed cluster."""

import contextlib
import itertools
import queue
import uuid
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from fftsge.errors import Error
from fftsge.sweeps._job import Outcome, run_packed
from fftsge.sweeps._local import WORKER_DIED, Task

_BACKLOG = 2000  # an adaptive cluster grows with the tasks that wait
_INLINE_BYTES = 100_000
_PATIENCE_SECONDS = 60


def run_on_cluster(job: bytes, tasks: Iterator[Task], client: Any) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each point as it finishes."""
    from distributed import KilledWorker

    # A large job travels once. As a task's result, unlike scattered data, it outlives the workers that hold it.
    shared = job if len(job) < _INLINE_BYTES else client.submit(bytes, job, pure=False)
    suspects = []
    for task, outcome in _run(client, shared, tasks, _BACKLOG):
        if isinstance(outcome, KilledWorker):
            suspects.append(task)
        else:
            yield task[0], _as_outcome(outcome)
    # Dask blames a death on every task of that worker. Alone, only the guilty one dies again.
    for task, outcome in _run(client, shared, iter(suspects), 1):
        yield task[0], Outcome(error=WORKER_DIED) if isinstance(outcome, KilledWorker) else _as_outcome(outcome)


def _as_outcome(outcome: Outcome | BaseException) -> Outcome:
    return outcome if isinstance(outcome, Outcome) else Outcome().fail(outcome)


def _run(client: Any, job: Any, tasks: Iterator[Task], backlog: int) -> Iterator[tuple[Task, Outcome | BaseException]]:
    name = f"fftsge-point-{uuid.uuid4().hex}"
    running: dict[Any, tuple[Any, Task]] = {}
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            for task in itertools.islice(tasks, backlog - len(running)):
                future = client.submit(run_packed, job, task[1], key=(name, task[0]))
                running[future.key] = future, task
                future.add_done_callback(lambda finished: done.put(finished.key))
            if not running:
                return
            future, task = running.pop(_next_done(client, done))
            try:
                outcome = future.result()
            except CancelledError as error:
                raise _lost_cluster() from error
            except Exception as error:  # a point's own errors come inside its outcome, so this one is Dask's
                outcome = error
            future.release()
            yield task, outcome
    finally:
        for future, _ in running.values():
            future.release()


def _next_done(client: Any, done: queue.SimpleQueue[Any]) -> Any:
    for second in itertools.count(1):
        with contextlib.suppress(queue.Empty):
            return done.get(timeout=1)
        if client.status != "running":
            break
        if second == _PATIENCE_SECONDS and not client.nthreads():
            warnings.warn("The Dask cluster has no workers. The sweep waits for one.", RuntimeWarning, stacklevel=1)
    raise _lost_cluster()


def _lost_cluster() -> Error:
    return Error(
        "The Dask cluster closed or cancelled the sweep before it ended. With a store, the same call on a running "
        "cluster computes only the points that are missing."
    )
