import subprocess
import sys
from pathlib import Path

import pytest


def test_the_script_makes_its_tables_and_figures(tmp_path):
    script = Path(__file__).parents[1] / "scripts" / "paper.py"
    command = [sys.executable, script, "--quick", "--cells", "z3", "--output", tmp_path]
    printed = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    assert printed.splitlines() == (tmp_path / "tables.md").read_text(encoding="utf-8").splitlines()
    assert {file.name for file in tmp_path.glob("*.png")} == {"paper-z3-dispersion.png", "paper-z3-pulse.png"}
    _, dispersion, pulse = (
        [row.strip("| ").split(" | ") for row in table.splitlines() if row.startswith("| Z3")]
        for table in printed.split("## ")[1:]
    )
    assert [float(row[3]) for row in dispersion] == pytest.approx([2, 4, 4, 4, 2], abs=0.05)
    leading, gradient, _ = (float(row[4].rstrip(" %")) for row in pulse)
    assert gradient < leading
