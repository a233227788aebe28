"""Symmetry saves work and changes no result. The reference is the same call with the search switched off."""

import contextlib
import itertools
import json
import pickle
import shutil
from pathlib import Path
from unittest import mock

import numba.core.event
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fftsge
from fftsge import Anisotropic, Cell, Isotropic, generators
from fftsge.homogenization import Options
from fftsge.homogenization.running import _plan
from fftsge.homogenization.theory._problems import CellProblems
from fftsge.tensors import from_voigt, rotate, to_voigt

pytestmark = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")

PHASES = {0: Isotropic(1, 0.3, 1), 1: Isotropic(8, 0.2, 3), 2: Isotropic(3, 0.1, 0.5)}
TENSORS = ("C0", "C1", "C2", "B1", "B2", "beta2")
FIELDS = ("chi1", "chi2", "zeta2", "stress0", "stress1", "stress_zeta")
CRYSTAL = np.diag([5.0, 5, 5, 1, 1, 1]) + np.pad(np.full((3, 3), 4), (0, 3))  # cubic
RHOMBUS = [[1, 0], [0.5, 0.75**0.5]]


@pytest.fixture(autouse=True)
def _small_cells_too(monkeypatch):
    monkeypatch.setattr(_plan, "_LEAST_TO_MAP", 0)
    monkeypatch.setattr(_plan, "_LEAST_TO_CUT", 0)


def plain(cell, **options):
    with mock.patch.object(_plan, "_LEAST_TO_MAP", np.inf):
        return fftsge.homogenize(cell, **{"tol": 1e-10} | options)


def found(cell):
    """The shape that is solved, and how many operations it has."""
    plan = _plan.plan_run(cell, Options(order=1), False)
    return plan.scheme.layout.shape, len(plan.part.operations)


def solved(result):
    return [problem.name for problem in result.problems if problem.iterations]


def assert_same(result, expected, names=TENSORS):
    for name in names:
        if (wanted := getattr(expected, name)) is not None:
            np.testing.assert_allclose(
                getattr(result, name), wanted, 0, 1e-7 * max(abs(wanted).max(), 0.01), err_msg=name
            )


def check(cell, **options):
    result, expected = fftsge.homogenize(cell, tol=1e-10, **options), plain(cell, **options)
    assert_same(result, expected)
    assert [problem.name for problem in result.problems] == [problem.name for problem in expected.problems]
    assert max(problem.residual for problem in result.problems) <= 1e-10
    assert (result.locking or 0) == pytest.approx(expected.locking or 0, rel=1e-4, abs=1e-9)
    assert (result.grid_error or 0) == pytest.approx(expected.grid_error or 0, rel=0.15, abs=1e-9)
    assert result.cell.fingerprint() == expected.cell.fingerprint() and result.length == expected.length
    if options.get("fields"):
        assert_same(result.fields, expected.fields, FIELDS)
    return result


def ball(count=8, dim=3, shift=(1, 2, 5)):
    distances = np.square(np.indices((count,) * dim) - (count - 1) / 2).sum(axis=0)
    return np.roll(distances < (0.38 * count) ** 2, shift[:dim], range(dim)).astype(int)


def symmetrised(values, motions):
    """The least value on each voxel's orbit."""
    points = np.indices(values.shape).reshape(values.ndim, -1)
    images = [
        np.ravel_multi_index(matrix @ points + np.c_[shift], values.shape, mode="wrap") for matrix, shift in motions
    ]
    flat = values.ravel()
    while not np.array_equal(flat, least := np.min([flat, *(flat[image] for image in images)], axis=0)):
        flat = least
    return flat.reshape(values.shape)


