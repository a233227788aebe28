"""STL, OBJ and PLY as programs write them, and damaged."""

import contextlib
import os
import struct
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import Shape, binary_stl, box, obj, ply, prism, text_stl

from fftsge import Cell, InputError, Isotropic, ModelWarning, read_image

pytestmark = pytest.mark.filterwarnings("error::fftsge.ModelWarning", "error::RuntimeWarning")

SOLID = Isotropic(young=1, poisson=0.3)
STEP = prism([(0, 0), (1, 0), (1, 0.25), (0.5, 0.25), (0.5, 0.75), (0, 0.75)], 0, 0.5)  # hexagons and rectangles
VOXELS = np.array([[1, 1, 1], [1, 1, 1], [1, 0, 0], [1, 0, 0]])[..., None].repeat(2, axis=2)
FILES = {
    "binary.stl": binary_stl(STEP),
    "text.stl": text_stl(STEP),
    "part.obj": obj(STEP),
    "text.ply": ply(STEP, "ascii"),
    "little.ply": ply(STEP),
    "big.ply": ply(STEP, "binary_big_endian"),
}


def relative_obj(*shapes):
    lines = ["mtllib ../missing.mtl", "# caf\xe9"]
    for shape in shapes:
        lines += ["o body", *(f"v\t{x} {y} {z} 0.5 0.5 0.5 # red" for x, y, z in shape.vertices), "vn 0 0 1", "vt 0 0"]
        lines += ["f \\\n" + " ".join(f"{at - len(shape.vertices)}/1/1" for at in face) for face in shape.faces]
    return "\n".join(lines).encode("latin-1")


VARIANTS = {
    "UPPER.STL": FILES["text.stl"].upper().replace(b"\n", b"\r\n"),
    "commas.stl": FILES["text.stl"].replace(b".", b","),
    "named.stl": FILES["text.stl"].replace(b"part", b"vertex 1 of a loop"),
    "one line.stl": b"\xef\xbb\xbf" + FILES["text.stl"].replace(b"\n", b" "),
    "wide.stl": FILES["text.stl"].decode().encode("utf-16"),
    "padded.stl": FILES["binary.stl"] + bytes(100),
    "no suffix": FILES["binary.stl"],
    "misnamed.stl": FILES["little.ply"],
    "windows.ply": FILES["text.ply"].replace(b"\n", b"\r\n"),
    "mac.obj": FILES["part.obj"].replace(b"\n", b"\r"),
    "relative.obj": relative_obj(box(0, [1, 0.25, 0.5]), box([0, 0.25, 0], [0.5, 0.75, 0.5])),
    "unused.obj": FILES["part.obj"] + b"v nan 1e9 0\nl 1 2\n",
}


def cell_of(path, data):
    path.write_bytes(data)
    return Cell.from_mesh(path, 4, SOLID)


@pytest.mark.parametrize("name", FILES | VARIANTS)
def test_every_form_gives_the_same_voxels(tmp_path, name):
    cell = cell_of(tmp_path / name, (FILES | VARIANTS)[name])
    assert np.array_equal(cell.fill, VOXELS) and np.allclose(cell.spacing, 0.25)


@pytest.mark.parametrize("form", ["STL ASCII", "STL Binary", "PLY ASCII", "PLY Binary", "OBJ"])
def test_files_from_vtk_have_the_volume_that_it_measures(tmp_path, form):
    vtk = pytest.importorskip("vtk")
    source, mass = vtk.vtkSphereSource(), vtk.vtkMassProperties()
    source.SetCenter(3, -2, 0.1)
    mass.SetInputConnection(source.GetOutputPort())
    kind, *encoding = form.split()
    writer, path = getattr(vtk, f"vtk{kind}Writer")(), tmp_path / f"ball.{kind.lower()}"
    for name in encoding:
        getattr(writer, f"SetFileTypeTo{name}")()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()
    assert Cell.from_mesh(path, 16, SOLID, size=1).solid_fraction == pytest.approx(mass.GetVolume(), rel=1e-3)


