"""Any bytes in a header give an image or an InputError, in little memory."""

import re
import tracemalloc

import numpy as np
import PIL.Image
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from image_files import FORMS, marked, write

from fftsge import Image, InputError, read_image

NAMES = [
    *("raw.nrrd", "gzip.nrrd", "text.nrrd", "detached.nhdr", "attached.mha", "compressed.mhd"),
    *("one.nii", "two.nii", "pair.hdr", "c order.npy", "plain.npz", "tiff slices.zip"),
    *("default.vti", "raw.vti", "ascii.vti", "inline.vti"),
    *("imagej.tif", "imagej one page.tif", "stack.ome.tif", "tiled.tif", "lzw.tif", "a.png", "a.bmp", "a.gif"),
]
WORDS = [b"0", b"-1", b"1", b"3", b"99999", b"2000000000", b"9" * 30, b"1e308", b"1e-320", b"nan", b"inf", b"none", b""]
LINES = [
    *(b"kinds: time RGB-color list", b"byte skip: -1", b"line skip: 2000000000", b"encoding: hex", b"spacings: 0 nan"),
    *(b"data file: %d 1 2000000000 1", b"data file: %d 1 2 0", b"data file: LIST", b"space directions: none (1) ()"),
    *(b"ElementNumberOfChannels = 2000000000", b"HeaderSize = -1", b"DimSize = 1", b"ElementDataFile = %d 9 1 -1"),
]
EDITS = st.lists(
    st.one_of(
        st.tuples(st.just("bytes"), st.integers(0, 700), st.binary(min_size=1, max_size=4)),
        st.tuples(st.just("bytes"), st.integers(0, 700), st.sampled_from([b"\xff\xff\xff\x7f", b"\xff" * 8, bytes(4)])),
        st.tuples(st.just("number"), st.integers(0, 60), st.sampled_from(WORDS)),
        st.tuples(st.just("line"), st.integers(0, 20), st.sampled_from(LINES)),
    ),
    min_size=1,
    max_size=3,
)
OPTIONS = st.sampled_from([{}, {"crop": "1:3,:2,-2:"}, {"channel": 0, "time": 0}])


def edited(content, edits):
    for kind, place, new in edits:
        pattern = {"bytes": rb"(?s).", "number": rb"[0-9][0-9.]*", "line": rb"(?m)^"}[kind]
        if matches := list(re.finditer(pattern, content[:1500])):
            start, stop = matches[place % len(matches)].span()
            stop = start + len(new) if kind == "bytes" else stop
            content = content[:start] + new + b"\n" * (kind == "line") + content[stop:]
    return content


@pytest.mark.parametrize("name", NAMES)
def test_any_header_gives_an_image_or_an_input_error(tmp_path, monkeypatch, name):
    if name in FORMS:
        write(tmp_path, name, marked())
    else:
        PIL.Image.fromarray(marked((7, 5, 3))).quantize().save(tmp_path / name)
    content = (tmp_path / name).read_bytes()
    read_image(tmp_path / name)
    monkeypatch.setattr("fftsge._runtime._memory.available_memory", lambda: 100e6)

    @settings(max_examples=60, derandomize=True, deadline=None, database=None)
    @given(EDITS, OPTIONS)
    def check(edits, options):
        (tmp_path / name).write_bytes(edited(content, edits))
        tracemalloc.start()
        try:
            image = read_image(tmp_path / name, **options)
        except InputError:
            image = Image(np.ones((1, 1)))
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 200e6
        assert image.spacing is None or np.isfinite(image.spacing).all()

    check()
