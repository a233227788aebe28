import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fftsge import InputError
from fftsge.units._quantities import COMMON_UNITS, _ask_pint, parse_number, parse_quantity

JOB = """format = 1
[image]
path = "new/table.npy"  # µ
spacing = "0.5 mm"
mirror = false
[phases]
1 = { young = "10 GPa", poisson = 0.0 }
2 = { young = "2.0 GPa", poisson = 0.0 }
[solver]
scheme = "fe"
order = 1
"""


@pytest.fixture
def job(layers):
    Path("jobs/new").mkdir(parents=True)
    shutil.move("layers.npy", "jobs/new/table.npy")
    return Path("jobs/job.toml")


@pytest.mark.parametrize(
    "content",
    [
        *(JOB.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(JOB.replace("\n", end).encode() for end in ("\r\n", "\r")),
        JOB.upper().encode(),
        JOB.title().replace("Mm", "mm").encode(),
        JOB.replace("/", "\\").encode(),
        JOB.replace("/", "\\\\").encode(),
        JOB.replace("0.5 mm", "0,5 mm").replace("2.0 GPa", "2,0 GPa").encode(),
        JOB.replace(" ", "\xa0").encode(),
        JOB.replace("format = 1\n", "").encode(),
    ],
    ids=lambda content: str(len(content)),
)
def test_every_spelling_gives_the_same_result(run, job, content):
    job.write_bytes(content)
    result = run.homogenize(job)
    assert (result["voigt"][0][0], result["length"]) == pytest.approx((2.5e9, 4e-3))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("spacing", "spaceing", ["job.toml, image", "Did you mean spacing?"]),
        ("[solver]", "[solvr]", ["Did you mean solver?"]),
        ("mirror = false", "tol = 1e-3", ["belongs in [solver]"]),
        ("poisson = 0.0", "poisson = 0,3", ["line 7", "decimal comma"]),
        ('"0.5 mm"', "[0,5, 1,5]", ["decimal comma"]),
        ('"0.5 mm"', "0.5 mm", ["line 4", "quotes"]),
        ('"fe"', "\u201cfe\u201d", ["curly"]),
        ("order = 1", "order = 1\nOrder = 2", ["one key"]),
        ("order = 1", "order = 1\norder = 2", ["once"]),
        ("order = 1", "order = true", ["solver.order"]),
        ("format = 1", "format = 2\nnew_key = 1", ["format 2", "Upgrade"]),
        ("format = 1", 'generator = "d4"', ["image and generator"]),
        ("new/", "D:\\scans\\", ["Windows path", "backslash"]),
        ("table.npy", "absent.npy", ["absent.npy"]),
    ],
)
def test_mistakes_are_named(run, job, old, new, words):
    job.write_text(JOB.replace(old, new), encoding="utf-8")
    run.refuses(f"homogenize {job}", *words)


def test_accents_match_however_they_are_stored(run, job):
    Path("jobs/new/table.npy").rename("jobs/new/r\xe9sine.npy")
    job.write_text(JOB.replace("table", "re\u0301sine"), encoding="utf-8")
    assert run.homogenize(job)["metadata"]["source"] == "r\xe9sine.npy"


def test_a_code_page_is_not_guessed(run, job):
    job.write_bytes(JOB.encode("cp1252"))
    run.refuses(f"homogenize {job}", "line 3", "UTF-8")


def test_paths_in_a_job_follow_the_job_and_flags_the_shell(run, job):
    job.write_text(JOB + '[output]\njson = "a.json"\n', encoding="utf-8")
    run(f"homogenize {job} -o b.h5")
    assert Path("jobs/a.json").exists() and Path("b.h5").exists()


def test_format_1_is_still_read(run):
    shutil.copy(Path(__file__).parent / "formats" / "job-1.toml", "job.toml")
    Path("layers.raw").write_bytes(bytes([0, 5, 99, 200, 200, 7] * 4))
    for command in ("homogenize", "dispersion", "simulate", "sweep"):
        run(f"{command} job.toml")
    result = json.loads(Path("layers.json").read_text())
    assert (result["voigt"][1][1], result["rho0"], result["length"]) == pytest.approx((36.5e9, 1950, 8e-6))
    with open("sweep.csv") as file:
        assert [float(row["C22"]) for row in csv.DictReader(file)] == pytest.approx([6.5e9, 51.5e9, 501.5e9])
    assert Path("bands/bands.csv").exists() and Path("pulse/traces.csv").exists()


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
