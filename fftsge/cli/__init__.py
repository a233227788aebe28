"""The command line and job files."""

from fftsge.cli._main import main

__all__ = ["main"]
