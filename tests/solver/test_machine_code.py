"""How the kernels are compiled."""

import platform
import re

import numba
import numpy as np
import pytest

import fftsge
from fftsge.solver.codegen import _compile
from fftsge.solver.schemes._making import make_scheme


@pytest.fixture
def uncached(monkeypatch):
    """As in a read-only install. numba shows the machine code only of what it has just compiled."""
    dispatchers = []

    def refuse(dispatcher):
        dispatchers.append(dispatcher)
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(numba.core.dispatcher.Dispatcher, "enable_caching", refuse)
    monkeypatch.setattr("fftsge.solver.schemes._elements.vector_kernel", _compile.vector_kernel.__wrapped__)
    return dispatchers


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it reads x86 instructions")
def test_the_stiffness_kernel_is_vectorised_and_needs_no_cache(uncached):
    scheme = make_scheme(fftsge.Cell.from_fields(young=np.ones((2, 2, 2)), poisson=0), "fe", 1)
    zigzag = np.zeros((3, 2, 2, 2))
    zigzag[0, 1] = 0.5  # a strain of +1 and -1
    energy = scheme.add_product(scheme.embed(zigzag), scheme.zeros())
    assert energy * scheme.stiffness_unit == pytest.approx(1)
    (code,) = uncached[-1].inspect_asm().values()
    kinds = re.findall(r"^\s+v?(?:add|sub|mul|fn?m(?:add|sub)\d+)([ps])d\s", code, re.MULTILINE)
    assert kinds.count("p") > 200 and kinds.count("s") < 5  # a few constants are prepared before the loop
