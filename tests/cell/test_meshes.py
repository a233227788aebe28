"""Cells from surfaces, against volumes and stiffnesses that are known."""

import itertools

import numpy as np
import pytest
from meshes import Shape, ball, binary_stl, box, holed_plate, obj, prism, text_stl
from scipy.spatial.transform import Rotation

import fftsge
from fftsge import Cell, InputError, Isotropic, ModelWarning
from fftsge.cell.geometry.meshes._rays import cast

pytestmark = pytest.mark.filterwarnings("error::fftsge.ModelWarning")

SOLID = Isotropic(young=1, poisson=0.3)
HOLLOW = box() + ball(0.3, 0.5).flipped()
BARS = box([0, 0.37, 0.37], [1, 0.63, 0.63]) + box([0.37, 0, 0.37], [0.63, 1, 0.63])


@pytest.fixture
def mesh(tmp_path):
    def cell(shape, resolution=16, material=SOLID, *more, writer=binary_stl, **options):
        (tmp_path / "part.stl").write_bytes(writer(shape))
        return Cell.from_mesh(tmp_path / "part.stl", resolution, material, *more, **options)

    return cell


def stiffness(cell):
    return fftsge.homogenize(cell, order=1, tol=1e-9).voigt


@pytest.mark.parametrize("centre", [0, 0.5, (-40.3, 7.1, 0.2)])
def test_a_ball_keeps_its_volume_wherever_it_lies(mesh, centre):
    shape = ball(0.4, centre)
    cell = mesh(shape, size=1)
    assert cell.shape == (16, 16, 16) and np.allclose(cell.lattice, np.eye(3))
    assert cell.solid_fraction == pytest.approx(shape.volume, rel=1e-3)
    assert not cell.solid[0].any() and not cell.solid[-1].any()


def test_the_volume_converges_at_order_two(mesh):
    shape = box(0, 0.4).moved(matrix=Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix())
    coarse, fine = (abs(mesh(shape, count, size=1).solid_fraction / 0.4**3 - 1) for count in (12, 24))
    assert fine < 0.002 and 3 < coarse / fine < 5


def test_a_pore_matches_its_level_set(mesh):
    pore = Cell.from_level_set(lambda p: 0.35 - np.linalg.norm(p - 0.5, axis=-1), (16,) * 3, SOLID, spacing=1 / 16)
    cell = mesh(box() + ball(0.35, 0.5, points=6000).flipped())
    assert stiffness(cell) == pytest.approx(stiffness(pore), rel=2e-3, abs=1e-5)


@pytest.mark.parametrize("writer", [binary_stl, text_stl])
def test_a_plate_with_a_hole_has_the_stiffness_of_body_fitted_elements(mesh, writer):
    cell = mesh(holed_plate(0.4, 0.1).moved(-3.7, 0.7 * np.eye(3)), (64, 64, 1), writer=writer)
    voigt = stiffness(cell)
    assert [voigt[0, 0], voigt[5, 5]] == pytest.approx([0.341870, 0.0371043], rel=5e-3)


@pytest.mark.parametrize("thickness", [0.37, 0.5, 0.3125, 0.07])
@pytest.mark.parametrize("axis", range(3))
def test_a_plate_between_grid_planes_is_the_laminate(mesh, axis, thickness):
    plate = box(0, np.roll([thickness, 1, 1], axis))
    cell = mesh(plate, 8, Isotropic(young=10, poisson=0), Isotropic(young=1, poisson=0), size=1)
    across, along = 1 / (thickness / 10 + 1 - thickness), 10 * thickness + 1 - thickness
    assert cell.fractions[1] == pytest.approx(thickness, rel=1e-6)
    assert np.diag(stiffness(cell))[:3] == pytest.approx(np.roll([across, along, along], axis), rel=1e-5)


def test_an_oblique_wall_is_exact_up_to_the_cells_faces(mesh):
    bands = [[(0, 0), (0.23, 0), (1, 0.77), (1, 1)], [(0, 0.77), (0.23, 1), (0, 1)]]
    cell = mesh(prism(bands[0]) + prism(bands[1]), 8)
    exact = Cell.from_level_set(
        lambda p: abs((p[..., 0] - p[..., 1] + 0.385) % 1 - 0.5) - 0.115, (8, 8, 8), SOLID, spacing=1 / 8
    )
    assert cell.fill == pytest.approx(exact.fill, abs=1e-6)


