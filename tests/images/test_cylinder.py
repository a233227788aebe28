import warnings

import numpy as np
import pytest
from scipy import ndimage

import fftsge
from fftsge import VOID, Cell, Image, Isotropic, ModelWarning, generators
from fftsge.images import connectivity, find_cylinder

ROCK = Isotropic(young=90, poisson=0.1)


def porous(shape, solid, grain=1.5, seed=0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), grain)
    return noise > np.quantile(noise, 1 - solid)


def disc(shape, centre, radii):
    x, y = np.ogrid[: shape[0], : shape[1]]
    return np.hypot((x + 0.5 - centre[0]) / radii[0], (y + 0.5 - centre[1]) / radii[1]) < 1


OUTLINES = {
    "touching the sides": ((48, 48), (24, 24), (24, 24)),
    "with a margin, off centre": ((64, 56), (35, 26), (22, 22)),
    "cropped too little": ((48, 48), (24, 24), (28, 28)),
    "in oblong voxels": ((64, 40), (32, 20), (31, 19)),
}


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("solid", [0.2, 0.85, 1])
@pytest.mark.parametrize("outline", OUTLINES)
def test_the_named_crop_is_the_inner_square(outline, solid, axis):
    radii = OUTLINES[outline][2]
    core = np.moveaxis(np.repeat(disc(*OUTLINES[outline])[None], 32, 0), 0, axis)
    found = find_cylinder(core & (porous(core.shape, solid) | (solid == 1)))
    assert found.axis == axis and core[found.inner].all()
    assert core[found.inner].size > 0.82 * 32 * 2 * np.prod(radii)
    assert found.outside == pytest.approx(1 - core.mean(), abs=0.03)


@pytest.mark.parametrize("solid", [0.4, 0.85])
def test_a_slice_of_a_core_is_found(solid):
    core = disc((128, 128), (64, 64), (62, 62))
    found = find_cylinder(core & porous(core.shape, solid))
    assert core[found.inner].all() and core[found.inner].size > 80**2


@pytest.mark.parametrize("shape", [(24, 24, 24), (48, 48, 8), (40, 40), (96, 96)])
@pytest.mark.parametrize("solid", [0.1, 0.3, 0.6, 0.9])
def test_a_block_is_no_cylinder(shape, solid):
    for seed in range(12):
        mask = porous(shape, solid, 1.5 + seed % 3, seed)
        assert find_cylinder(mask) is None and find_cylinder(mask.astype(np.uint8)) is None
        if min(shape) > 30 or solid > 0.2:
            assert find_cylinder(np.pad(mask, 1 + seed % 4)) is None


def designed_cells():
    for name, generator in generators.GENERATORS.items():
        for resolution in (24, 36, 48):
            yield name, generator(resolution=resolution)
    for kind in ("kelvin", "octet", "cubic"):
        yield kind, generators.strut_lattice(32, topology=kind, radius=0.12)
    fibre = disc((48, 48), (24, 24), (22, 22)).astype(int) + disc((48, 48), (24, 24), (12, 12))
    yield "coated fibre", Cell(fibre, {0: ROCK, 1: Isotropic(young=1e-3, poisson=0.4), 2: ROCK})
    yield (
        "tubes",
        Cell(disc((48, 48), (24, 24), (24.5, 24.5)) & ~disc((48, 48), (24, 24), (20, 20)), {0: VOID, 1: ROCK}),
    )
    yield "balls", Cell(np.linalg.norm(np.indices((32,) * 3) - 15.5, axis=0) < 16.5, {0: VOID, 1: ROCK})


def test_no_designed_cell_is_a_cylinder():
    from fftsge.cell import clusters_of, shape_warnings

    with warnings.catch_warnings(action="ignore"):
        assert [name for name, cell in designed_cells() if "cylinder" in shape_warnings(cell, clusters_of(cell))] == []


def cores():
    core = np.repeat(disc((32, 32), (16, 16), (16, 16))[:, :, None], 12, 2)
    rock = porous(core.shape, 0.8, 1)
    noise = np.random.default_rng(1).uniform(0.5, 2, core.shape)
    yield Cell(core & rock, {0: VOID, 1: ROCK})
    yield Cell(core & rock, {0: VOID, 1: ROCK}).mirrored()
    yield Cell(core * (1 + rock), {0: VOID, 1: VOID, 2: ROCK})
    yield Cell(core & ~rock, {0: ROCK, 1: VOID})  # padded with the label of the grains
    yield Cell(core & rock, {0: Isotropic(young=1, poisson=0.3), 1: ROCK})
    yield Cell.from_fields(young=np.where(core & rock, 90, 1) * noise, poisson=0.2)


@pytest.mark.parametrize("cell", list(cores()))
def test_a_core_warns_however_its_materials_are_given(cell):
    with pytest.warns(ModelWarning) as caught:
        result = fftsge.homogenize(cell, order=1, tol=1e-2)
    assert sum("cylinder along z" in str(each.message) for each in caught) == 1
    assert any("inner square" in text for text in result.warnings)
    assert not any("--mirror" in text for text in result.warnings)


def test_a_core_in_a_margin_is_not_cropped_to_its_bounds_and_mirrored():
    solid = np.repeat(disc((48, 48), (24, 24), (18, 18))[:, :, None], 16, 2) & porous((48, 48, 16), 0.8)
    advice = connectivity(solid).explain()
    assert "cylinder" in advice and "--mirror" not in advice and "--crop 12:36,12:36,:" in advice
    with pytest.raises(fftsge.InputError, match="inner square"):
        fftsge.homogenize(Cell(solid, {0: VOID, 1: ROCK}))
    with pytest.warns(ModelWarning, match="Crop before rotating"):
        Image(solid).rotate(20, "x")
