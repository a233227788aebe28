import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import InputError, Isotropic


@given(st.floats(1e-3, 1e12), st.floats(-0.95, 0.495).filter(lambda poisson: abs(poisson) > 1e-3))
def test_any_two_constants_give_the_same_material(young, poisson):
    shear, bulk = young / 2 / (1 + poisson), young / 3 / (1 - 2 * poisson)
    constants = {"young": young, "poisson": poisson, "shear": shear, "bulk": bulk, "lame": bulk - 2 * shear / 3}
    for pair in itertools.combinations(constants.items(), 2):
        found = Isotropic(**dict(pair))
        assert (found.young, found.poisson) == pytest.approx((young, poisson), rel=1e-9), pair


def test_quartz_with_units():
    assert Isotropic(bulk="37 GPa", shear="44 GPa").young == pytest.approx(9 * 37 * 44 / (3 * 37 + 44) * 1e9)


@pytest.mark.parametrize(
    ("constants", "message"),
    [
        ({"young": 1}, "two of"),
        ({"young": 1, "poisson": 0.3, "bulk": 1}, "two of"),
        ({"lame": 0, "poisson": 0}, "another pair"),
        ({"young": 4, "shear": 1}, "Poisson"),
        ({"bulk": -1, "shear": 0.1}, "positive definite"),
    ],
)
def test_constants_that_make_no_material(constants, message):
    with pytest.raises(InputError, match=message):
        Isotropic(**constants)
