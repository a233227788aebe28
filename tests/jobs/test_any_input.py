"""Whatever a job file or a flag holds gives a job or a short InputError, in bounded time and memory."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fftsge import InputError, read_job
from fftsge.cli._request import make_request
from fftsge.jobs import SECTIONS

JOBS = [
    {
        "format": 1,
        "image": {"path": "a.npy", "spacing": ["1 mm", "2 mm"], "crop": "0:2,:", "threshold": "otsu"},
        "phases": {"0": "void", "1-max": {"young": "1 GPa", "poisson": 0.3}, "-1": {"voigt": [[1]], "unit": "GPa"}},
        "sweep": {"grid": {"grey.a": {"from": 1, "to": 4, "count": 2, "log": True}}, "points": [{"grey.b": 1}]},
    },
    {"generator": {"name": "inclusions", "resolution": 4, "radius": "30%", "length": "1 mm", "packing": "bcc"}},
    {"image": {"path": "a"}, "grey": {"young": {"scale": 1, "exponent": 2}, "poisson": {"table": [[0, 0], [9, 0.3]]}}},
]
SECTION_KEYS = [(name, key) for name, section in SECTIONS.items() for key in section.known_keys()]
PIECES = [
    *"0123456789,;:.=-+%/\\~ x[]e",
    "1e308",
    "nan",
    "inf",
    "mm",
    "GPa",
    "rad/s",
    "void",
    "max",
    "young=",
    "table=",
]
TEXT = st.lists(st.sampled_from(PIECES) | st.characters(codec="utf-8"), max_size=6).map("".join)
KEYS = st.sampled_from(["from", "to", "count", "name", "value", "young", "1", "image"]) | TEXT
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
GENERATOR = 'generator = "d4"\n'
GRID = GENERATOR + "[sweep.grid]\ngenerator.hole = { from = 0.1, to = 0.9, count = 100000 }\n"


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def file_of(job):
    return "".join(f"{key} = {toml(value)}\n" for key, value in job.items()).encode()


def places(table):
    for key, value in table.items():
        yield (key,)
        yield from ((key, *inner) for inner in (places(value) if isinstance(value, dict) else ()))


def changed(table, keys, value):
    return table | {keys[0]: changed(table.get(keys[0], {}), keys[1:], value) if keys[1:] else value}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs") / "job.toml"


def read_or_refuse(path, content):
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        return read_job(path)


def test_the_jobs_to_spoil_are_sound(path):
    assert all(read_or_refuse(path, file_of(job)) for job in JOBS)


@settings(max_examples=300)
@given(st.sampled_from(JOBS), st.data())
def test_any_bytes_anywhere(path, job, data):
    content = file_of(job)
    start, stop = sorted(data.draw(st.integers(0, len(content))) for _ in range(2))
    marks = st.text("\"'\\#[]{}=.,\n\r\0\ufeff 0a").map(str.encode)
    read_or_refuse(path, content[:start] + data.draw(st.binary() | marks) + content[stop:])


@settings(max_examples=500)
@given(st.sampled_from(JOBS), st.data(), VALUES)
def test_any_value_for_any_key(path, job, data, value):
    keys = data.draw(st.sampled_from(list(places(job))) | st.sampled_from(SECTION_KEYS))
    read_or_refuse(path, file_of(changed(job, keys, value)))


@settings(max_examples=500)
@given(st.sampled_from(SECTION_KEYS), TEXT)
def test_any_text_for_any_flag(path, keys, text):
    section, key = keys
    path.write_bytes(file_of(JOBS[2 if section == "grey" else 0]))
    with contextlib.suppress(InputError):
        assert make_request(str(path), {key: (f"--{key}", text)}, [section]).job.image


@settings(max_examples=200)
@given(st.sampled_from(["{}", "{}:void", "1:{}", "1:poisson=0,young={}", "1:voigt={}", "1:voigt=1,unit={}"]), TEXT)
def test_any_text_for_a_phase(path, form, text):
    path.write_text(GENERATOR)
    with contextlib.suppress(InputError):
        job = make_request(str(path), {"phases": ("--phase", [form.format(text)])}, []).job
        assert all(phase.material(key) for key, phase in job.phases.items())


HUGE = {
    "lists": ("a = " + "[" * 2000 + "]" * 2000, "deep"),
    "fewer lists": ("a = " + "[" * 300 + "]" * 300, "deep"),
    "tables": ("a = " + "{b = " * 2000 + "1" + "}" * 2000, "deep"),
    "dotted key": ("a." * 500_000 + "a = 1", "deep"),
    "quoted header": ("[" + '"a" . ' * 100_000 + "a]", "deep"),
    "integer": ("format = " + "9" * 5000, "digits"),
    "hexadecimal": ("format = 0x" + "f" * 5000, "digits"),
    "quoted integer": (f'{GENERATOR}solver.order = "{"9" * 5000}"', "finite number"),
    "count": (GENERATOR + "solver.threads = 1e300", "at most"),
    "label": (f'{GENERATOR}phases."{"9" * 5000}" = "void"', "finite number"),
    "text": (f'generator = "{"a" * 1_000_000}"', "characters"),
    "path": (f'image.path = "{"a/" * 5000}"', "path of at most"),
    "open string": ('a = "' + '\\"' * 500_000 + "a", "not valid TOML"),
    "open list": ("a = [1, " + "1,2, " * 100_000, "not valid TOML"),
    "line ends": ("\r" * 500_000, "empty"),
    "file": (" " * 11_000_000, "over 10 MB"),
    "unit": ('generator = { name = "d4", length = "1 m**9**9**9" }', "not a known unit"),
    "range": (GRID.replace("100000", "1e12"), "at most 100,000"),
    "wide range": (GRID.replace("0.1", "-1e308").replace("0.9", "1e308"), "too wide"),
    "many ranges": (GRID + "".join(f"grey.k{n} = {{from=1, to=2, count=1e5}}\n" for n in range(999)), "100,000"),
    "grid at points": (GRID + "[[sweep.points]]\ngenerator.thickness = 0.1\n" * 10, "at most 100,000 .* 10 listed"),
}


@pytest.mark.parametrize("name", HUGE)
def test_huge_jobs_are_refused_in_a_few_lines(path, name):
    text, message = HUGE[name]
    path.write_bytes(text.encode())
    with pytest.raises(InputError, match=message) as refusal:
        read_job(path)
    assert len(str(refusal.value)) < 1500


def test_a_deep_path_is_only_absent(path):
    path.write_text(f'image.path = "{"a/" * 2000}b.npy"\nphases.0 = "void"')
    with pytest.raises(InputError, match="Cannot read"):
        read_job(path).cell()
