import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fftsge import Image, InputError
from fftsge.images import connectivity


@st.composite
def solids(draw):
    shape = draw(st.lists(st.integers(1, 7), min_size=2, max_size=3))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    solid = rng.random(shape) < draw(st.sampled_from([0.3, 0.45, 0.6]))
    solid.flat[0] = True
    return np.asfortranarray(solid) if draw(st.booleans()) else solid


def walk(solid):
    """Each cluster's voxels and the windings of its loops, by walking from voxel to voxel in the unwrapped plane."""
    left, steps = set(zip(*np.nonzero(solid), strict=True)), np.eye(solid.ndim, dtype=int)
    while left:
        start = left.pop()
        places, todo, windings = {start: np.array(start)}, [start], [0 * steps[0]]
        while todo:
            for place in places[todo.pop()] + np.vstack([steps, -steps]):
                voxel = tuple(place % solid.shape)
                if voxel in places:
                    windings.append((place - places[voxel]) // solid.shape)
                elif solid[voxel]:
                    places[voxel] = place
                    todo.append(voxel)
        left -= places.keys()
        yield set(places), np.array(windings)


def picture(*rows):
    return np.array([[mark == "#" for mark in row] for row in rows]).T


@settings(max_examples=200)
@given(solids())
def test_it_agrees_with_a_walk_over_the_voxels(solid):
    clusters, found, rank = list(walk(solid)), connectivity(solid), np.linalg.matrix_rank
    assert found.clusters == len(clusters)
    assert (found.spans, found.largest.sum()) == max((rank(w) == solid.ndim, len(voxels)) for voxels, w in clusters)
    (windings,) = (w for voxels, w in clusters if voxels == set(zip(*np.nonzero(found.largest), strict=True)))
    assert found.rank == rank(windings) == rank(np.vstack([windings, *found.directions]))
    assert (found.solid_fraction, found.largest_fraction) == pytest.approx((solid.mean(), found.largest.mean()))


@settings(max_examples=100)
@given(solids())
def test_mirrored_agrees_with_the_mirrored_image(solid):
    found, whole = connectivity(solid, mirrored=True), connectivity(Image(solid).mirrored().array)
    assert found.spans == whole.spans
    assert found.wraps == connectivity(Image(found.largest).mirrored().array).wraps
    if found.spans:
        assert found.largest_fraction == pytest.approx(whole.largest_fraction)


@settings(max_examples=100)
@given(solids())
def test_the_named_remedy_works(solid):
    advice, image = connectivity(solid).explain(), Image(solid)
    if crop := re.search(r'--crop (\S+) or image.crop\("\1"\)', advice):
        image = image.crop(crop[1])
    if "--mirror" in advice and "If opposite faces then" not in advice:
        image = image.mirrored()
    assert connectivity(image.array).spans != ("separate clusters" in advice)


def test_a_staircase_touches_every_face_but_wraps_one_way():
    found = connectivity(picture("##..", ".##.", "..##", "#..#"))
    assert (found.directions, found.wraps, found.spans) == (((1, 1),), (False, False), False)
    assert "only diagonally, along (1, 1)" in found.explain()


def test_corners_do_not_join():
    assert connectivity(np.indices((4, 4, 4)).sum(axis=0) % 2 == 0).clusters == 32


def test_a_layer_names_the_direction_that_it_does_not_wrap():
    solid = np.zeros((4, 5, 6), dtype=bool)
    solid[:, 1:3] = True
    assert connectivity(solid).wraps == (True, False, True)
    assert "along y. " in connectivity(solid).explain()


def test_a_frame_is_kept_though_its_loose_core_is_larger():
    solid = np.pad(np.pad(np.ones((12, 12), dtype=bool), 1), (1, 0), constant_values=True)
    found = connectivity(solid)
    assert (found.spans, found.clusters, found.largest.sum()) == (True, 2, 29)


def test_loose_particles_are_not_told_to_crop():
    advice = connectivity(np.tile(picture("#.", ".."), (3, 3))).explain()
    assert "9 separate clusters" in advice
    assert "--crop" not in advice


def test_no_solid_and_no_mask():
    assert "no solid" in connectivity(np.zeros((3, 3), dtype=bool)).explain()
    with pytest.raises(InputError, match="boolean image"):
        connectivity(np.ones((3, 3)))


def test_it_takes_a_few_bytes_a_voxel():
    solid = np.kron(np.random.default_rng(0).random((20, 20, 20)) < 0.4, np.ones((10, 10, 10), dtype=bool))
    connectivity(solid[::10, ::10, ::10])
    tracemalloc.start()
    found = connectivity(solid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.clusters > 1
    assert peak < 6 * solid.size


def test_a_cell_without_voids_imports_nothing_heavy():
    script = (
        "import sys, numpy; from fftsge.images import connectivity, face_warning; solid = numpy.ones((9, 9), bool);"
        "assert connectivity(solid).spans and not face_warning(solid);"
        "assert not {'scipy', 'tifffile', 'PIL', 'h5py'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
