"""Compiling the vector code that a Python function emits."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from fftsge._runtime import kernel
from fftsge.errors import InputError
from fftsge.solver.codegen._lanes import VECTOR_BYTES, Lanes, Memory

_tracers: dict[str, Callable[..., None]] = {}


@functools.cache
def _source_digest() -> str:
    """numba watches only this file for changes, while the traced code lies in its neighbours."""
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.with_name("_integrands.py"), folder.with_name("_laws.py")]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


@intrinsic(prefer_literal=True)
def _emit(typing_context: Any, name: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def symbolic(kind: Any, value: Any) -> Lanes | Memory:
            if not isinstance(kind, types.Array):
                return Lanes(builder, value)
            assert kind.layout == "C"
            array = context.make_array(kind)(context, builder, value)
            shape = cgutils.unpack_tuple(builder, array.shape)
            return Memory(builder, array.data, shape, context.get_data_type(kind.dtype), kind.dtype.bitwidth // 8)

        builder.function.attributes.alignstack = VECTOR_BYTES  # so that no spilled vector straddles two cache lines
        _tracers[name.literal_value](*map(symbolic, arguments, cgutils.unpack_tuple(builder, values[1])))
        return context.get_dummy_value()

    return types.none(name, arguments), generate


@functools.cache
def vector_kernel(tracer: Callable[..., None], *variant: Any) -> Any:
    """Compile what `tracer(*variant, *arguments)` emits, where arrays arrive as Memory and integers as Lanes."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError("The solver's kernels must be compiled, and NUMBA_DISABLE_JIT forbids that. Unset it.")
    words = [getattr(part, "__name__", repr(part)) for part in (tracer, *variant)]
    name = hashlib.sha256(" ".join([_source_digest(), *words]).encode()).hexdigest()[:20]
    _tracers[name] = functools.partial(tracer, *variant)

    def traced(*arguments: Any) -> None:
        _emit(name, arguments)  # type: ignore[call-arg]

    traced.__qualname__ = f"{tracer.__name__}_{name}"  # each variant gets cache files of its own
    return kernel(traced)
