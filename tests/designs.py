"""Cells that are hard for the Green operator."""

import numpy as np
import scipy.ndimage

import fftsge


def smooth_noise(shape, radius, seed=0):
    """A periodic field from 0 to 1."""
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), radius, mode="wrap")
    return (noise - noise.min()) / np.ptp(noise)


def grey_cell(exponents, **geometry):
    """A stiffness contrast of 1e6 for exponents from 0 to 1."""
    return fftsge.Cell.from_fields(young=1e-6**exponents, poisson=0.3, density=1e-2**exponents, **geometry)


def foam(shape, radius=1.3, solid=0.3, **geometry):
    """With loose grains and hinges."""
    noise = smooth_noise(shape, radius)
    return fftsge.Cell(noise < np.quantile(noise, solid), {0: fftsge.VOID, 1: fftsge.Isotropic(1, 0.3, 1)}, **geometry)
