import inspect
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import VOID, InputError, Isotropic, generators
from fftsge.images.topology._connectivity import connectivity

TOPOLOGIES = ["cubic", "body-centred", "octet", "kelvin", "diamond"]


def is_shift_of(image, other):
    overlap = sum(
        np.fft.ifftn(np.fft.fftn(image == label) * np.fft.fftn(other == label).conj()).real
        for label in np.unique(image)
    )
    return round(overlap.max()) == image.size


def cube_symmetries(image):
    """Which of the signed permutations of the axes leave the periodic image as it is, as their determinants."""
    kept = []
    for order in itertools.permutations(range(image.ndim)):
        for signs in itertools.product((1, -1), repeat=image.ndim):
            if is_shift_of(image, image.transpose(order)[tuple(slice(None, None, sign) for sign in signs)]):
                kept.append(round(np.linalg.det(np.eye(image.ndim)[list(order)]) * math.prod(signs)))
    return kept


def hexagon_symmetries(image):
    """The turns, in units of 60 degrees, that leave the image as it is: without a mirror, and after one."""
    i, j = np.indices(image.shape)
    kept = ([], [])
    for turns, moved in zip(kept, (image, image.T), strict=True):
        for turn in range(6):
            turns += [turn] * is_shift_of(image, moved)
            moved = moved[-j % len(image), (i + j) % len(image)]
    return kept


@pytest.mark.parametrize("name", generators.GENERATORS)
def test_every_generator_takes_plain_options_a_length_and_phases(name):
    generate = generators.GENERATORS[name]
    assert generate is getattr(generators, name)
    first, *options = inspect.signature(generate, eval_str=True).parameters.values()
    assert first.name == "resolution"
    assert all(option.kind is option.KEYWORD_ONLY for option in options)
    assert all(isinstance(option.default, option.annotation) for option in options if type(option.annotation) is type)
    soft = Isotropic(young=0.5, poisson=0.1, density=2.0)
    cell, plain = generate(20, length=3.0, phases={1: soft}), generate(20)
    assert (cell.shape, cell.length) == ((20,) * cell.dim, pytest.approx(3.0))
    assert dict(cell.phases) == {**plain.phases, 1: soft}
    assert set(cell.fractions) == set(cell.phases)


@given(st.integers(8, 130), st.sampled_from([0.9, 0.7, 0.55]))
def test_the_perforated_cells_keep_their_symmetry_at_any_resolution(resolution, hole):
    assert len(cube_symmetries(generators.d4(resolution, hole=hole).labels)) == 8
    assert hexagon_symmetries(generators.d6(resolution, hole=hole).labels) == ([*range(6)], [*range(6)])
    assert hexagon_symmetries(generators.z3(resolution + 12).labels) == ([0, 2, 4], [])


def test_the_perforated_cells_have_their_areas_and_wrap():
    triangle = (0.45 - 0.05 * math.sqrt(2)) ** 2
    assert generators.d4().solid_fraction == pytest.approx(1 - 4 * triangle, abs=2e-3)
    assert generators.d6().solid_fraction == pytest.approx(1 - 0.9**2, abs=2e-4)
    assert generators.z3().fractions[2] == pytest.approx(math.pi * 0.24**2 / (math.sqrt(3) / 2), abs=2e-3)
    for cell in (generators.d4(30), generators.d6(25), generators.z3(24)):
        found = connectivity(cell.solid)
        assert (found.clusters, found.rank) == (1, 2)


def test_a_tie_is_not_left_to_round_off():
    assert 0.55 * 100 > 55  # so a plain comparison would lose the voxels centred on the hole's edge
    assert generators.d4(100, hole=0.55).labels[:50, 50].sum() == 23 + 8  # the frame, and the crossing


@pytest.mark.parametrize("resolution", [16, 21])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_inclusion_is_sampled_at_voxel_centres(dim, resolution):
    centres = (np.indices((resolution,) * dim) + 0.5) / resolution - 0.5
    cell = generators.inclusions(resolution, dim=dim)
    np.testing.assert_array_equal(cell.labels, np.linalg.norm(centres, axis=0) < 0.4)
    assert [(phase.young, phase.poisson) for phase in cell.phases.values()] == [(1, 0.3), (10, 0.2)]


