import functools
import os
import subprocess
import sys

import numpy as np
import pytest
from sweep_cells import laminate

import fftsge
from fftsge.sweeps._digest import digest


def digest_of(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return digest(namespace["build"])


# Each has one {} in a place that the function's result depends on.
SOURCES = [
    "def build(): return {}",
    "def build(a={}): return a",
    "def build(*, a={}): return a",
    "E = {}\ndef build(): return [E for _ in 'a']",
    "E = dict(a=[{}])\ndef helper(n): return helper(n - 1) if n else E\ndef build(): return helper(2)",
    "build = (lambda e: lambda: e)({})",
    "import functools\nbuild = functools.partial(lambda e: e, {})",
    "import numpy as np\nE = np.zeros(5000)\nE[2500] = {}\ndef build(): return np.sqrt(E)",
    "import fftsge\nE = fftsge.Isotropic({}, 0.3)\ndef build(): return E, fftsge.VOID",
    "import fftsge, numpy\nE = fftsge.Anisotropic({} * numpy.eye(3))\ndef build(): return E",
    "class A:\n  def __init__(self, e): self.e = e\n  def __call__(self): return self.e\nbuild = A({})",
    "class A:\n  @property\n  def e(self): return {}\nclass B(A):\n  def f(self): return self.e\nbuild = B().f",
    "import dataclasses\n@dataclasses.dataclass\nclass A:\n  e: int = {}\ndef build(): return A().e",
    "import enum\nclass A(enum.Enum):\n  e = {}\ndef build(): return A.e.value",
    "import types\nm = types.ModuleType('mine')\nm.e = {}\ndef build(): return m.e",
    "import functools, fftsge\n@functools.wraps(fftsge.Isotropic)\ndef build(): return {}",
    "import collections, pathlib\nE = collections.OrderedDict(a=pathlib.Path('{}'))\ndef build(): return E",
    "E = set(['a', 'b', 'c', {}])\ndef build(): return E",
    "def build(): return build.e\nbuild.e = {}",
    "import threading\nL = threading.Lock()\ndef build():\n  import numpy\n  with L: return {}",
]


@pytest.mark.parametrize("source", SOURCES)
def test_digest_follows_what_a_function_refers_to(source):
    assert digest_of(source.format(1)) is not None
    assert digest_of(source.format(1)) == digest_of("unused = 5\n\n" + source.format(1)) != digest_of(source.format(2))


def test_digest_is_the_same_in_another_process():
    code = (
        "from fftsge.sweeps._digest import digest\n"
        f"for source in {SOURCES!r}:\n"
        "    exec(source.format(1), names := {'__name__': '__main__'}); print(digest(names['build']))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    assert printed.stdout.split() == [digest_of(source.format(1)) for source in SOURCES]


def test_digest_follows_a_named_environment_variable(monkeypatch):
    source = "import os\ndef build(): return os.environ.get('MODULUS')"
    unset = digest_of(source)
    monkeypatch.setenv("MODULUS", "2")
    assert digest_of(source) not in (None, unset)


@pytest.mark.parametrize(
    "source",
    [
        "def build(): return globals()['E']",
        "import sys\ndef build(): return sys.argv[1]",
        "import h5py\ndef build(): return h5py.File('scan.h5')",
        "def build(): import my_cells",
        "import functools\n@functools.cache\ndef build(): return 1",
        "E = (e for e in [1])\ndef build(): return next(E)",
    ],
)
def test_what_cannot_be_seen_has_no_digest(source):
    assert digest_of(source) is None


def test_values_that_a_function_can_tell_apart_differ():
    values = [1, 1.0, True, "1", b"1", (1,), [1], {1}, {1: 1}, None, "None", 0.0, -0.0, 0.1 + 0.2, 0.3, ((1,), 2)]
    values += [(1, (2,)), np.ones(2), np.ones((1, 2)), np.ones(2, int), np.eye(3)[:, 0], np.eye(3)[:, 1], np.array(1)]
    values += [laminate(2), laminate(3), fftsge.VOID, np.sin, np.cos, abs, int, float, functools.partial(abs, 1)]
    assert len({digest(value) for value in values} - {None}) == len(values)
