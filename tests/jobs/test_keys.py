"""What the keys of a job mean, and which of them have no effect."""

import itertools

import numpy as np
import pytest

import fftsge
from fftsge import ModelWarning, generators

CONSTANTS = {
    "young": '"2.5 GPa"',
    "poisson": "0.25",
    "bulk": '"1666.666666667 MPa"',
    "shear": '"1 GPa"',
    "lame": '"1 GPa"',
}
IMAGE = 'image = { path = "a.npy", spacing = "1 mm" }\n'
SOLID = '{ young = "1 GPa", poisson = 0 }'


@pytest.fixture
def job(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((2, 2), np.uint8))

    def read(text):
        (tmp_path / "job.toml").write_text(text)
        return fftsge.read_job(tmp_path / "job.toml")

    return read


@pytest.mark.parametrize("pair", list(itertools.combinations(CONSTANTS, 2)), ids="-".join)
def test_any_two_constants_make_a_phase(job, pair):
    result = job(IMAGE + "".join(f"phases.1.{key} = {CONSTANTS[key]}\n" for key in pair)).homogenize(order=1)
    assert result.voigt == pytest.approx(1e9 * np.array([[3, 1, 0], [1, 3, 0], [0, 0, 1]]), abs=10)
    assert result.metadata["units"]["stress"] == "Pa"


@pytest.mark.parametrize(
    ("phase", "message"),
    [("bulk = 1", "any two"), ("bulk = 1, shear = 1, young = 1", "any two"), ('bulk = "1 GPa", shear = 1', "has not")],
)
def test_constants_that_make_no_phase(job, phase, message):
    with pytest.raises(fftsge.InputError, match=message):
        job(f"{IMAGE}phases.1 = {{ {phase} }}").cell()


@pytest.mark.parametrize(
    ("name", "key"), [("laminate", "fraction"), ("inclusions", "radius"), ("d4", "hole"), ("d4", "thickness")]
)
def test_a_share_may_be_a_percentage(job, name, key):
    cell = job(f'generator = {{ name = "{name}", resolution = 20, {key} = "30 %" }}').cell()
    assert cell.fingerprint() == generators.GENERATORS[name](20, **{key: 0.3}).fingerprint()


@pytest.mark.parametrize(
    ("name", "key", "typed", "meant"),
    [
        ("strut_lattice", "topology", "bcc", "body-centred"),
        ("strut_lattice", "topology", "Body Centered", "body-centred"),
        ("strut_lattice", "topology", "sc", "cubic"),
        ("inclusions", "packing", "FCC", "face-centred"),
        ("inclusions", "packing", "sc", "simple"),
    ],
)
def test_other_names_of_a_lattice(job, name, key, typed, meant):
    make = generators.GENERATORS[name]
    cell = job(f'generator = {{ name = "{name}", resolution = 12, {key} = "{typed}" }}').cell()
    assert cell.fingerprint() == make(12, **{key: typed}).fingerprint() == make(12, **{key: meant}).fingerprint()


def test_fcc_names_none_of_our_strut_lattices():
    with pytest.raises(fftsge.InputError, match="octet"):
        generators.strut_lattice(8, topology="fcc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{IMAGE}phases = {{ 1 = {SOLID}, 128 = "void" }}', "phase 128 has no effect"),
        (f'{IMAGE}phases = {{ 0-9 = {SOLID}, 10-max = "void" }}', "phase 10-max has no effect"),
        (f'{IMAGE}grey = {{ young = "1 GPa", poisson = 0 }}\nphases.5-9 = "void"', "phase 5-9 has no effect"),
        ('generator = { name = "inclusions", resolution = 4, radius = 0.01 }\nphases.1 = "void"', "phase 1 has no"),
        *(
            (
                f'image = {{ path = "a.npy", spacing = "1 mm", {key} = "{value}" }}\nphases.1 = {SOLID}',
                f"{key} .* no effect",
            )
            for key, value in {"downsample_method": "mean", "dtype": "uint16", "offset": 8, "dataset": "a"}.items()
        ),
    ],
)
def test_a_key_with_no_effect_is_warned_of_and_noted(job, text, message):
    with pytest.warns(ModelWarning, match=message) as caught:
        result = job(text).homogenize(order=1)
    assert [str(warning.message) for warning in caught] == [
        note for note in result.metadata["notes"] if "effect" in note
    ]
