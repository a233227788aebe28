"""Points on worker processes of this machine."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

from fftsge.errors import InputError
from fftsge.sweeps._job import Outcome, run_packed

Task = tuple[int, bytes]  # a point's number and its packed parameters

WORKER_DIED = (
    "WorkerDied: the worker process ended each time it ran this point. The usual cause is a lack of memory: "
    "use fewer workers or a smaller cell."
)
_ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def run_locally(job: bytes, tasks: Iterator[Task], workers: int) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each point as it finishes. A worker starts when it first has a point, and ends with the generator."""
    if multiprocessing.current_process().daemon:
        raise InputError(
            "A process of a multiprocessing.Pool or a Dask worker may not start workers of its own. "
            "Leave out workers= here, or use concurrent.futures.ProcessPoolExecutor for the outer pool."
        )
    pool: list[_Worker] = []
    running: dict[Future[Outcome], _Worker] = {}
    try:
        while len(pool) < workers and (task := next(tasks, None)):
            pool.append(worker := _Worker(job))
            running[worker.start(task)] = worker
        while running:
            finished = []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker = running.pop(future)
                error = future.exception()
                if not isinstance(error, BrokenExecutor):
                    finished.append((worker.task[0], Outcome().fail(error) if error else future.result()))
                elif worker.attempts < _ATTEMPTS:
                    running[worker.retry()] = worker
                    continue
                else:
                    finished.append((worker.task[0], Outcome(error=WORKER_DIED)))
                # The worker gets its next point first, so that it does not wait for the store.
                if task := next(tasks, None):
                    running[worker.start(task)] = worker
            yield from finished
    finally:
        for worker in pool:
            worker.stop()


class _Worker:
    """An executor with one process: a death then breaks no other point, and is blamed on the right one.

    loky starts a fresh interpreter that does not run the user's script again, so no `__main__` guard is needed.
    """

    def __init__(self, job: bytes) -> None:
        self._job = job
        self._open()

    def _open(self) -> None:
        import loky

        self._executor = loky.ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)

    def start(self, task: Task) -> Future[Outcome]:
        self.task, self.attempts = task, 0
        return self.retry()

    def retry(self) -> Future[Outcome]:
        self.attempts += 1
        try:
            return self._executor.submit(run_packed, self._job, self.task[1])
        except BrokenExecutor:
            self.stop()
            self._open()
            return self._executor.submit(run_packed, self._job, self.task[1])

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _follow(driver: int) -> None:
    """Leave Ctrl-C to the driver, and end when the driver is killed."""
    import psutil

    def end_with_driver() -> None:
        while psutil.pid_exists(driver) and os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    parent = os.getppid() if os.name == "nt" else driver  # Windows puts a launcher between the two
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_driver, daemon=True).start()