@pytest.mark.parametrize(("packing", "count"), [("simple", 1), ("body-centred", 2), ("face-centred", 4)])
def test_packings(packing, count):
    cell = generators.inclusions(40, dim=3, radius=0.3, packing=packing, phases={1: VOID})
    assert 1 - cell.solid_fraction == pytest.approx(count * 4 / 3 * math.pi * 0.3**3, rel=0.01)
    assert len(cube_symmetries(generators.inclusions(9, dim=3, radius=0.3, packing=packing).labels)) == 48


def test_laminate():
    labels = generators.laminate(10, dim=3, fraction=0.3, axis=1).labels
    np.testing.assert_array_equal(labels, np.broadcast_to(np.arange(10)[:, None] < 3, (10, 10, 10)))


@pytest.mark.parametrize(
    ("topology", "strut_length"),
    list(zip(TOPOLOGIES, [3, 4 * 3**0.5, 12 * 2**0.5, 6 * 2**0.5, 4 * 3**0.5], strict=True)),
)
def test_strut_lattices(topology, strut_length):
    cell = generators.strut_lattice(16, topology=topology, radius=0.1)
    assert len(cube_symmetries(cell.labels)) == 48
    assert (connectivity(cell.solid).clusters, connectivity(cell.solid).rank) == (1, 3)
    cylinders = strut_length * math.pi * 0.04**2
    assert 0.75 * cylinders < generators.strut_lattice(100, topology=topology, radius=0.04).solid_fraction < cylinders


@given(st.sampled_from([12, 16, 20]), st.floats(0.2, 0.6))
def test_the_network_gyroid_is_chiral_and_the_sheet_is_not(resolution, fraction):
    assert cube_symmetries(generators.network_gyroid(resolution, fraction=fraction).labels) == [1] * 24
    assert len(cube_symmetries(generators.sheet_gyroid(resolution, fraction=fraction).labels)) == 48


def test_the_gyroids_follow_the_level_function():
    x, y, z = 2 * np.pi * (np.indices((33,) * 3) + 0.5) / 33
    level = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)
    for generate, inwards in ((generators.network_gyroid, level), (generators.sheet_gyroid, -abs(level))):
        solid = generate(33, fraction=0.35).solid
        assert inwards[solid].min() > inwards[~solid].max()
        assert solid.mean() == pytest.approx(0.35, abs=2e-3)


def test_a_seed_gives_one_random_medium_at_every_resolution():
    coarse, fine = (generators.random_medium(n, fraction=0.3, seed=4).labels for n in (50, 150))
    assert coarse.mean() == pytest.approx(0.3, abs=1e-3)
    assert (coarse != fine[1::3, 1::3]).mean() < 0.005
    assert (coarse != generators.random_medium(50, fraction=0.3, seed=5).labels).mean() > 0.2
    assert cube_symmetries(generators.random_medium(12, dim=3, correlation=0.1).labels) == [1]


def test_the_random_medium_has_its_correlation_length():
    signs = 2.0 * generators.random_medium(400, correlation=0.01).labels - 1
    arcsine_law = 2 / math.pi * math.asin(math.exp(-1 / 2))
    assert (signs * np.roll(signs, 4, axis=0)).mean() == pytest.approx(arcsine_law, abs=0.02)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("d4", {"resolution": 10.5}, "resolution must be a whole number"),
        ("d6", {"hole": float("nan")}, "hole must be a number between 0 and 1"),
        ("z3", {"light_radius": 0.5}, "light_radius"),
        ("laminate", {"axis": 2}, "axis must be a whole number from 0 to 1"),
        ("laminate", {"length": "-1 mm"}, "length must be a number above 0"),
        ("inclusions", {"dim": 4}, "dim"),
        ("inclusions", {"phases": {2: VOID}}, r"labels \[0, 1\], but phases names \[2\]"),
        ("strut_lattice", {"topology": "hexagonal"}, "'body-centred'"),
        ("random_medium", {"seed": -1}, "seed"),
        ("sheet_gyroid", {"resolution": 10**5}, "Lower the resolution"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        generators.GENERATORS[name](**options)
