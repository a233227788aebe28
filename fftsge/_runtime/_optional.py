"""Libraries that come with an extra."""

import importlib
from types import ModuleType

from fftsge.errors import InputError


def optional_import(module: str, purpose: str, extra: str) -> ModuleType:
    """Import a library of an optional extra, or raise InputError naming the extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}, which is not installed. Install fftsge with the "
            f'extra "{extra}" or "all": pip install ".[all]" in its source folder (the requirement fftsge[all]).'
        ) from error
