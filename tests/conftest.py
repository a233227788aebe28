import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick", max_examples=15, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def scans():
    """The folder of real scans, which are other people's data and so not part of the project."""
    folder = Path(os.environ.get("FFTSGE_SCANS", Path(__file__).parents[2] / "shared" / "scans"))
    if not folder.is_dir():
        pytest.skip("the real scans are absent: set FFTSGE_SCANS to their folder")
    return folder
