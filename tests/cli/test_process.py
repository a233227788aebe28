"""What only a real process shows: imports, signals and the terminal."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

# The process signals itself as it is about to store the third file of its checkpoint, so no timing is involved.
SIGNALLED = """
import os, sys
from fftsge.cli import main
stored = []
def watch(event, arguments):
    if event == "os.rename" and "saved" in str(arguments[1]):
        stored.append(arguments[1])
        if len(stored) == 3:
            os.kill(os.getpid(), int(sys.argv[1]))
sys.addaudithook(watch)
sys.exit(main(sys.argv[2:]))
"""


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fftsge", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


def test_help_imports_nothing_heavy():
    modules = imported_by("homogenize", "--help")
    assert "typer" in modules
    assert not modules & {"numpy", "scipy", "numba", "matplotlib", "pint"}


def test_a_small_job_imports_only_what_it_needs(data):
    modules = imported_by("homogenize", "data/d4.toml", "--json", "out.json")
    assert "numpy" in modules
    assert not modules & {"matplotlib", "pint", "h5py", "tifffile", "rich", "distributed", "pandas"}


@posix_only
def test_the_same_command_resumes(run, square):
    arguments = ["homogenize", "square.toml", "--checkpoint", "saved", "--json", "out.json"]
    for number, status in [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]:
        command = [sys.executable, "-c", SIGNALLED, str(int(number)), *arguments]
        stopped = subprocess.run(command, capture_output=True, text=True, preexec_fn=hear_ctrl_c)
        assert stopped.returncode == status and "Traceback" not in stopped.stderr
        assert status < 0 or "same command to resume" in stopped.stderr
        assert not Path("out.json").exists()
    kept = {path: path.stat().st_mtime_ns for path in Path("saved").glob("[!.]*")}
    run(arguments)
    assert len(kept) >= 6 and kept == {path: path.stat().st_mtime_ns for path in kept}
    resumed, whole = json.loads(Path("out.json").read_text()), run.homogenize("square.toml")
    np.testing.assert_allclose(resumed["C2"], whole["C2"], atol=1e-9 * np.abs(whole["C2"]).max())
    run.refuses([*arguments, "--plane", "stress"], "checkpoint")


def hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits "ignore"


@posix_only
def test_progress_shows_on_a_terminal_only(run, square):
    assert run("homogenize square.toml --order 1").err == ""
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "fftsge", "homogenize", "square.toml", "--order", "1", "--json", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as ran:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as file:
            while part := file.read(4096):
                shown += part
        assert json.loads(ran.stdout.read())["order"] == 1
    assert "\u2501".encode() in shown
