"""Small cells for the tests of sweeps, with a closed form to hold each point to."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fftsge

LAYERS = 8


def laminate(young, layers=4):
    labels = np.broadcast_to((np.arange(LAYERS) < layers)[:, None], (LAYERS, 4))
    return fftsge.Cell(labels, {0: fftsge.Isotropic(1, 0, 1), 1: fftsge.Isotropic(young, 0, 2)})


def across_layers(young, layers=4):
    """C11 of the laminate: the harmonic mean, since Poisson's ratio is 0."""
    return LAYERS / (layers / young + LAYERS - layers)


def assert_laminates(points):
    assert points and [point.error for point in points] == [None] * len(points)
    for point in points:
        assert point.result.voigt[0, 0] == pytest.approx(across_layers(**point.parameters), rel=1e-8)


def threaded_solve(young):
    """The stiffness of a cell that is large enough for the solver to use both threads."""
    square = np.indices((300, 300)).max(axis=0) < 150
    cell = fftsge.Cell(square, {0: fftsge.Isotropic(1, 0.3), 1: fftsge.Isotropic(young, 0.2)})
    return fftsge.homogenize(cell, order=1, threads=2).voigt


def logged(log, *, dies_once=(), dies_always=()):
    """A laminate that appends its modulus and its process to a file, and kills that process at the given moduli."""

    def build(young):
        with open(log, "a") as file:
            file.write(f"{young} {os.getpid()}\n")
        died = Path(f"{log}.died-{young}")
        if young in dies_always or (young in dies_once and not died.exists()):
            died.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return laminate(young)

    return build


def calls_in(log):
    """The modulus and the process of each call."""
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


# No __main__ guard, on purpose. The points from 4 on hang while the file "hold" exists.
SCRIPT = """
import os, sys, time
import numpy as np
import fftsge

folder = sys.argv[1]

def build(young):
    with open(os.path.join(folder, "log"), "a") as file:
        file.write(f"{young} {os.getpid()}\\n")
    while young >= 4 and os.path.exists(os.path.join(folder, "hold")):
        time.sleep(0.02)
    return fftsge.Cell(np.indices((8, 4))[0] < 4, {0: fftsge.Isotropic(1, 0), 1: fftsge.Isotropic(young, 0)})

where = {"client": sys.argv[2]} if sys.argv[2:] else {"workers": 1}
points = fftsge.sweep(build, {"young": [2, 3, 4, 5]}, store=os.path.join(folder, "store"), order=1, **where)
print(*(point.result.voigt[0, 0] for point in points))
"""


def kill_driver_and_resume(folder, *address, after_kill):
    """Kill a script once it has stored two points. Run again, it must build only the other two."""
    (folder / "script.py").write_text(SCRIPT)
    (folder / "hold").touch()
    command = [sys.executable, folder / "script.py", folder, *address]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as driver:
        try:
            wait_until(lambda: len(list(folder.glob("store/builds/*/[!.]*.json"))) == 2 or driver.poll() is not None)
            assert driver.poll() is None
        finally:
            driver.kill()
    after_kill()
    (folder / "hold").unlink()
    printed = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert list(map(float, printed.split())) == pytest.approx([across_layers(young) for young in (2, 3, 4, 5)])
    built = [young for young, _ in calls_in(folder / "log")]
    assert built.count(2) == built.count(3) == 1