@pytest.mark.parametrize(("offset", "jitter"), [(0, 0), (1000.1, 0), (0.3, 2e-5)])
def test_caps_leave_no_crack_and_no_skin(mesh, offset, jitter):
    cube = box(0, 5.3).moved(offset + 5.3 * jitter * np.random.default_rng(0).uniform(-1, 1, (8, 3)))
    cell = mesh(cube, 12)
    assert cell.solid_fraction == 1 and cell.cut_voxels == 0


@pytest.mark.parametrize("writer", [binary_stl, obj])
def test_cubes_that_touch_by_faces_edges_and_corners_give_their_voxels(mesh, writer):
    image = np.random.default_rng(0).random((5, 5, 5)) < 0.5
    first, *rest = (box(at, at + 1) for at in np.argwhere(image))
    cell = mesh(sum(rest, first).moved(0.3, 0.1 * np.eye(3)), 5, writer=writer)
    assert np.array_equal(cell.labels, image) and cell.cut_voxels == 0


def test_a_ray_through_an_edge_or_a_vertex_counts_once():
    faces = [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]
    octahedron, ticks = Shape(np.concatenate([np.eye(3), -np.eye(3)]), faces), np.linspace(-1, 1, 9)
    for axis in range(3):
        rays = cast(octahedron.corners, [ticks] * 3, axis)
        assert not np.bincount(rays.ray, rays.entry).any()
        lengths = np.bincount(rays.ray, -rays.entry * rays.depth, 81).reshape(9, 9)
        assert lengths == pytest.approx(2 * np.maximum(1 - abs(ticks) - abs(ticks)[:, None], 0))


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        (BARS, 2 * 0.26**2 - 0.26**3),
        (box(0, [0.37, 1, 1]) + box(0, [0.37, 1, 1]), 0.37),
        (box(0, [0.37, 1, 1]) + box([0.1, 0, 0], [0.372, 1, 1]), 0.372),
        (box(0, [0.37, 0.4, 1]) + box([0, 0.4, 0], [0.37, 1, 1]), 0.37),
        (box() + box(0.2, 0.6).flipped() + box(0.4, 0.8).flipped(), 1 - 2 * 0.4**3 + 0.2**3),
        (HOLLOW + ball(0.2, 0.5), HOLLOW.volume + ball(0.2).volume),
        (prism([(0, 0), (1, 0), (1, 1), (0.7, 1), (0.7, 0.3), (0.3, 0.3), (0.3, 1), (0, 1)]), 1 - 0.4 * 0.7),
    ],
    ids=["crossing", "twice", "just under the skin", "touching", "joined pores", "island", "concave polygons"],
)
def test_bodies_are_united_and_cavities_taken_out(mesh, shape, volume):
    assert mesh(shape, size=1).solid_fraction == pytest.approx(volume, rel=1e-3)


def test_vertices_that_differ_by_round_off_and_repeated_triangles_are_one(mesh):
    corners = ball(0.4).corners[[*range(1196), 5, 5, 77]].reshape(-1, 3)
    loose = corners + np.random.default_rng(0).uniform(-1e-7, 1e-7, corners.shape)
    soup = Shape(loose, np.arange(len(loose)).reshape(-1, 3).tolist())
    assert mesh(soup, size=1, writer=obj).fill == pytest.approx(mesh(ball(0.4), size=1).fill, abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "sound", "words"),
    [
        (HOLLOW.flipped(), HOLLOW, "is inside out: its normals point inwards"),
        (HOLLOW.flipped(range(0, 1202, 3)), HOLLOW, "partly inside out: 403 of its 1,208 triangles"),
        (HOLLOW.flipped(range(6)), HOLLOW, "inside out in 1 of its 2 shells"),
        (box() + ball(0.3, 0.5), HOLLOW, "taken as a cavity"),
        (BARS.flipped(range(6)), BARS, "inside out in 1 of its 2 shells"),
        (
            box(0, 0.5) + box([0.5, 0.5, 0], [1, 1, 0.5]).flipped(),
            box(0, 0.5) + box([0.5, 0.5, 0], [1, 1, 0.5]),
            "1 of",
        ),
        (holed_plate(0.3, 0.2).without(*range(512)), holed_plate(0.3, 0.2), "open.* 1,024 border edges. Flat caps"),
        (HOLLOW + ball(0.2, 0.5).flipped(), HOLLOW, "within another cavity"),
    ],
)
def test_a_mended_mesh_warns_and_gives_the_sound_ones_cell(mesh, shape, sound, words):
    with pytest.warns(ModelWarning, match=words):
        cell = mesh(shape)
    assert cell.fill == pytest.approx(mesh(sound).fill, abs=1e-5)


