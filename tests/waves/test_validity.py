import numpy as np
import pytest
from assembled import Assembled, case_cell

from fftsge import Cell, InputError, Isotropic, generators, homogenize
from fftsge.waves import dispersion_errors, validity_range


@pytest.fixture(scope="module")
def result():
    return homogenize(case_cell(2), tol=1e-10)


def dense_errors(model, cell, k):
    return abs(model.frequencies(k) / Assembled.from_cell(cell).bloch_frequencies(k, cell.dim) - 1)


def test_errors_are_those_against_dense_bands(result):
    errors = dispersion_errors(result.model(), result.cell, [0.5, 1.0, 1.5], directions=[[3, 4], [0, 1]])
    assert errors.shape == (2, 3, 2)
    k = np.array([0.6, 0.8]) / result.length
    np.testing.assert_allclose(errors[0, 1], dense_errors(result.model(), result.cell, k), rtol=1e-6)


@pytest.mark.parametrize("error", [1e-6, 1e-2])
@pytest.mark.parametrize("kind", ["leading", "dynamic"])
def test_the_error_is_first_reached_at_the_limit(result, kind, error):
    model = result.model(kind=kind)
    found = validity_range(model, result.cell, error, directions=[[1, 0], [1, 2]])
    for ray, limit in zip(found.directions, found.limits / result.length, strict=True):
        worst = [dense_errors(model, result.cell, share * limit * ray).max() for share in (0.3, 0.7, 0.99, 1.01)]
        assert max(worst[:3]) < error < worst[3]
    assert found.kl == found.limits.min()
    assert f"k l = {found.kl:.3g}" in repr(found)


def test_a_model_that_loses_its_branches_is_not_valid_there():
    cell = generators.d6(15)
    model = homogenize(cell).model(theta=-0.5)
    found = validity_range(model, cell, 0.99, directions=[np.sqrt(3), 1])
    inside, outside = (
        model.frequencies(share * found.kl / cell.length * found.directions[0]) for share in (0.99, 1.01)
    )
    assert np.isfinite(inside).all() and np.isnan(outside).any()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_uniform_cell_holds_until_the_folded_shear_band_passes_under_the_pressure_band(dim):
    cell = Cell(np.ones((32, 1, 1)[:dim], int), {1: Isotropic(young=1, poisson=0, density=1)})
    model, along_x = homogenize(cell).model(), np.eye(dim)[0]
    crossing = 2 * np.pi * 1.01 / (np.sqrt(2) + 1.01)
    assert validity_range(model, cell, directions=along_x).kl == pytest.approx(crossing, rel=2e-3)
    lenient = validity_range(model, cell, 0.5, directions=along_x)
    assert lenient.at_zone_edge.all() and lenient.kl == pytest.approx(np.pi)


def test_bad_input(result):
    model, cell = result.model(), result.cell
    for call, message in [
        (lambda: validity_range(result, cell), r"result\.model\(\)"),
        (lambda: validity_range(model, case_cell(3)), "2D model"),
        (lambda: validity_range(model, cell, 5), "0.01 for 1 %"),
        (lambda: validity_range(model, cell, directions=[0, 0]), "nonzero"),
        (lambda: validity_range(model, generators.laminate(4)), "made from"),
        (lambda: validity_range(result.model(kind="static"), cell), "static"),
        (lambda: dispersion_errors(model, cell, [0, 1]), "positive"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
