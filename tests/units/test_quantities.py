import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import InputError
from fftsge.units._quantities import COMMON_UNITS, _ask_pint, parse_number, parse_quantity


def test_the_everyday_units_agree_with_pint():
    for dimension, units in COMMON_UNITS.items():
        for unit, size in units.items():
            assert _ask_pint(unit, dimension) == pytest.approx(size, rel=1e-12, abs=0)
    assert parse_quantity("30000 ksi", "stress").value == pytest.approx(206.84e9, rel=1e-4)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_decimal_comma_is_read_or_named(number):
    try:
        assert parse_number(repr(number).replace(".", ",")) == number
    except InputError as error:
        assert "decimal comma" in str(error)


@given(st.text("0123456789.,eE+- GPamµ/^*()", max_size=12))
def test_any_text_is_a_finite_quantity_or_an_input_error(text):
    try:
        assert np.isfinite(parse_quantity(text, "stress").value)
    except InputError as error:
        assert str(error).endswith(".")
