"""Redraw the pictures that the docs' examples make, and the tutorial's report. Needs chromium and the extra "test".

Give pages as arguments to redraw only theirs.
The paper's figures come from paper.py, the gallery from generator_picture.py, and the figures of the optimisation page
from the scripts in examples/.
"""

import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
TUTORIAL = ROOT / "docs" / "tutorial" / "scan-to-report.md"


def screenshot(page: Path, file: Path) -> None:
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    command = ["chromium", *flags, "--window-size=1120,2200", f"--screenshot={file}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    docs = runpy.run_path(str(ROOT / "tests" / "test_docs.py"))
    for page in [Path(name).resolve() for name in sys.argv[1:]] or docs["PAGES"]:
        pictures = [Path(example.picture).name for example in docs["examples"](page) if example.picture]
        if pictures or page == TUTORIAL:
            print(page.relative_to(ROOT))
            with tempfile.TemporaryDirectory() as folder:
                docs["run_page"](page, Path(folder))
                for name in pictures:
                    shutil.copyfile(Path(folder, name), IMAGES / name)
                if page == TUTORIAL:
                    screenshot(Path(folder, "foam.html"), IMAGES / "foam-report.png")


if __name__ == "__main__":
    main()