@st.composite
def symmetric_images(draw):
    """Numbers in [0, 1) with a random group, about a random origin, and perhaps repeated."""
    dim = draw(st.sampled_from([2, 3]))
    count, random = draw(st.integers(4, 9 if dim == 2 else 6)), np.random.default_rng(draw(st.integers(0, 999)))
    motions = [(np.diag(1 - 2 * axis), -axis) for axis in np.eye(dim, dtype=int)] * draw(st.booleans())
    for _ in range(draw(st.integers(1, 2))):
        matrix = np.eye(dim, dtype=int)[random.permutation(dim)] * random.choice([-1, 1], dim)
        glide = random.integers(2, size=dim) * (count // 2) * (count % 2 == 0)
        motions.append((matrix, glide - (matrix.sum(axis=1) < 0)))
    orbits = symmetrised(np.arange(count**dim).reshape((count,) * dim), motions)
    image = np.roll(random.random(count**dim)[orbits], random.integers(count, size=dim), range(dim))
    return np.tile(image, random.integers(1, 3, dim) if draw(st.booleans()) else 1)


@settings(max_examples=30)
@given(symmetric_images(), st.sampled_from(["fe", "enhanced", "spectral"]), st.sampled_from([1, 2]), st.booleans())
def test_any_group_about_any_origin(image, scheme, order, fields):
    cell = Cell.from_fields(young=1 + 9 * image, poisson=0.3, density=2 - image)
    result = check(cell, scheme=scheme, order=order, fields=fields)
    assert result.iterations <= plain(cell, scheme=scheme, order=order).iterations + len(result.problems)


@settings(max_examples=30)
@given(symmetric_images(), st.sampled_from(["voxel", "density", "crystal", "stretch", "shear", "mirrored"]))
def test_near_misses(image, flaw):
    labels, phases, lattice = (3 * image).astype(int), dict(PHASES), np.diag(image.shape).astype(float)
    if flaw in ("voxel", "density"):
        phases[3] = Isotropic(3, 0.1, 0.6) if flaw == "density" else Isotropic(2, 0.1, 0.5)
        labels.flat[labels.argmax()] = 3
    elif flaw == "crystal":
        turn = Rotation.from_euler("z", 0.4).as_matrix()
        phases[1] = Anisotropic(to_voigt(rotate(from_voigt(CRYSTAL), turn)), density=2)
    elif flaw != "mirrored":
        lattice[1, int(flaw == "stretch")] += 1
    cell = Cell(labels, phases, lattice=lattice)
    check(cell.mirrored() if flaw == "mirrored" else cell)


def test_a_cubic_cell_takes_seven_problems_on_an_eighth():
    cell = Cell(ball(), PHASES)
    result = check(cell, fields=True)
    assert found(cell) == ((4, 4, 4), 6) and len(solved(result)) == 7 and len(result.problems) == 27
    assert result.problems[1][1:3] == (0, result.problems[0].residual)


def test_what_is_found():
    image = ball()
    spoiled = image.copy()
    spoiled[1, 3, 7] = 2
    assert found(Cell(spoiled, PHASES)) == ((8, 8, 8), 1)
    assert found(Cell(spoiled, PHASES | {2: PHASES[image[1, 3, 7]]})) == ((4, 4, 4), 6)
    assert found(Cell(image, PHASES, spacing=(1, 1, 1 + 1e-9))) == ((4, 4, 4), 2)
    assert found(Cell(image, PHASES).tiled((3, 1, 2))) == ((4, 4, 4), 6)
    assert found(Cell(ball(shift=(0, 0, 0)), PHASES).mirrored()) == ((4, 4, 4), 6)
    assert found(Cell(ball(7), PHASES)) == ((7, 7, 7), 48)  # its mirrors cut through voxels
    assert found(Cell(image, PHASES | {1: Anisotropic(CRYSTAL, density=1)})) == ((4, 4, 4), 6)
    assert found(generators.sheet_gyroid(16)) == ((16, 16, 16), 48)
    assert found(generators.network_gyroid(16)) == ((16, 16, 16), 24)


def test_equal_sums_over_all_layers_do_not_deceive():
    random = np.random.default_rng(0)
    square = np.add.outer(random.permutation(12), random.permutation(12)) % 12
    assert found(Cell.from_fields(young=1 + square, poisson=0.3)) == ((12, 12), 1)
    stripes = np.add.outer(np.arange(64), np.arange(64)) % 4 // 2
    stripes[[3, 5, 3, 5], [9, 9, 23, 23]] ^= 1
    check(Cell(stripes, PHASES), order=1)


def test_grains_must_turn_with_the_image():
    labels = np.kron([[0, 1], [3, 2]], np.ones((4, 4), int))
    law = from_voigt(np.array([[9.0, 2, 1], [2, 4, 0.5], [1, 0.5, 2]]))
    turns = [np.linalg.matrix_power([[0, 1], [-1, 0]], n) for n in range(4)]
    pinwheel = np.array([to_voigt(rotate(law, turn)) for turn in turns])
    cell = Cell.from_fields(stiffness=pinwheel[labels], density=1)
    assert found(cell)[1] == 4 and len(solved(check(cell, fields=True))) < 9
    pinwheel[1] = pinwheel[0]
    assert found(Cell.from_fields(stiffness=pinwheel[labels]))[1] == 2


@pytest.mark.parametrize("shape", [(1, 1), (6, 1), (5, 4), (2, 3, 7), (6, 6, 5)])
def test_laminates_and_uniform_cells(shape):
    layers = np.broadcast_to(np.arange(shape[-1]) % 3, shape)
    check(Cell(layers, PHASES), fields=True)
    check(Cell(layers.T, PHASES).mirrored(), fields=True)


@pytest.mark.parametrize("options", [{"order": 1}, {}, {"fields": True}])
@pytest.mark.parametrize(
    "lattice", [RHOMBUS, [[1, 0.2, 0.2], [0.2, 1, 0.2], [0.2, 0.2, 1]], [[3, 4, 0], [-4, 3, 0], [0, 0, 5]]]
)
def test_oblique_and_turned_lattices(lattice, options):
    cell = Cell(ball(6, len(lattice)), PHASES, lattice=lattice)
    assert found(cell)[1] >= 4
    result = check(cell, **options)
    assert len(solved(result)) < len(result.problems) or (cell.dim == 3 and not options.get("fields"))


@pytest.mark.parametrize("outside", [fftsge.VOID, PHASES[0]])
def test_smooth_cells(outside):
    def cell(centre, stretch=1.0):
        def level(points):
            offsets = (points - centre + 0.5) % 1 - 0.5
            return 0.33 - np.hypot(offsets[..., 0], stretch * offsets[..., 1])

        return Cell.from_level_set(level, (12, 12), PHASES[1], outside, spacing=1 / 12)

    assert found(cell([0.25, 0.5])) == ((6, 6), 2)
    assert found(cell([0.25, 0.5], 1 + 1e-6)) == ((6, 6), 1)
    assert found(cell([0.26, 0.26])) == ((12, 12), 2)
    check(cell([0.25, 0.5]).tiled((2, 1)), fields=True)
    check(cell([0.26, 0.26]))


@pytest.mark.parametrize("generate", [generators.sheet_gyroid, generators.network_gyroid])
def test_screw_axes_and_glides(generate):
    labels = np.roll(generate(12).labels, (1, 2, 7), (0, 1, 2))
    assert len(solved(check(Cell(labels, PHASES), fields=True))) <= 7


def test_a_smooth_gyroid_gains_as_its_staircase():
    assert len(solved(check(generators.network_gyroid(12, smooth=True), order=1))) == 2


def test_the_estimated_error_counts_the_jumps_on_the_mirrors():
    labels = np.zeros((16, 16), int)
    labels[7:9] = labels[:, 7:9] = 1  # all the inner faces along these struts lie on mirrors
    cell = Cell(labels, {0: fftsge.VOID, 1: PHASES[1]})
    result, expected = (solve(cell, scheme="enhanced") for solve in (fftsge.homogenize, plain))
    assert result.grid_error == pytest.approx(expected.grid_error, rel=0.05)


@pytest.mark.parametrize("lattice", [np.eye(2), RHOMBUS])
def test_mapping_keeps_the_accuracy_round_very_stiff_grains(lattice):
    cell = Cell(ball(32, 2), {0: PHASES[0], 1: Isotropic(1e6, 0.3, 1)}, lattice=lattice)
    result, exact = fftsge.homogenize(cell), plain(cell)
    np.testing.assert_allclose(result.C2, exact.C2, atol=1e-4 * abs(exact.C2).max())
    weights = np.random.default_rng(0).normal(size=exact.C2.shape)
    gradient, wanted = (each.gradient(C2=weights).young for each in (result, exact))
    np.testing.assert_allclose(gradient, wanted, atol=1e-4 * abs(wanted).max())


def test_islands_and_fillers_are_reported_for_the_whole_cell():
    labels = 1 - ball(12, 2, (0, 0))
    labels[5:7, 5:7] = 1
    porous = Cell(labels, {0: fftsge.VOID, 1: PHASES[1]}).tiled((2, 3))
    filled = Cell.from_fields(young=np.tile(1 + 1e-7 - ball(12, 2), (2, 1)), poisson=0.3)
    for cell, words in ((porous, "Removed 6 loose"), (filled, "A nearly empty")):
        result, expected = fftsge.homogenize(cell), plain(cell, tol=1e-6)
        assert result.warnings[0] == expected.warnings[0] and words in result.warnings[0]
        assert result.thresholds.static == pytest.approx(expected.thresholds.static, rel=1e-4)


@pytest.mark.parametrize("fields", [False, True])
def test_a_gradient_is_that_of_one_voxel_alone(fields):
    young, random = np.tile(1.0 + 4 * ball(6, 2), (2, 1)), np.random.default_rng(0)
    weights = {name: random.normal(size=(2,) * rank) for name, rank in zip(TENSORS, (4, 5, 6, 3, 4, 2), strict=True)}

    def cell(step):
        changed = young.copy()
        changed[2, 1] += step
        return Cell.from_fields(young=changed, poisson=0.3, density=young)

    def value(step):
        result = plain(cell(step))
        return sum(np.sum(weight * getattr(result, name)) for name, weight in weights.items())

    gradient = fftsge.homogenize(cell(0), tol=1e-10, fields=fields).gradient(**weights)
    assert gradient.young[2, 1] == pytest.approx((value(1e-3) - value(-1e-3)) / 2e-3, rel=1e-5)
    assert_same(gradient, plain(cell(0)).gradient(**weights), ("young", "poisson", "density"))


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_files_hold_the_fields_of_the_whole_cell(tmp_path, is_mirrored):
    cell = Cell(ball(6, 2), PHASES).tiled((2, 1))
    cell = cell.mirrored() if is_mirrored else cell
    result = fftsge.homogenize(cell, tol=1e-10, fields=True)
    result.save(tmp_path / "result.h5")
    for copy in (fftsge.load(tmp_path / "result.h5"), pickle.loads(pickle.dumps(result))):
        assert_same(copy.fields, plain(cell, fields=True).fields, FIELDS)


def test_a_homogenizer_stays_warm_while_symmetry_comes_and_goes():
    young, solve = 1.0 + 4 * ball(12, 2), fftsge.Homogenizer(tol=1e-10)
    noise = np.random.default_rng(0).random(young.shape)
    cells = [Cell.from_fields(young=young + size * noise, poisson=0.3, density=young) for size in (0, 1e-6, 0)]
    first = solve(cells[0])
    with numba.core.event.install_recorder("numba:compiler_lock") as compiled:
        results = [solve(cell) for cell in cells[1:]]
    assert not compiled.buffer and len(solved(first)) == 6 and len(solved(results[0])) == 11
    for cell, result in zip(cells[1:], results, strict=True):
        assert_same(result, cold := plain(cell))
        assert result.iterations < 0.5 * cold.iterations


def test_the_direct_route_maps_nothing_and_agrees():
    cell = Cell(ball(6, 2), PHASES)
    direct = fftsge.homogenize(cell, tol=1e-10, route="direct")
    assert len(solved(direct)) == len(direct.problems)
    assert_same(fftsge.homogenize(cell, tol=1e-10), direct, ("C0", "C1", "B1", "beta2"))


@pytest.mark.parametrize("options", [{"order": 1}, {}, {"fields": True}])
@pytest.mark.parametrize("lattice", [np.eye(2), RHOMBUS])
def test_a_checkpoint_resumes_wherever_it_stopped(tmp_path, lattice, options):
    cell, solve = Cell(ball(6, 2), PHASES, lattice=lattice), CellProblems.solve
    expected = fftsge.homogenize(cell, **options)
    for stops in itertools.count():  # each attempt solves one more problem
        with (
            mock.patch.object(CellProblems, "solve", autospec=True) as once,
            contextlib.suppress(KeyboardInterrupt),
        ):

            def first_only(*arguments, once=once):
                if once.call_count > 1:
                    raise KeyboardInterrupt
                return solve(*arguments)

            once.side_effect = first_only
            result = fftsge.homogenize(cell, checkpoint=tmp_path, **options)
            assert stops == len(solved(expected)) - 1
            break
    assert_same(result, expected)
    assert result.problems == expected.problems and result.grid_error == pytest.approx(expected.grid_error)


def test_a_checkpoint_that_began_without_symmetry_goes_on_so(tmp_path):
    cell = Cell(ball(6, 2), PHASES)
    expected = plain(cell, checkpoint=tmp_path)
    manifest = json.loads((tmp_path / "checkpoint.json").read_text())
    (tmp_path / "checkpoint.json").write_text(json.dumps({"format": 2, "inputs": manifest["inputs"]}))
    (tmp_path / "chi2-yyy.npz").unlink()
    assert fftsge.homogenize(cell, tol=1e-10, checkpoint=tmp_path).problems == expected.problems


def test_a_checkpoint_of_format_3_resumes_on_its_own_part_only(tmp_path, monkeypatch):
    cell = Cell(ball(6, 2), PHASES)
    folder = shutil.copytree(Path(__file__).parent / "formats" / "checkpoint-3", tmp_path / "run")
    assert_same(fftsge.homogenize(cell, tol=1e-10, checkpoint=folder), plain(cell))
    monkeypatch.setattr(_plan, "_LEAST_TO_CUT", np.inf)
    with pytest.raises(fftsge.InputError, match="another part of the cell"):
        fftsge.homogenize(cell, tol=1e-10, checkpoint=folder)


def test_workers_get_only_the_problems_that_are_solved():
    distributed = pytest.importorskip("distributed")
    cell = Cell(ball(6, 2), PHASES).tiled((2, 1))
    with (
        distributed.Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client,
        mock.patch.object(CellProblems, "solve", autospec=True, side_effect=CellProblems.solve) as solve,
    ):
        result = fftsge.homogenize(cell, tol=1e-10, client=client)
    assert solve.call_count == len(solved(result)) == 6
    assert_same(result, plain(cell))
