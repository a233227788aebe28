"""Job files as editors save them and people type them."""

from pathlib import Path

import numpy as np
import pytest

from fftsge import InputError, read_job
from fftsge.jobs import near_words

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
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jobs/new").mkdir(parents=True)
    np.save("jobs/new/table.npy", np.repeat([[1], [2], [2], [2]], 6, axis=1).repeat(2, axis=0).astype(np.uint8))
    return Path("jobs/job.toml")


def assert_refused(job, *words):
    with pytest.raises(InputError) as refusal:
        read_job(job).homogenize()
    for word in words:
        assert word in str(refusal.value)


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
def test_every_spelling_gives_the_same_result(job, content):
    job.write_bytes(content)
    result = read_job(job).homogenize()
    assert (result.voigt[0, 0], result.length) == pytest.approx((2.5e9, 4e-3))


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
def test_mistakes_are_named(job, old, new, words):
    job.write_text(JOB.replace(old, new), encoding="utf-8")
    assert_refused(job, *words)


def test_accents_match_however_they_are_stored(job):
    Path("jobs/new/table.npy").rename("jobs/new/r\xe9sine.npy")
    job.write_text(JOB.replace("table", "re\u0301sine"), encoding="utf-8")
    assert read_job(job).homogenize().metadata["source"] == "r\xe9sine.npy"


def test_a_code_page_is_not_guessed(job):
    job.write_bytes(JOB.encode("cp1252"))
    assert_refused(job, "line 3", "UTF-8")


@pytest.mark.parametrize(
    ("word", "known", "near"),
    [
        ("bulk", "name void young unit", ""),
        ("thickness", "name resolution fraction length", ""),
        ("schwarz_p", "sheet_gyroid strut_lattice z3", ""),
        ("lame", "name radius", ""),
        ("shear", "shape spacing", ""),
        ("nmae", "name radius", "name"),
        ("oisson", "young poisson", "poisson"),
        ("tolerance", "order tol", "tol"),
        ("Ex", "C11 E_x E_y", "E_x"),
        ("gyroid", "laminate network_gyroid sheet_gyroid", "network_gyroid sheet_gyroid"),
    ],
)
def test_only_near_words_are_hinted_at(word, known, near):
    assert near_words(word, known.split()) == near.split()
