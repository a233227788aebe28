import functools

import assembled
import numpy as np
import pytest

import fftsge
from fftsge import Box, InputError, Source, propagate, solve_harmonic, solve_static
from fftsge.waves import rebuild_field

FORCE = np.array([1, -0.5 + 0.3j, 0.4j])


@functools.cache
def recorded(dim, weight="solid", length=1.0):
    case = assembled.case_cell(dim)
    cell = fftsge.Cell(case.labels, case.phases, lattice=length * case.lattice)
    return cell, fftsge.homogenize(cell, weight=weight, tol=1e-10, fields=True)


def exact_response(cell, weight, k, omega, window):
    """The displacement and the mean stress of each voxel of one cell under the force w F exp(i (k.x - omega t))."""
    mesh, dim = assembled.Assembled.from_cell(cell), cell.dim
    w = mesh.weight(weight)
    load = (mesh.N.T @ np.kron(w, FORCE[:dim]))[mesh.active] / len(w)
    stiffness, mass = mesh.bloch_matrices(k, shifted=True)
    p = np.zeros(mesh.N.shape[1], complex)
    p[mesh.active] = np.linalg.solve(stiffness - omega**2 * mass, load)
    p = p.reshape(*cell.shape, dim)
    gradient = mesh.gradients(p) / cell.length + 1j * mesh.values(p)[..., None] * k
    stress = mesh.voxel_means(np.einsum("xijpq,xpq->xij", mesh.C, gradient))
    centres = window.points + (cell.lattice / np.array(cell.shape)[:, None]).sum(axis=0) / 2
    return p * np.exp(1j * window.points @ k)[..., None], stress * np.exp(1j * centres @ k)[..., None, None]


@pytest.mark.parametrize(
    ("dim", "weight", "speed"), [(2, "solid", 0), (2, "solid", 0.7), (2, "mass", 0.7), (3, "solid", 0.7)]
)
def test_displacement_has_order_3_and_stress_order_2(dim, weight, speed):
    cell, result = recorded(dim, weight, 0.3)
    errors = []
    for cells in (100, 200):
        box = Box((5, 6, 4)[:dim], lattice=cells * cell.lattice)
        k = 2 * np.pi * np.linalg.solve(box.lattice, (1, -1, 1)[:dim])
        omega, force = speed * np.linalg.norm(k), FORCE[:dim] * np.exp(1j * box.points @ k)[..., None]
        if speed:
            window = rebuild_field(result, box, solve_harmonic(result.model(), box, force, omega), omega=omega)
            found = window.displacement, window.stress
        else:
            parts = [solve_static(result.model(kind="static"), box, part) for part in (force.real, force.imag)]
            window, other = (rebuild_field(result, box, part) for part in parts)
            found = window.displacement + 1j * other.displacement, window.stress + 1j * other.stress
        exact = exact_response(cell, weight, k, omega, window)
        errors.append([np.abs(a - b).max() / np.abs(b).max() for a, b in zip(found, exact, strict=True)])
    assert np.log2(np.divide(*errors)) == pytest.approx([3, 2], abs=0.1)
    assert (window.solid == (cell.labels != 0)).all()


def test_a_driven_state_is_rebuilt_like_its_harmonic_amplitude():
    """The two get the acceleration in different ways, which agree to first order. Leaving out the force does not."""
    cell, result = recorded(2)
    box = Box((6, 6), lattice=40 * cell.lattice)
    force = np.cos(box.points @ np.linalg.solve(box.lattice, (2 * np.pi, 0)))[..., None] * (1, 2)
    U = solve_harmonic(result.model(), box, force, 0.1)
    (state,) = propagate(result.model(), box, [5], U.real, 0.1 * U.imag, Source(force, lambda t: np.cos(0.1 * t)))
    exact = (rebuild_field(result, box, U, omega=0.1).stress * np.exp(-0.5j)).real
    driven, unforced = (
        np.abs(rebuild_field(result, box, state, force=f).stress - exact).max() for f in (None, 0 * force)
    )
    assert driven < 0.02 * unforced


@pytest.mark.parametrize("scheme", ["fe", "spectral"])
def test_a_window_of_a_uniform_cell_in_an_unaligned_box(scheme):
    cell = fftsge.Cell(np.ones((3, 4), int), {1: fftsge.Isotropic(2.5, 0.25)}, lattice=[[1, 0.2], [0.5, 0.9]])
    result, box = fftsge.homogenize(cell, order=1, scheme=scheme, fields=True), Box((16, 15), (10, 12))
    k = 2 * np.pi * np.array([3 / 10, -2 / 12])
    window = rebuild_field(result, box, np.sin(box.points @ k)[..., None] * (1, 0), cells=(5, 2), centre=(0.3, 11))
    corners = window.points - (scheme == "spectral") * (cell.lattice[0] / 6 + cell.lattice[1] / 8)
    first = np.linalg.solve(cell.lattice.T, corners[0, 0])
    assert first == pytest.approx(first.round()) and window.box.shape == (15, 8)
    assert np.linalg.norm(corners[0, 0] + window.box.centre - (0.3, 11)) < 1
    assert window.displacement == pytest.approx(np.sin(window.points @ k)[..., None] * (1, 0), abs=1e-7)
    wave = np.cos((corners + cell.lattice[0] / 6 + cell.lattice[1] / 8) @ k)[..., None, None]
    assert window.stress == pytest.approx(wave * [[3 * k[0], k[1]], [k[1], k[0]]], abs=1e-6)


def test_refusals():
    cell, result = recorded(2)
    box, U = Box((4, 4), 9), np.zeros((4, 4, 2))
    for call, message in [
        (lambda: rebuild_field(fftsge.homogenize(cell), box, U), "fields=True"),
        (lambda: rebuild_field(result.model(), box, U), "Result"),
        (lambda: rebuild_field(result, box, U, cells=0), "cells"),
        (lambda: rebuild_field(result, box, U, cells=10**6), "fewer cells"),
        (lambda: rebuild_field(result, box, U + 0j), "omega"),
        (lambda: rebuild_field(result, box, U, force=U), "only with a state"),
        (lambda: rebuild_field(result, Box((4, 4, 4), 9), U), "2D box"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
