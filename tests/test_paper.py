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
    # On so coarse a grid the bands' own error blurs the fourth order, which tests/waves/test_orders.py holds exactly.
    leading, *gradient, without_m = (float(row[3]) for row in dispersion)
    assert leading == pytest.approx(2, abs=0.05) and without_m < 2.5 and min(gradient) > 3
    leading, gradient, _ = (float(row[4].rstrip(" %")) for row in pulse)
    assert gradient < leading
