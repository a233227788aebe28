"""Send a build function to workers together with the user's own modules, which they may have no disk to import from."""

import contextlib
import sys
from collections.abc import Iterator
from types import ModuleType

import cloudpickle

from fftsge._runtime import ProcessLock
from fftsge.errors import InputError
from fftsge.sweeps._origins import is_own_code

_registry_lock = ProcessLock()


class Packer:
    """Pickles values for workers of this sweep. Nothing that it makes is ever stored."""

    def __init__(self) -> None:
        self._own_modules = [
            module
            for name, module in list(sys.modules.items())
            if isinstance(module, ModuleType) and is_own_code(name) and module.__name__ == name != "__main__"
        ]

    def pack(self, value: object, what: str) -> bytes:
        with _registry_lock:
            # A module that does not pickle whole may still be importable on the worker.
            with self._by_value(), contextlib.suppress(Exception):
                return cloudpickle.dumps(value)
            try:
                return cloudpickle.dumps(value)
            except Exception as error:
                raise InputError(
                    f"Cannot send {what} to the workers: {error}. Open files, locks and connections inside build, "
                    "not outside it, or run without workers."
                ) from error

    @contextlib.contextmanager
    def _by_value(self) -> Iterator[None]:
        registered = cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack:
            for module in self._own_modules:
                if module.__name__ not in registered:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            yield
