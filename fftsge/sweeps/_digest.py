"""A digest of a value or a function with everything that it refers to, the same in every process.

Equal digests let a sweep take a stored point without calling `build`. So whatever cannot be seen in full has no
digest: that costs one more call of `build`, where a wrong match would cost a wrong result.
"""

import copyreg
import dis
import functools
import hashlib
import operator
import os
import sys
import threading
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from fftsge.cell import Cell
from fftsge.sweeps._origins import is_own_code, is_predictable_library

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes)
_STATELESS = (type(threading.Lock()), type(threading.RLock()), types.GetSetDescriptorType, types.MemberDescriptorType)
_MEMOIZED = type(functools.cache(len))
# These reach values that the code does not name.
_DYNAMIC = frozenset({"globals", "eval", "exec", "input", "stdin", "argv", "modules", "__import__", "import_module"})
_BOOKKEEPING = frozenset(
    {"__builtins__", "__cached__", "__loader__", "__spec__", "__warningregistry__", "__doc__", "__annotations__"}
    | {"__slotnames__", "__firstlineno__", "_abc_impl"}
)


class _OpaqueError(Exception):
    """A value has state that cannot be seen."""


def digest(value: object) -> str | None:
    """32 hex digits that change whenever `value` or anything it refers to does, or None if that cannot be promised."""
    try:
        return _Digester().digest(value)
    except Exception:  # a user's __reduce__ may raise anything
        return None


class _Digester:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}  # holds the objects, so that no id is used twice

    def digest(self, value: object) -> str:
        self._add(value)
        return self._hash.hexdigest()[:32]

    def _write(self, kind: str, data: bytes | memoryview) -> None:
        self._hash.update(f"{kind}:{len(data)}:".encode())
        self._hash.update(data)

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind in _ATOMS:
            self._write(kind.__name__, value if kind is bytes else ascii(value).encode())
        elif id(value) in self._seen:
            self._write("seen", b"%d" % self._seen[id(value)][0])
        elif kind is np.ndarray and not value.dtype.hasobject:
            self._write(f"{value.dtype.descr}{value.shape}", value.ravel().view(np.uint8).data)
        else:
            if kind is not tuple:
                self._seen[id(value)] = len(self._seen), value
            parts = list(_parts(value))
            self._write(kind.__name__, b"%d" % len(parts))
            for part in parts:
                self._add(part)


def _parts(value: Any) -> Iterator[Any]:
    """Simpler values that together determine `value`."""
    kind = type(value)
    if kind in (tuple, list):
        yield from value
    elif kind in (dict, types.MappingProxyType):
        yield from value.items()
    elif kind in (set, frozenset):
        yield from sorted(_Digester().digest(item) for item in value)
    elif kind is Cell:
        yield value.fingerprint()
    elif kind is types.CodeType:
        yield value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames
        yield value.co_freevars, value.co_argcount, value.co_kwonlyargcount, value.co_flags
    elif kind in (staticmethod, classmethod):
        yield value.__func__
    elif kind is property:
        yield value.fget, value.fset
    elif kind is functools.cached_property:
        yield value.func
    elif isinstance(value, types.ModuleType):
        yield _namespace(value) if is_own_code(value.__name__) else _library(value.__name__)
    elif _is_library_name(value):
        yield _library(value.__module__), value.__qualname__
    elif kind is types.FunctionType:
        yield from _function_parts(value)
    elif isinstance(value, type):
        yield value.__qualname__, value.__bases__, _namespace(value)
    elif kind is _MEMOIZED:
        raise _OpaqueError
    elif kind not in _STATELESS:
        reduced = copyreg.dispatch_table[kind](value) if kind in copyreg.dispatch_table else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            yield kind, _library(getattr(value, "__module__", None) or kind.__module__), reduced
        else:
            yield kind, reduced[:3], [list(items or ()) for items in reduced[3:5]]


def _namespace(owner: object) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if name not in _BOOKKEEPING}


def _library(module: str) -> str:
    if not is_predictable_library(module):
        raise _OpaqueError
    return module


def _is_library_name(value: Any) -> bool:
    """False for closures that a library made, and for a user's wrapper that took a library function's name."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str)) or is_own_code(module):
        return False
    if isinstance(value, type) and module == "builtins":
        return True
    if isinstance(value, types.FunctionType) and is_own_code(value.__globals__.get("__name__", "")):
        return False
    try:
        return operator.attrgetter(name)(sys.modules[module]) is value
    except AttributeError:
        return False


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
    yield [cell.cell_contents for cell in function.__closure__ or ()]
    for code in _nested_code(function.__code__):
        if _DYNAMIC.intersection(code.co_names):
            raise _OpaqueError
        if {"environ", "getenv"}.intersection(code.co_names):
            yield [os.environ.get(name) for name in code.co_consts if isinstance(name, str) and name.isidentifier()]
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                yield _library(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                yield step.argval, function.__globals__[step.argval]


def _nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested_code(constant)
