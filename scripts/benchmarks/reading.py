"""Time and memory to read a scan, and to find its clusters, at 100^3 and 300^3, and to crop one of 2,000^3."""

import gzip
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import h5py
import nrrd
import numpy as np
import PIL.Image
import tifffile
from measure import Row, in_fresh_process, main
from scipy import ndimage

import fftsge

_TINY = 8  # a job of this size shows what the interpreter and its libraries take
_CLUSTERS = "clusters.npy"


def _scan(side: int) -> np.ndarray:
    """Noisy greys `[z, y, x]` of a foam whose pores have the same size at every `side`."""
    rng = np.random.default_rng(0)
    foam = ndimage.gaussian_filter(rng.standard_normal((side,) * 3, dtype=np.float32), 2, mode="wrap") > 0.02
    return np.uint8(150) * foam + rng.integers(0, 16, foam.shape, dtype=np.uint8)


def _slices(folder: Path, pages: np.ndarray) -> None:
    folder.mkdir()
    for number, page in enumerate(pages):
        PIL.Image.fromarray(page).save(folder / f"{number}.png", compress_level=1)


def _zipped_slices(path: Path, pages: np.ndarray) -> None:
    _slices(folder := path.with_suffix(""), pages)
    shutil.make_archive(str(folder), "zip", folder)


def _hdf5(path: Path, pages: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("grey", data=pages, compression="gzip", compression_opts=1)


_JOBS: dict[str, tuple[str, Callable[[Path, np.ndarray], object]]] = {
    "read a TIFF stack": ("plain.tif", tifffile.imwrite),
    "read an LZW TIFF stack": ("lzw.tif", lambda path, pages: tifffile.imwrite(path, pages, compression="lzw")),
    "read a folder of PNG slices": ("slices", _slices),
    "read a zip of PNG slices": ("zipped.zip", _zipped_slices),
    "read a gzip NRRD": ("scan.nrrd", lambda path, pages: nrrd.write(str(path), pages.T, compression_level=1)),
    "read a gzip HDF5": ("scan.h5", _hdf5),
    "read a gzipped raw file": ("scan.raw.gz", lambda path, pages: path.write_bytes(gzip.compress(pages.ravel(), 1))),
    "read a mask and find its clusters": (_CLUSTERS, lambda path, pages: np.save(path, pages.T > 100)),
}


def _best_seconds(path: Path, side: int, repeats: int) -> float:
    def seconds() -> float:
        start = time.perf_counter()
        image = fftsge.read_image(path, shape=(side,) * 3, dtype="uint8")
        if path.name == _CLUSTERS:
            fftsge.images.connectivity(image.array)
        return time.perf_counter() - start

    return min(seconds() for _ in range(repeats))


def _crop_seconds(path: Path, side: int) -> float:
    start = time.perf_counter()
    fftsge.read_image(path, crop=[(side // 2 - 32, side // 2 + 32)] * 3)
    return time.perf_counter() - start


def _crop_row(side: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(path := Path(folder, "sparse.tif"), shape=(side,) * 3, dtype="uint8", bigtiff=True)
        seconds, peak = in_fresh_process(_crop_seconds, path, side)
    figures = f"{seconds:.2g} s and {peak / 1e6:.0f} MB, with the libraries"
    return Row(
        f"read 64^3 of a TIFF stack of {side}^3", figures, "at most 10 s and 1 GB", seconds <= 10 and peak <= 1e9
    )


def run(quick: bool, scans: Path | None) -> list[Row]:
    small, large = (12, 24) if quick else (100, 300)
    growth = (large / small) ** 3
    volumes = {side: _scan(side) for side in (_TINY, small, large)}
    rows = []
    for job, (name, write) in list(_JOBS.items())[-2 if quick else 0 :]:
        seconds, peaks = {}, {}
        for side, pages in volumes.items():
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, name), pages)
                seconds[side], peaks[side] = in_fresh_process(_best_seconds, path, side, 3)
        figures = (
            f"{seconds[side]:.2g} s and {max(peaks[side] - peaks[_TINY], 0) / 1e6:.1f} MB at {side}^3"
            for side in (small, large)
        )
        in_proportion = seconds[large] <= 1.4 * growth * seconds[small]
        rows.append(
            Row(f"{job}, 8 bits", "; ".join(figures), f"at most {1.4 * growth:.0f} times the time", in_proportion)
        )
    return [*rows, _crop_row(64 if quick else 2000)]


if __name__ == "__main__":
    main(run)
