import math
import warnings

import numpy as np
import pint
import pytest

import fftsge
from fftsge import VOID, InputError, Isotropic, ModelWarning, generators, homogenize

pytestmark = pytest.mark.filterwarnings("ignore:Two walls are welded")

SQUARE = {"nodes": [[0, 0], [1, 0], [0, 1]], "edges": [[0, 1], [0, 2]]}


@pytest.mark.parametrize("name", generators.GENERATORS)
def test_a_smooth_cell_lies_where_its_staircase_does(name):
    generate = generators.GENERATORS[name]
    options = {"fraction": 0.4} if name == "laminate" else {}
    smooth, stairs = (generate(24, smooth=is_smooth, length=3.0, **options) for is_smooth in (True, False))
    assert smooth.cut_voxels and not stairs.cut_voxels
    assert dict(smooth.phases) == dict(stairs.phases) and smooth.fractions.keys() == stairs.fractions.keys()
    np.testing.assert_array_equal(smooth.lattice, stairs.lattice)
    assert np.count_nonzero(smooth.young != stairs.young) == smooth.cut_voxels


@pytest.mark.parametrize("resolution", [31, 48])
@pytest.mark.parametrize(
    ("name", "options", "label", "share"),
    [
        ("laminate", {"fraction": 0.123}, 1, 0.123),
        ("laminate", {"fraction": 0.9, "dim": 3, "axis": 2}, 1, 0.9),
        ("inclusions", {}, 1, math.pi * 0.16),
        ("inclusions", {"radius": 0.3, "packing": "bcc"}, 1, 2 * math.pi * 0.09),
        ("inclusions", {"radius": 0.33, "packing": "fcc", "dim": 3}, 1, 16 / 3 * math.pi * 0.33**3),
        ("d4", {}, 0, 4 * (0.45 - 0.05 * math.sqrt(2)) ** 2),
        ("d6", {"hole": 0.83}, 1, 1 - 0.83**2),
        ("z3", {}, 2, math.pi * 0.24**2 / (math.sqrt(3) / 2)),
        ("random_medium", {"fraction": 0.3, "correlation": 0.15}, 1, 0.3),
        ("random_medium", {"fraction": 0.3, "correlation": 0.2, "dim": 3}, 1, 0.3),
        ("strut_lattice", {"topology": "cubic", "radius": 0.2}, 1, 3 * math.pi * 0.04 - 8 * math.sqrt(2) * 0.008),
        ("strut_lattice", SQUARE | {"radius": [0.05, 0.1]}, 0, 0.9 * 0.8),
    ],
)
def test_the_shares_are_those_of_the_true_shape(name, options, label, share, resolution):
    cell = generators.GENERATORS[name](resolution, smooth=True, **options)
    assert cell.fractions[label] == pytest.approx(share, rel=1e-3)


@pytest.mark.parametrize("name", ["inclusions", "random_medium", "d4"])
def test_one_shape_at_every_resolution(name):
    coarse, fine = (generators.GENERATORS[name](n, smooth=True, phases={0: VOID}).fill for n in (64, 128))
    np.testing.assert_allclose(coarse, fine.reshape(64, 2, 64, 2).mean(axis=(1, 3)), atol=0.04)


def test_z3_has_the_shares_of_a_fine_staircase():
    assert generators.z3(64, smooth=True).fractions == pytest.approx(generators.z3(601).fractions, abs=2e-4)


@pytest.mark.filterwarnings("ignore:The voxels are coarse")
def test_the_octet_stiffens_smoothly_with_its_radius():
    cells = [generators.strut_lattice(32, radius=radius, smooth=True) for radius in (0.04, 0.045, 0.05)]
    voigts = [homogenize(cell, order=1, tol=1e-3).voigt for cell in cells]
    first, second = np.diff(np.sqrt([voigt[0, 0] for voigt in voigts]))  # a truss is as stiff as its bars' area
    assert first > 0 and second == pytest.approx(first, rel=0.04)
    assert voigts[0][0, 0] == pytest.approx(2 * math.sqrt(2) * math.pi * 0.04**2, rel=0.25)  # pin-jointed


@pytest.mark.parametrize("smooth", [False, True])
def test_listed_struts_wrap_round_the_cell(smooth):
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    named = generators.strut_lattice(12, topology="bcc", radius=0.11, smooth=smooth)
    for shift, edges in [(0, [[0, corner] for corner in range(1, 9)]), (5, [[n, 9 - n] for n in range(1, 5)])]:
        nodes = np.vstack([[0.5] * 3, corners]) + np.array([shift, -shift, 0]) / 12
        listed = generators.strut_lattice(12, nodes=nodes, edges=edges, radius=0.11, smooth=smooth)
        np.testing.assert_allclose(listed.fill, np.roll(named.fill, (shift, -shift), (0, 1)), atol=1e-9)


