"""Padding the transforms of awkward lengths."""

import numpy as np
import pytest
from assembled import Assembled

import fftsge
from fftsge.solver.preconditioners.green import _operator as _green
from fftsge.solver.preconditioners.green import _staging


def test_only_slow_lengths_are_padded():
    assert [_staging.fast_length(count) for count in (1, 125, 128, 153, 199, 201)] == [1, 125, 128, 153, 200, 208]


@pytest.mark.parametrize("shape", [(31, 37), (29, 2, 3), (2, 31, 1), (3, 2, 67)])
def test_padding_changes_the_iterations_and_not_the_result(shape, monkeypatch):
    young = np.random.default_rng(0).uniform(1, 9, shape)
    cell = fftsge.Cell.from_fields(young=young, poisson=0.3, density=young)
    plain = fftsge.homogenize(cell, tol=1e-11)
    monkeypatch.setattr(_green, "_LARGE", 1)
    padded, expected = fftsge.homogenize(cell, tol=1e-11), Assembled.from_cell(cell).homogenize()
    assert plain.iterations < padded.iterations < 2 * plain.iterations
    for name in ("C0", "C2", "beta2"):
        np.testing.assert_allclose(getattr(padded, name), getattr(expected, name), rtol=0, atol=1e-9)
