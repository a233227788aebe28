"""A job file, from Python."""

from pathlib import Path
from typing import Any

from fftsge._runtime import PathLike
from fftsge.cell import Cell
from fftsge.errors import InputError
from fftsge.homogenization import Result, homogenize, load
from fftsge.jobs._building import build_cell
from fftsge.jobs._repeat import with_job_amended
from fftsge.jobs._request import read_request
from fftsge.jobs._solving import solve_built


class Job:
    """A job file that has been read and checked. Its image is read when it is needed.

    Attributes
    ----------
    path
        The file. The paths in it are relative to its folder.
    """

    def __init__(self, path: PathLike) -> None:
        try:
            self.path = Path(path).expanduser().absolute()
        except TypeError:
            raise InputError(f"Expected the path of a job file; got {path!r:.80}.") from None
        self._table = read_request(self.path).job

    def cell(self) -> Cell:
        """The cell that `fftsge homogenize` would solve. Whatever the file gives with a unit is in SI."""
        if self._table.load is None:
            return build_cell(self._table).cell
        if (cell := load(self._table.load).cell) is None:
            raise InputError(f"Expected a result with its cell; {self._table.load} has none. Load its .h5 file.")
        return cell

    def homogenize(self, **options: Any) -> Result:
        """The result of `fftsge homogenize`, with the same units and notes in its metadata. It writes no output file.

        `options` are those of `fftsge.homogenize`, and override the file's. A job that loads a saved result gives
        that result, or with `options` solves its cell again.
        """
        table = self._table
        if table.load is None:
            return solve_built(build_cell(table), table, **options)
        saved = load(table.load)
        if not options:
            return saved
        result = homogenize(self.cell(), **saved.options | options)
        return with_job_amended(result.with_metadata(**saved.metadata), options)

    def __repr__(self) -> str:
        return f"Job({str(self.path)!r})"


def read_job(path: PathLike) -> Job:
    """Read a job file in TOML, as the command line does. A mistake in it raises `InputError`."""
    return Job(path)
