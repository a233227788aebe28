import math

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fftsge import InputError
from fftsge.units import SI_UNITS, parse_number, parse_quantity, to_si
from fftsge.units._sizes import COMMON_UNITS
from fftsge.units._words import _names

INCH, POUND, GRAVITY = 0.0254, 0.45359237, 9.80665  # exact by definition
PSI = POUND * GRAVITY / INCH**2
SIZES = {
    "length": {
        1e-6: "\xb5m|\u03bcm|UM|micron|Microns|micrometres|\xb5",
        1e-10: "\xc5|\u212b|angstrom|\xc5ngstr\xf6m",
        1e-3: "MM|Mm|millimeter",
        1e-12: "pm",
        INCH: "in|inch|inches",
        INCH / 1000: "thou",
        12 * INCH: "ft|feet",
    },
    "stress": {
        1e9: "GPA|gpa|KN/mm2|kN mm^-2|GN/m^2|gigapascals|nN/nm^2|kN per square millimetre",
        1e6: "Mpa|mpa|N/mm\xb2|N/mm**2|N\xb7mm\u207b\xb2|Nmm-2|MN/m2|N/(mm*mm)|t/(mm s^2)|mJ/mm^3|N mm^(-2)",
        1e11: "Mbar",
        1e8: "kbar",
        1e7: "daN/mm2|kN/cm2",
        1e3: "mN/mm^2|KPa",
        0.1: "dyn/cm^2|dynes/cm2|g/cm/s^2",
        1e6 * GRAVITY: "kgf/mm2|kp/mm2",
        1.602176634e11: "eV/\xc5^3",
        PSI: "psi|PSI|lbf/in^2",
        1e3 * PSI: "ksi|kpsi|kip/in2",
        1e6 * PSI: "Msi|msi|Mpsi",
    },
    "density": {
        1e12: "ton/mm^3|t/mm3|tonne/mm^3|Mg/mm^3|T/MM3|tons/mm\xb3|Ton mm-3|N*s^2/mm^4|N-s^2/mm^4|N s2/mm4",
        1e3: "gm/cc|g cm^-3|gcm-3|g/mL|kg/L|kg/dm3|Mg/m^3|t/m3|ton/m3|mg/mm^3|pg/um^3|grams per cubic centimeter",
        1: "kg.m-3|kg\xb7m\u207b\xb3|kg m\u22123|kgm^-3|KG/M3|mg/cc|MG/CM^3|kg / m ^ 3|kg m^{-3}",
        POUND / INCH**3: "lb/in^3|lbm/in3",
        PSI / INCH**2: "lbf*s^2/in^4|lbf-s^2/in^4|lbf/in^4*s^2|slinch/in^3",
        POUND * GRAVITY / (12 * INCH) ** 4: "slug/ft^3",
    },
    "time": {1e-6: "\xb5s|usec|microseconds", 1e-12: "ps", 60: "min"},
    "frequency": {
        1: "1/s|/s|s^-1|s-1|s\u207b\xb9|1 / sec|cps|cycles/s|hertz",
        1e6: "mhz|MHZ|1/us",
        1 / math.tau: "rad/s|rad s^-1|radians per second",
        1e3 / math.tau: "krad/s|rad/ms",
        1 / 60: "rpm|RPM|rev/min",
    },
}


@pytest.mark.parametrize(("dimension", "size"), [(name, size) for name, sizes in SIZES.items() for size in sizes])
def test_the_units_of_the_field(dimension, size):
    for unit in SIZES[dimension][size].split("|"):
        assert parse_quantity(f"2 {unit}", dimension).value == pytest.approx(2 * size, rel=1e-12, abs=0), unit


def test_pint_knows_every_word_and_agrees_on_the_everyday_units():
    registry = pint.UnitRegistry()
    assert all(name in registry for name in _names().values())
    for dimension, units in COMMON_UNITS.items():
        for unit, size in units.items():
            assert registry(unit).m_as(SI_UNITS[dimension]) == pytest.approx(size, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("dimension", "units", "message"),
    [
        ("length", "px|Pixels|voxel", "no size of its own"),
        ("length", "mil|mils", "mm or thou"),
        ("length", "pt|pica|au|ly|hand|rod|nmi|dot|rad*m|cycle mm|pi*mm|percent*m|m^0|mm/", "such as m, cm, mm"),
        ("length", "m**9**9**9|m^99999999|(m)**(9**9)|m*1e400", "not a known unit"),
        ("length", "m/m*" * 5000 + "m", "too long"),
        ("stress", "mPa|mPa*m/m", "billion"),
        ("stress", "MBAR|mn/m2", "Write one of these"),
        ("stress", "kg/cm^2|lb/in2|t/m2", "kgf"),
        ("stress", "Pa s|N/m|GP|Gy", "such as Pa"),
        ("density", "ton/ft^3|TON/IN3", "short, long or metric"),
        ("density", "Mg/cm^3|mg/m3|MG/MM3", "billion"),
        ("density", "kN/m^3|gr/cm^3|mgHA/cm^3|ct/cc", "such as kg/m"),
        ("frequency", "mHz", "MHz"),
        ("frequency", "Bq|baud|deg/s|rad^2/s|s/rad|rad Hz rpm s", "such as Hz"),
    ],
    ids=lambda value: value[:12],
)
def test_other_units_are_refused_with_a_hint(dimension, units, message):
    for unit in units.split("|"):
        with pytest.raises(InputError, match=message):
            to_si(unit, dimension)


def test_a_unit_cannot_make_a_value_infinite():
    with pytest.raises(InputError, match="finite"):
        parse_quantity("1e308 GPa", "stress")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_decimal_comma_is_read_or_named(number):
    try:
        assert parse_number(repr(number).replace(".", ",")) == number
    except InputError as error:
        assert "decimal comma" in str(error)


PIECES = st.sampled_from([*_names(), *["/", "*", " ", "^", "**", "-", "(", ")", ".", ",", "e", *"123490"] * 40])


@settings(max_examples=300)
@given(st.lists(PIECES | st.characters(), max_size=8).map("".join), st.sampled_from(list(SI_UNITS)))
def test_any_text_is_a_finite_quantity_or_an_input_error(text, dimension):
    for typed in (text, f"1 {text}"):
        try:
            assert np.isfinite(parse_quantity(typed, dimension).value)
        except InputError as error:
            assert str(error).endswith(".")
