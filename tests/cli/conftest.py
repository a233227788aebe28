import json
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from fftsge.cli import main

STEEL = 'phases = { 0 = "void", 1 = { young = "200 GPa", poisson = 0.3, density = "7850 kg/m^3" } }'


@dataclass
class Ran:
    status: int
    out: str
    err: str


class Shell:
    """Runs `fftsge` in this process, in an empty folder."""

    def __init__(self, capsys):
        self._capsys = capsys

    def any_status(self, line):
        status = main(shlex.split(line) if isinstance(line, str) else line)
        return Ran(status, *self._capsys.readouterr())

    def __call__(self, line):
        ran = self.any_status(line)
        assert ran.status == 0, ran.err
        return ran

    def refuses(self, line, *words):
        ran = self.any_status(line)
        assert ran.status == 2, ran
        for word in words:
            assert word in ran.err
        return ran

    def homogenize(self, arguments):
        return json.loads(self(f"homogenize {arguments} --json -").out)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)


@pytest.fixture
def layers(run):
    """layers.npy: label 1 in the first quarter along x and label 2 in the rest. Gives the arguments for it."""
    np.save("layers.npy", np.repeat([[1], [2], [2], [2]], 6, axis=1).repeat(2, axis=0).astype(np.uint8))
    return "layers.npy --phase 1:young=10,poisson=0,density=3 --phase 2:young=2,poisson=0,density=1"


@pytest.fixture
def square(run):
    """square.toml: a small 2D job with units and densities."""
    Path("square.toml").write_text('generator = { name = "d4", resolution = 60, length = "1 mm" }\n' + STEEL)


@pytest.fixture
def data(run):
    return Path(shutil.copytree(Path(__file__).parents[2] / "data", "data"))
