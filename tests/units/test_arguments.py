"""Python takes the quantities that job files take, and pint's."""

import dataclasses

import numpy as np
import pint
import pytest

import fftsge
from fftsge import Anisotropic, Cell, InputError, Isotropic
from fftsge.units import in_si

U = pint.UnitRegistry()
ALUMINIUM = Isotropic(70e9, 0.33, 2700)


@pytest.mark.parametrize(
    ("young", "density"),
    [("70 GPa", "2.7 g/cm^3"), ("70000 n/mm2", "2,7 g/cc"), (70 * U.GPa, 2.7 * U("g/cm^3")), ("70e9", 2700)],
)
def test_isotropic(young, density):
    found = Isotropic(young=young, poisson=0.33, density=density)
    assert dataclasses.astuple(found) == pytest.approx(dataclasses.astuple(ALUMINIUM))
    assert type(found.young) is float and dataclasses.replace(found, young="1 kPa").young == 1000


def test_matrices_and_fields():
    in_gpa = ALUMINIUM.voigt / 1e9
    for voigt in (in_gpa * U.GPa, [[f"{entry} GPa" if entry else 0 for entry in row] for row in in_gpa]):
        np.testing.assert_allclose(Anisotropic(voigt, "2.7 g/cc").voigt, ALUMINIUM.voigt)
    cell = Cell.from_fields(young=np.full((2, 3), 70) * U.GPa, poisson=0.33, density="2.7 g/cc", spacing="1 mm")
    assert (cell.young[0, 0], cell.density[1, 2], cell.length) == pytest.approx((70e9, 2700, 2e-3))


@pytest.mark.parametrize(
    "geometry",
    [
        {"spacing": "1,2 um"},
        {"spacing": ["1 um", 0.002 * U.mm]},
        {"spacing": np.array([1, 2]) * U.micrometer},
        {"lattice": [["2 um", 0], [0, "4e-3 mm"]]},
        {"lattice": np.diag([2, 4]) * U.micrometer},
    ],
)
def test_spacings(geometry):
    assert Cell(np.ones((2, 2), int), {1: ALUMINIUM}, **geometry).spacing == pytest.approx((1e-6, 2e-6))


def test_the_ton_of_an_input_deck_is_metric():
    assert Isotropic("210e3 MPa", 0.3, "7.85e-9ton/mm^3").density == pytest.approx(7850)


@pytest.mark.parametrize("given", ["1e6 rad/s", "159154.943/s", U("1e6 rad/s"), U("9549296.6 rpm"), U("159.15494 kHz")])
def test_a_frequency_is_in_cycles(given):
    assert in_si(given, "frequency", "frequency")[0] == pytest.approx(159154.943)


def test_generators_and_images():
    assert fftsge.generators.d6(15, length="5 mm").length == pytest.approx(5e-3)
    image = fftsge.Image(np.ones((2, 2))).with_spacing("19.5 um")
    assert image.unit == "m" and image.spacing == pytest.approx((19.5e-6, 19.5e-6))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Isotropic("70 mm", 0.3), "young.*unit of length"),
        (lambda: Isotropic(70 * U.mm, 0.3), "young.*stress.*millimeter"),
        (lambda: Isotropic(1, 0.3, U("7.85e-9 ton/mm^3")), "density.*tonne"),
        (lambda: Cell([[1]], {1: ALUMINIUM}, U("1 px")), "spacing.*screen"),
        (lambda: Cell([[1]], {1: ALUMINIUM}, "1px"), "spacing.*no size of its own"),
        (lambda: Isotropic("stiff", 0.3), "young"),
        (lambda: Isotropic("70 GPa", "0.3 GPa"), "poisson"),
        (lambda: Isotropic("-1 GPa", 0.3), "above 0"),
        (lambda: Cell([[1]], {1: ALUMINIUM}, ["1 mm", 2]), "every length or on none"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
