"""Redraw the pictures that the docs' examples make, and the two of the tutorial. Needs chromium and the extra "test".

The paper's figures come from paper.py, and those of the optimisation page from the scripts in examples/.
"""

import runpy
import shutil
import subprocess
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import fftsge
from fftsge import plots

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
TUTORIAL = ROOT / "docs" / "tutorial" / "scan-to-report.md"
BORDER = 2  # the voxels that the tutorial crops from each side


def draw_slice(file: Path) -> None:
    scan = fftsge.read_image(ROOT / "data" / "foam.tif")
    labels = scan.crop(",".join(f"{BORDER}:{count - BORDER}" for count in scan.array.shape)).threshold("otsu")
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    panels = {"as scanned": (scan, 0), "cropped and segmented": (labels, BORDER)}
    for ax, (title, (image, start)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        layer = image.array[:, :, image.array.shape[2] // 2]
        ax.imshow(layer.T, cmap="gray", origin="lower", extent=(start, start + len(layer)) * 2, interpolation="nearest")
        ax.set(title=title, xlabel="x (voxels)", ylabel="y (voxels)")
    plots.save(figure, file, dpi=100)


def screenshot(page: Path, file: Path) -> None:
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    command = ["chromium", *flags, "--window-size=1120,1480", f"--screenshot={file}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    docs = runpy.run_path(str(ROOT / "tests" / "test_docs.py"))
    draw_slice(IMAGES / "foam-slice.png")
    for page in docs["PAGES"]:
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
