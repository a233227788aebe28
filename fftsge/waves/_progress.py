"""The progress of the long reference computations."""

import contextlib
from collections.abc import Callable, Iterator

Progress = bool | Callable[[int, int], object]


@contextlib.contextmanager
def progress_of(task: str, total: int, progress: Progress) -> Iterator[Callable[[int], object]]:
    """Yield the function to call with the count done so far."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif not progress:
        yield lambda done: None
    else:
        import rich.console
        import rich.progress

        with rich.progress.Progress(console=rich.console.Console(stderr=True), redirect_stdout=False) as bar:
            line = bar.add_task(task, total=total)
            yield lambda done: bar.update(line, completed=done)