def test_the_result_keeps_the_warning(mesh):
    with pytest.warns(ModelWarning):
        result = fftsge.homogenize(mesh(HOLLOW.flipped(), 8), order=1)
    assert any("inside out" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (ball(1).without(300), r"open, not closed \(watertight\): it has 3 border edges, one of them at \(0.8"),
        (box().without(1, 2), "open.* 6 border edges.* either side"),
        (holed_plate(0.3, 0.2).without(*range(512)).flipped(), "open.* normals point inwards"),
        (box(0, [1, 1, 0]), "flat"),
        (box(0, [1, 1, 0]).moved(matrix=Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix()), "no volume"),
        (prism([(0, 0), (1, 1), (1, 0), (0, 0.8)]), "passes through itself"),
        (box().moved([np.nan, 0, 0]), "NaN"),
    ],
)
def test_a_surface_with_no_clear_inside_is_refused(mesh, shape, words):
    with pytest.raises(InputError, match=words):
        mesh(shape)


def test_round_ends_are_cropped_to_the_cell(mesh):
    first, *rest = (ball(0.3, corner, points=2000) for corner in itertools.product((0, 1), repeat=3))
    assert mesh(sum(rest, first), size=1).solid_fraction == pytest.approx(first.volume, rel=2e-3)


def test_a_crop_that_is_no_period_warns_and_an_origin_mends_it(mesh):
    bar = box([0, 0.3, 0.3], [1.4, 0.7, 0.7]) + box([0.9, 0, 0], [1.4, 1, 1]) + box([-0.1, 0, 0], [0.1, 1, 1])
    with pytest.warns(ModelWarning, match="opposite faces then differ along x"):
        mesh(bar, size=1)
    assert mesh(bar, size=1, origin=0).solid_fraction == pytest.approx(0.2 + 0.8 * 0.16, rel=1e-3)


def test_walls_that_the_grid_cannot_hold_are_named(mesh):
    with pytest.warns(ModelWarning, match=r"walls or gaps of about 0.1 voxels.* resolution to 16\d"):
        mesh(box(0, [0.5, 1, 1]) + box([0.7, 0, 0], [0.70625, 1, 1]) + box([0.1, 0, 0], [0.6, 1, 1]), size=1)
    with pytest.warns(ModelWarning, match="too coarse for its details"):
        mesh(ball(0.07), 8, size=1)


def test_the_grid_and_the_units(mesh):
    brick = box(2, [6, 4.1, 2.01])
    assert mesh(brick, 8).shape == (8, 4, 1) and mesh(brick, np.array([2, 3, 4])).shape == (2, 3, 4)
    assert np.diag(mesh(brick, 8, unit="mm").lattice) == pytest.approx([4e-3, 2.1e-3, 1e-5], rel=1e-4)
    for size in ("0.8 cm", 8, [8, 8, 8]):
        cell = mesh(box(2, 6), 8, size=size, unit="mm")
        assert (cell.length, cell.solid_fraction) == pytest.approx((8e-3, 1 / 8))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"resolution": bad}, "resolution") for bad in (0, 2.5, "8", (4, 4), True, None, 10**6, 10**400)),
        *(({"size": bad}, "size") for bad in (0, -1, (1, 1), np.nan, 1e300, "1 mm", "wide")),
        ({"size": (0.01, 100, 100)}, "a resolution for each axis"),
        ({"origin": 5}, "holds none"),
        ({"origin": (0, 0)}, "origin"),
        ({"unit": "GPa"}, "unit of stress"),
        ({"unit": 1e-3}, "unit"),
        ({"material": 210}, "(?i)material|Isotropic"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_argument_is_named(mesh, options, words):
    with pytest.raises(InputError, match=words):
        mesh(box(), **options)
