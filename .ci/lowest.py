"""Print the requirements of fftsge[all] pinned to their lower bounds, one a line, for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["formats"], *extras["sweeps"]):
    print(requirement.replace(">=", "=="))
