"""The progress bar of a sweep."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator

from fftsge.sweeps._point import Point, describe_counts, traits


@contextlib.contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[Point], None]]:
    """Yield the function to call with each finished point."""
    if not shown:
        yield lambda point: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    counts: Counter[str] = Counter()
    columns = "Points", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)

        def advance(point: Point) -> None:
            counts.update(traits(point))
            bar.update(task, advance=1, description=describe_counts(counts))

        yield advance
