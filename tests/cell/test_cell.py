"""Materials and cells."""

import numpy as np
import pytest
from assembled import full_tensor, isotropic

from fftsge import VOID, Anisotropic, Cell, InputError, Isotropic

STEEL = Isotropic(200, 0.3, 8)
LABELS = np.array([[1, 0, 1], [7, 1, 1]])
PHASES = {0: VOID, 1: STEEL, 7: Isotropic(50, 0.2, 2), 9: Isotropic(1, 0)}


def test_a_cell_of_labels():
    labels = LABELS.copy()
    cell = Cell(labels, PHASES, spacing=(2, 0.5))
    labels[...] = 0
    assert (cell.shape, cell.length, cell.spacing, cell.plane) == ((2, 3), 4, (2, 0.5), "strain")
    assert cell.fractions == pytest.approx({0: 1 / 6, 1: 4 / 6, 7: 1 / 6})
    assert cell.density.tolist() == [[8, 0, 8], [2, 8, 8]]
    np.testing.assert_allclose(full_tensor(cell.stiffness)[1, 0], isotropic(50, 0.2, 2))


@pytest.mark.parametrize(
    "labels", [LABELS - 5, LABELS * 10**10, LABELS.astype(float), LABELS.astype(">u2"), LABELS > 0]
)
def test_any_type_of_label(labels):
    cell = Cell(labels, {int(value): VOID if value == labels[0, 1] else STEEL for value in labels.flat})
    np.testing.assert_array_equal(cell.labels, labels)
    np.testing.assert_array_equal(cell.solid, LABELS > 0)


def test_plane_stress_has_its_closed_form():
    expected = 200 / (1 - 0.09) * np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]])
    for material in (STEEL, Anisotropic(STEEL.voigt)):
        np.testing.assert_allclose(Cell([[1]], {1: material}, plane="stress").stiffness[0, 0], expected)


def test_mirroring_and_tiling():
    cell = Cell(LABELS, PHASES)
    np.testing.assert_array_equal(cell.mirrored().labels, np.pad(LABELS, [(0, 2), (0, 3)], "symmetric"))
    np.testing.assert_array_equal(cell.mirrored().mirrored().labels, cell.mirrored().tiled(2).labels)
    assert cell.mirrored().spacing == cell.tiled((1, 3)).spacing == (1, 1)


def test_fingerprints_tell_cells_apart():
    others = [Cell(LABELS[::-1], PHASES), Cell(LABELS, PHASES, 2), Cell(LABELS, PHASES | {7: STEEL})]
    others += [Cell(LABELS, PHASES, plane="stress"), Cell(LABELS, PHASES, 0.5).mirrored(), Cell(LABELS, PHASES)]
    prints = [cell.fingerprint() for cell in others]
    assert len(set(prints)) == len(prints) and prints[-1] == Cell(np.asfortranarray(LABELS), PHASES).fingerprint()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Cell(LABELS, {1: STEEL}), "No phase for label 0, 7. The labels found are 0, 1, 7"),
        (lambda: Cell(np.arange(400).reshape(20, 20), {1: STEEL}), "grey image"),
        (lambda: Cell(LABELS * 0, PHASES), "every voxel is void"),
        (lambda: Cell(LABELS + 0.5, PHASES), "integer or boolean"),
        (lambda: Cell(LABELS * np.nan, PHASES), "NaN"),
        (lambda: Cell([1, 1], PHASES), "2D or 3D"),
        (lambda: Cell(LABELS, PHASES | {7: Isotropic(1, 0.3)}), "phase 7 has none"),
        (lambda: Cell(LABELS, PHASES, spacing=(1, 2, 3)), "one per axis"),
        (lambda: Cell(LABELS, PHASES, lattice=[[1, 2], [2, 4]]), "no volume"),
        (lambda: Cell(LABELS[None], PHASES, plane="stress"), "2D image"),
        (lambda: Cell(LABELS[None], PHASES | {1: Anisotropic(np.eye(3), 1)}), "6 x 6"),
        (lambda: Isotropic(-1, 0.3), "positive definite"),
        (lambda: Isotropic(1, 0.5), "0.499"),
        (lambda: Isotropic(1, 0.3, float("nan")), "NaN"),
        (lambda: Anisotropic([[1, 2, 0], [2, 1, 0], [0, 0, 1]]), "positive definite"),
        (lambda: Anisotropic(np.triu(np.ones((6, 6)))), "symmetric"),
        (lambda: Cell.from_fields(young=[[1, -2]], poisson=0.3), r"-2 at index \(0, 1\)"),
        (lambda: Cell.from_fields(young=[[1, np.inf]], poisson=0.3), "finite"),
        (lambda: Cell.from_fields(young=[[1, 2]], poisson=[[0.3]]), "one shape"),
        (lambda: Cell.from_fields(young=[[1, 2]]), "young and poisson"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()
