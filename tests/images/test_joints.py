"""Contacts at edges and corners, as `homogenize` reports them."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fftsge
from fftsge.images.topology._joints import corner_warning

SOLID = fftsge.Isotropic(1, 0.3, 1)


def said(labels, gap=fftsge.VOID, **options):
    with warnings.catch_warnings(action="ignore"):
        return " ".join(fftsge.homogenize(fftsge.Cell(labels, {0: gap, 1: SOLID}), order=1, **options).warnings)


def crack(count, width=1):
    x, y = np.indices((count, count))
    return (x - y) % count >= width


@pytest.mark.parametrize("gap", [fftsge.VOID, fftsge.Isotropic(1e-4, 0.3, 1)])
@pytest.mark.parametrize("labels", [crack(24), np.repeat(crack(12)[:, None], 3, axis=1)], ids=["2D", "3D"])
def test_a_diagonal_crack_warns(labels, gap):
    assert "corner" in said(labels, gap) and "two voxels" in said(labels, gap)


def test_a_wider_crack_opens_and_order_2_names_the_corners_too():
    assert "corner" not in said(crack(24, 2))
    with pytest.raises(fftsge.InputError, match="corner"):
        fftsge.homogenize(fftsge.Cell(crack(24), {0: fftsge.VOID, 1: SOLID}))


def test_a_short_crack_a_thin_brace_and_a_hanging_core_warn():
    short, frame = crack(32), np.pad(np.zeros((24, 24), bool), 4, constant_values=True)
    short[:10] = short[22:] = True
    assert "A gap 12 voxels long" in said(short)
    braced, hung = frame | ~crack(32), frame.copy()
    hung[4, 4] = hung[5:20, 5:20] = True
    assert "A wall" in said(braced) and "hinge" in said(hung)
    frame[4, 4] = frame[5, 5] = True
    assert "diagonal" not in said(frame)


def ranks(solid, steps):
    """By a flood fill that remembers in which cell it met each voxel."""
    seen, loops = {}, []
    for seed in map(tuple, np.argwhere(solid)):
        if seed in seen:
            continue
        seen[seed], todo = np.array(seed), [np.array(seed)]
        loops.append([np.zeros(solid.ndim)])
        while todo:
            for place in todo.pop() + steps:
                if solid[inside := tuple(place % solid.shape)]:
                    if inside not in seen:
                        seen[inside] = place
                        todo.append(place)
                    loops[-1].append(place - seen[inside])
    return max(map(np.linalg.matrix_rank, loops)), np.linalg.matrix_rank(np.concatenate(loops))


@settings(max_examples=150)
@given(st.lists(st.integers(1, 6), min_size=2, max_size=3), st.integers(0, 1000), st.floats(0.15, 0.7))
def test_it_warns_exactly_where_corners_add_a_direction(shape, seed, share):
    solid = np.random.default_rng(seed).random(shape) < share
    solid.flat[0] = True
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(shape))))
    expected = ranks(solid, steps) != ranks(solid, steps[abs(steps).sum(axis=1) == 1])
    assert ("corner" in (corner_warning(solid, mirrored=False) or "")) == expected
