import math
import pickle

import numpy as np
import pytest
from scipy import ndimage

from fftsge import ModelWarning, generators, homogenize
from fftsge.images import connectivity

pytestmark = pytest.mark.filterwarnings("ignore:Two walls are welded")

# The area and the Euler characteristic of each true minimal surface in its cubic cell.
SURFACES = {
    "gyroid": (3.0915, -8),
    "schwarz_p": (2.3451, -4),
    "schwarz_d": (3.8378, -16),
    "neovius": (3.5105, -16),
    "iwp": (3.4641, -12),
}
NAMES = [f"{form}_{surface}" for surface in SURFACES for form in ("sheet", "network")]


def formula(surface, count):
    x, y, z = 2 * np.pi * (np.indices((count,) * 3) + 0.5) / count
    (sx, sy, sz), (cx, cy, cz) = np.sin([x, y, z]), np.cos([x, y, z])
    return {
        "gyroid": sx * cy + sy * cz + sz * cx,
        "schwarz_p": cx + cy + cz,
        "schwarz_d": sx * sy * sz + sx * cy * cz + cx * sy * cz + cx * cy * sz,
        "neovius": 3 * (cx + cy + cz) + 4 * cx * cy * cz,
        "iwp": 2 * (cx * cy + cy * cz + cz * cx) - np.cos(2 * x) - np.cos(2 * y) - np.cos(2 * z),
    }[surface]


def depth(mask):
    """Each voxel's distance from the nearest that is not in the periodic mask, in cell lengths."""
    pad = len(mask) // 4
    return ndimage.distance_transform_edt(np.pad(mask, pad, "wrap"))[pad:-pad, pad:-pad, pad:-pad] / len(mask)


@pytest.mark.parametrize("name", NAMES)
def test_a_fraction_is_cut_from_the_formula(name):
    form, _, surface = name.partition("_")
    inwards = formula(surface, 33) if form == "network" else -abs(formula(surface, 33))
    solid = generators.GENERATORS[name](33, fraction=0.4).solid
    assert inwards[solid].min() > inwards[~solid].max() - 1e-4
    assert solid.mean() == pytest.approx(0.4, abs=5e-3)
    assert generators.GENERATORS[name](24, fraction=0.4, smooth=True).solid_fraction == pytest.approx(0.4, abs=7e-4)


@pytest.mark.parametrize("name", NAMES)
def test_the_default_is_in_one_piece(name):
    found = connectivity(generators.GENERATORS[name](48).solid)
    assert (found.clusters, found.rank) == (1, 3)
    assert pickle.loads(pickle.dumps(generators.GENERATORS[name])) is generators.GENERATORS[name]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("options", [{}, {"thickness": 0.15}])
@pytest.mark.parametrize("smooth", [False, True])
def test_the_cubic_symmetry_is_kept(name, options, smooth):
    fill = generators.GENERATORS[name](12, smooth=smooth, **options).fill
    np.testing.assert_allclose(fill.transpose(1, 2, 0), fill, atol=1e-5)
    spectrum = abs(np.fft.fftn(fill)) / fill.size  # blind to the shift of a screw axis
    np.testing.assert_allclose(abs(np.fft.fftn(np.rot90(fill))) / fill.size, spectrum, atol=1e-7)


@pytest.mark.parametrize("surface", SURFACES)
def test_a_wall_has_the_volume_of_steiners_formula(surface):
    """V = A t + pi chi t^3 / 6 for any surface. Two thicknesses give the area, and chi must come out whole."""
    area, euler = SURFACES[surface]
    sizes = np.array([0.04, 0.07] if surface == "neovius" else [0.05, 0.12])
    volumes = [generators.GENERATORS[f"sheet_{surface}"](32, thickness=t, smooth=True).solid_fraction for t in sizes]
    found = np.linalg.solve(np.column_stack([sizes, math.pi * sizes**3 / 6]), volumes)
    assert found[0] == pytest.approx(area, rel=0.03 if surface == "iwp" else 0.005)  # the formulas are approximations
    assert found[1] == pytest.approx(euler, abs=0.5)


@pytest.mark.parametrize("surface", SURFACES)
def test_a_wall_is_as_thick_everywhere(surface):
    side = formula(surface, 64) > 0
    distance = depth(side) + depth(~side)  # too long by at most a voxel or so
    solid = generators.GENERATORS[f"sheet_{surface}"](64, thickness=0.2).solid
    assert distance[~solid].min() > 0.1 - 0.2 / 64 and distance[solid].max() < 0.1 + 1.2 / 64


@pytest.mark.parametrize("surface", SURFACES)
def test_a_networks_thickness_is_the_ball_that_passes_through_it(surface):
    room = depth(generators.GENERATORS[f"network_{surface}"](64, thickness=0.2).solid)
    assert connectivity(room > 0.1 - 1 / 64).rank == 3
    assert connectivity(room > 0.1 + 1 / 64).rank == 0


def test_a_network_in_pieces_is_warned_of():
    with pytest.warns(ModelWarning, match="loose pieces below a fraction of 0.21"):
        generators.network_schwarz_p(8, fraction=0.2, smooth=True)
    assert [connectivity(generators.network_schwarz_p(64, fraction=f).solid).rank for f in (0.2, 0.23)] == [0, 3]


def test_the_smooth_sheet_gyroid_converges_from_a_coarse_grid():
    coarse, fine = (homogenize(generators.sheet_gyroid(n, smooth=True), order=1, tol=1e-4).voigt for n in (16, 32))
    np.testing.assert_allclose(coarse, fine, rtol=0.02, atol=1e-6)