def test_a_lone_strut_is_a_capsule():
    cell = generators.strut_lattice(
        32, nodes=[[0.9, 0.1, 0.2], [1.2, -0.3, 0.2]], edges=[[1, 0]], radius=0.15, smooth=True
    )
    assert cell.solid_fraction == pytest.approx(math.pi * 0.15**2 * (0.5 + 4 / 3 * 0.15), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "key", "options"),
    [
        ("inclusions", "radius", {}),
        ("random_medium", "correlation", {}),
        ("d4", "thickness", {}),
        ("d6", "hole", {}),
        ("z3", "light_radius", {}),
        ("strut_lattice", "radius", SQUARE),
        ("network_iwp", "thickness", {}),
    ],
)
def test_a_size_may_have_a_unit_if_the_length_has_one(name, key, options):
    def make(size, length):
        return generators.GENERATORS[name](10, length=length, **{key: size}, **options).fingerprint()

    units, bare = pint.get_application_registry(), make(0.2, 0.005)
    assert make("1 mm", "5 mm") == make(1000 * units.um, 0.5 * units.cm) == make(0.2, "5 mm") == bare
    with pytest.raises(InputError, match=rf"{key} has a unit \(1 mm\), but the cell's length \(5\) has none"):
        make("1 mm", 5)
    with pytest.raises(InputError, match=f"{key} must be between .* in a cell of 5 mm, not 7 mm"):
        make("7 mm", "5 mm")


def test_the_papers_cells_are_a_millimetre_long():
    assert generators.d4(20, thickness="0.1 mm").fingerprint() == generators.d4(20).fingerprint()


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("name", "options"), [("strut_lattice", {"radius": 0.4}), ("inclusions", {"radius": 0.68})])
def test_a_cell_of_nearly_one_phase_is_warned_of(name, options, smooth):
    with pytest.warns(ModelWarning, match="Label 1 takes all.*share of the cell length: radius .* mm") as caught:
        cell = generators.GENERATORS[name](16, length="5 mm", smooth=smooth, **options)
    assert str(caught[0].message) in homogenize(cell, order=1).warnings


def test_a_dilute_cell_is_not():
    with warnings.catch_warnings(action="error"):
        generators.inclusions(16, dim=3, radius=0.06, smooth=True)
        generators.laminate(200, fraction=0.995)


def test_a_strut_too_thin_to_draw_is_warned_of():
    with pytest.warns(ModelWarning, match="0.25 of a voxel.*resolution to 20 or more"):
        generators.strut_lattice(10, radius=0.025, smooth=True)


def test_a_job_draws_its_cell_once_with_its_own_phases(tmp_path, monkeypatch):
    expected = generators.inclusions(12, smooth=True, phases={0: Isotropic(5, 0.1), 1: VOID})
    drawn, draw = [], fftsge.cell._cell.draw
    monkeypatch.setattr(fftsge.cell._cell, "draw", lambda *given: drawn.append(given[-1]) or draw(*given))
    (tmp_path / "job.toml").write_text("""
        generator = { name = "inclusions", resolution = 12, smooth = true }
        phases = { 0 = { young = 5, poisson = 0.1 }, 1 = "void" }
    """)
    assert fftsge.read_job(tmp_path / "job.toml").cell().fingerprint() == expected.fingerprint()
    assert drawn == [[True, False]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"smooth": "false"}, "smooth must be True or False"),
        ({"radius": 1, "length": "5 mm"}, "radius 1 is 5 mm"),
        ({"radius": 4e-4, "length": "5 mm", "topology": "kelvin"}, "every voxel is void.*radius 0.0004 is 2 um"),
        ({"radius": [0.1, 0.2]}, "radius must be one number"),
        ({"nodes": SQUARE["nodes"]}, "edges is missing"),
        (SQUARE | {"topology": "kelvin"}, "got both"),
        (SQUARE | {"radius": [0.1] * 3}, "each of the 2 edges; got 3"),
        (SQUARE | {"nodes": [[0, 0], [1, 0, 0], [0, 1]]}, "nodes must be rows of 2 or 3"),
        (SQUARE | {"nodes": [[0, 0], [1, math.nan], [0, 1]]}, "finite"),
        (SQUARE | {"nodes": [[0, 0], [5, 0], [0, 5]]}, "node 1 is .*Divide by the cell length"),
        (SQUARE | {"edges": []}, "edges must be rows of two"),
        (SQUARE | {"edges": [[1, 2], [1, 3]]}, "edge 1 has 3. Count the nodes from 0"),
        (SQUARE | {"edges": [[0, -1]]}, "edge 0 has -1"),
        (SQUARE | {"edges": [[0, 1.5]]}, "edge 0 has 1.5"),
        (SQUARE | {"edges": [[0, 1], [2, 2]]}, "Edge 1 has no length"),
    ],
)
def test_bad_struts_are_named(options, message):
    with pytest.raises(InputError, match=message):
        generators.strut_lattice(8, **options)
