"""The exceptions and the warning. A message says what was expected, what came, and what to do."""

__all__ = ["ConvergenceError", "Error", "InputError", "ModelWarning"]


class Error(Exception):
    """Base of every error that fftsge raises on purpose."""


class InputError(Error, ValueError):
    """An argument, a file or an image cannot be used as given."""


class ConvergenceError(Error, RuntimeError):
    """An iteration stopped short of its tolerance, so there is no result."""


class ModelWarning(UserWarning):
    """The computation is sound, but its result may not mean what was intended."""