REFUSED = {
    "empty.stl": (b"", "empty"),
    "none.stl": (bytes(84), "no triangles"),
    "bare.stl": (b"solid a\nendsolid a\n", "no triangles"),
    "claims.stl": (bytes(80) + struct.pack("<I", 2**32 - 1) + bytes(50), "states 4,294,967,295 triangles.* holds 1"),
    "understates.stl": (bytes(84) + FILES["binary.stl"][84:], "states 0 triangles.* holds 20"),
    "cut.stl": (FILES["binary.stl"][:-20], "truncated"),
    "cut text.stl": (FILES["text.stl"][:-60], "truncated"),
    "word.stl": (FILES["text.stl"].replace(b"0.000000e+00", b"1.#QNAN", 1), "'1.#qnan' where a number"),
    "claims.ply": (FILES["little.ply"].replace(b"vertex 12", b"vertex 99999999999"), "states 99,999,999,999"),
    "many.ply": (FILES["text.ply"].replace(b"face 8", b"face 6000000"), "too large.* limit is 5,000,000"),
    "cut.ply": (FILES["big.ply"][:-3], "truncated"),
    "cloud.ply": (ply(Shape(STEP.vertices, [])), "cloud of points"),
    "index.obj": (FILES["part.obj"] + b"f 1 2 13\n", "face 9 names a vertex that is not among its 12"),
    "zero.obj": (FILES["part.obj"] + b"f 0 1 2\n", "face 9 names a vertex"),
    "short.obj": (b"v 1 2\n", "line 'v 1 2'"),
    "nurbs.obj": (FILES["part.obj"] + b"surf 0 1 0 1 1 2 3 4\n", "free-form"),
    "part.step": (b"ISO-10303-21;\n" * 20, "not an STL, OBJ or PLY"),
    "pointer.stl": (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_is_refused_by_name(tmp_path, name):
    data, words = REFUSED[name]
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        cell_of(tmp_path / name, data)


def test_a_file_past_the_limit_is_not_read(tmp_path):
    (path := tmp_path / "huge.stl").touch()
    os.truncate(path, 3 * 10**9)
    with pytest.raises(InputError, match="too large, with 3 GB; the limit is 1 GB"):
        Cell.from_mesh(path, 4, SOLID)


@pytest.mark.parametrize("path", ["missing.stl", ".", "", None, "a\0b", "a" * 5000], ids=lambda path: repr(path)[:20])
def test_what_is_no_file_is_refused(path):
    with pytest.raises(InputError):
        Cell.from_mesh(path, 4, SOLID)


@pytest.mark.parametrize("name", FILES)
def test_the_image_reader_points_to_from_mesh(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    with pytest.raises(InputError, match=r"surface mesh.*Cell\.from_mesh"):
        read_image(tmp_path / name)


def gives_a_cell_or_an_input_error(path, data):
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=ModelWarning):
        assert 0 < cell_of(path, data).solid_fraction <= 1 + 1e-9


WORDS = [b"", b"-", b"-1", b"nan", b"inf", b"1e300", b"1e-300", b"9" * 30, b"\n", b" ", b"\xff\xff\xff\x7f", b"list "]
EDITS = st.tuples(st.integers(0, 4000), st.integers(0, 4), st.binary(max_size=4) | st.sampled_from(WORDS))


@settings(max_examples=300)
@given(st.sampled_from(list(FILES)), st.lists(EDITS, min_size=1, max_size=3))
def test_any_damage_gives_a_cell_or_an_input_error(tmp_path, name, edits):
    data = bytearray(FILES[name])
    for place, length, put in edits:
        data[place % len(data) : place % len(data) + length] = put
    gives_a_cell_or_an_input_error(tmp_path / name, data)


@settings(max_examples=100)
@given(
    st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 0.5, 1e-7, -1e20])] * 3), min_size=6, max_size=6),
    st.lists(st.tuples(*[st.integers(0, 5)] * 4, st.booleans()), min_size=1, max_size=4),
)
def test_any_heap_of_tetrahedra_gives_a_cell_or_an_input_error(tmp_path, points, bodies):
    faces = [
        face for a, b, c, d, flip in bodies for face in ([a, c, b][:: 1 - 2 * flip], [a, b, d], [b, c, d], [a, d, c])
    ]
    gives_a_cell_or_an_input_error(tmp_path / "heap.obj", obj(Shape(np.array(points, float), faces)))
