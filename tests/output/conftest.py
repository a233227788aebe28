import functools

import numpy as np
import pytest

import fftsge

SI = {"length": "m", "stress": "Pa", "density": "kg/m^3"}


def uneven_cell(shape, *, densities=True, **geometry):
    """Two solids and a pore in an oblong image with no symmetry, so that a swapped or mirrored axis shows."""
    labels = np.random.default_rng(1).choice([3, 7], size=shape, p=[0.65, 0.35])
    labels[(1,) * len(shape)] = 0
    steel = fftsge.Isotropic(200e9, 0.3, 7850 if densities else None)
    tin = fftsge.Isotropic(50e9, 0.35, 3000 if densities else None)
    return fftsge.Cell(labels, {0: fftsge.VOID, 3: steel, 7: tin}, **geometry)


def plane_cell(**options):
    return uneven_cell((7, 5), spacing=(1e-4, 2e-4), **options)


def fibre_cell():
    labels = np.zeros((4, 3, 5), int)
    labels[1:3, 1] = 1
    return fftsge.Cell(labels, {0: fftsge.VOID, 1: fftsge.Isotropic(10, 0.3, 1)})


def reloaded(result, path):
    result.save(path)
    return fftsge.load(path)


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """Gives a small result of each kind that the outputs must handle, by its name."""
    grey = np.random.default_rng(2).uniform(1, 3, (6, 5))
    solve = fftsge.homogenize
    makers = {
        "2D": lambda: solve(plane_cell(), fields=True).with_metadata(units=SI, source="plate.png"),
        "3D": lambda: solve(uneven_cell((5, 4, 3), spacing=(1e-4, 2e-4, 3e-4)), fields=True).with_metadata(units=SI),
        "order 1": lambda: solve(plane_cell(), order=1, fields=True),
        "no density": lambda: solve(plane_cell(densities=False), fields=True),
        "order 1, no density": lambda: solve(plane_cell(densities=False), order=1),
        "singular": lambda: solve(fibre_cell(), order=1),
        "from JSON": lambda: reloaded(get("2D"), tmp_path_factory.mktemp("saved") / "result.json"),
        "rotated": lambda: get("order 1").rotated([[0.6, -0.8], [0.8, 0.6]]),
        "uniform": lambda: solve(fftsge.Cell(np.ones((2, 2), int), {1: fftsge.Isotropic(1, 0.25, 1)})),
        "grey": lambda: solve(
            fftsge.Cell.from_fields(young=grey, poisson=0.3, density=grey, lattice=[[2, 0], [1, 1.5]]),
            scheme="spectral",
            fields=True,
        ),
    }
    get = functools.cache(lambda name: makers[name]())
    return get
