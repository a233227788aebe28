"""Write data/foam.tif, the tutorial's synthetic scan: a window of a random medium, blurred, noisy and with a border."""

from pathlib import Path

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter

from fftsge.cell.generators import random_medium

WINDOW = 48
VOXEL_MICROMETRES = 20


def foam() -> np.ndarray:
    """Greys [x, y, z]: about 40 in the pores and 180 in the solid."""
    medium = random_medium(96, dim=3, fraction=0.4, correlation=0.03, seed=3)
    solid = np.asarray(medium.labels, dtype=float)[:WINDOW, :WINDOW, :WINDOW]
    grey = np.pad(40 + 140 * gaussian_filter(solid, 0.7), 2, constant_values=40)
    return (grey + np.random.default_rng(0).normal(0, 8, grey.shape)).clip(0, 255).round().astype(np.uint8)


if __name__ == "__main__":
    tifffile.imwrite(
        Path(__file__).parents[1] / "data" / "foam.tif",
        foam().T,
        imagej=True,
        resolution=(1 / VOXEL_MICROMETRES,) * 2,
        metadata={"axes": "ZYX", "spacing": VOXEL_MICROMETRES, "unit": "um"},
        compression="zlib",
    )
