import numpy as np
import pytest
import scipy.linalg
from assembled import Assembled, case_cell
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fftsge import Box, Cell, InputError, Isotropic, ModelWarning, Source, generators, homogenize, propagate
from fftsge.waves import propagate_resolved, ricker, shear_pulse


def lumped(cell, scheme="fe"):
    """The assembled cell, and its stiffness matrix and lumped masses on the active unknowns."""
    dense = Assembled.from_cell(cell, scheme)
    stiffness, mass = dense.bloch_matrices(np.zeros(cell.dim))
    return dense, stiffness.real, mass.real.sum(axis=1)


@pytest.mark.parametrize(("dim", "weight"), [(2, "solid"), (2, "mass"), (3, "solid")])
@pytest.mark.parametrize("scheme", ["fe", "enhanced"])
def test_the_motion_converges_to_that_of_the_assembled_equations(dim, weight, scheme):
    cell = case_cell(dim)
    tiled = cell.tiled([4 - dim] + [1] * (dim - 1))
    box, (dense, stiffness, mass) = Box(tiled.shape, lattice=tiled.lattice), lumped(tiled, scheme)
    u0, v0, *forces = np.random.default_rng(0).standard_normal((4, *box.shape, dim))
    sources = [Source(forces[0], np.cos), Source(forces[1], lambda t: 100 * t)]
    shares = (dense.N.T @ dense.weight(weight).repeat(dim) / len(dense.C))[dense.active]
    dt = next(propagate_resolved(cell, box, 0)).step
    times = dt * np.array([0, 2.3, 2.3, 5.9])

    def active(field):
        return field.ravel()[dense.active]

    def rates(t, state):
        u, v = np.split(state, 2)
        force = shares * sum(active(each.force) * each.signal(t) for each in sources)
        return np.append(v, (force - stiffness @ u) / mass)

    exact = solve_ivp(rates, times[[0, -1]], np.append(active(u0), active(v0)), "DOP853", rtol=1e-11, atol=1e-11).y[
        :, -1
    ]
    errors = []
    for step in (dt / 16, dt / 32):
        first, *_, last = propagate_resolved(cell, box, times, u0, v0, sources, weight=weight, scheme=scheme, step=step)
        pairs = zip((last.displacement, last.velocity), np.split(exact, 2), strict=True)
        errors.append([np.linalg.norm(active(field) - part) / np.linalg.norm(part) for field, part in pairs])
    np.testing.assert_allclose(np.divide(*errors), 4, rtol=0.05)
    assert np.max(errors) < 5e-3
    u, v = active(u0), active(v0)
    assert first.energy == pytest.approx((u @ stiffness @ u + v @ (mass * v)) * box.volume / 2)
    assert np.count_nonzero(last.displacement) == len(dense.active)


@given(st.lists(st.integers(1, 4), min_size=2, max_size=3), st.integers(0, 1000), st.sampled_from([0, 1, 4, 12]))
def test_the_step_is_stable_at_any_contrast(shape, seed, decades):
    random, dim = np.random.default_rng(seed), len(shape)
    young, density = 10 ** random.uniform(0, decades, (2, *shape))
    lattice = np.diag(10 ** random.uniform(-1, 0, dim)) @ (np.eye(dim) + random.uniform(-0.4, 0.4, (dim, dim)))
    cell = Cell.from_fields(young=young, poisson=random.uniform(-0.9, 0.499, shape), density=density, lattice=lattice)
    box, (_, stiffness, mass) = Box(shape, lattice=lattice), lumped(cell)
    step = next(propagate_resolved(cell, box, 0)).step
    assert step**2 * scipy.linalg.eigvalsh(stiffness, np.diag(mass))[-1] < 4
    first, last = propagate_resolved(cell, box, [0, 200 * step], velocity=random.standard_normal((*shape, dim)))
    assert last.energy < 11 * first.energy  # 1 / (1 - 0.95^2) bounds it


@pytest.mark.parametrize("cell", [generators.z3(15), case_cell(2), case_cell(3)], ids=["z3", "2d", "3d"])
def test_the_step_is_not_needlessly_short(cell):
    _, stiffness, mass = lumped(cell)
    step = next(propagate_resolved(cell, Box(cell.shape, lattice=cell.lattice), 0)).step
    assert 0.5 < step * np.sqrt(scipy.linalg.eigvalsh(stiffness, np.diag(mass))[-1]) / 2 < 1


def test_asking_for_a_state_does_not_change_later_ones_nor_do_threads():
    cell = generators.d6(15)
    box = Box((64, 64), lattice=20 * cell.lattice)
    source, times = shear_pulse(box, 1000, 1e6), np.linspace(0, 1e-6, 4)
    *_, often = propagate_resolved(cell, box, times, source=source, threads=1)
    (once,) = propagate_resolved(cell, box, times[-1], source=source, threads=2)
    np.testing.assert_allclose(once.displacement, often.displacement, atol=1e-12 * abs(once.displacement).max())


def test_the_mean_field_is_what_the_strain_gradient_model_predicts():
    cell = generators.d4(20)
    result, box = homogenize(cell), Box((8, 1), lattice=[[16], [1]] * cell.lattice)
    k = 2 * np.pi * np.linalg.inv(box.lattice)[:, 0]
    omega = result.model().frequencies(k)[0]
    source = Source(np.cos(box.points @ k)[..., None] * [k[1], -k[0]], ricker(omega / 2 / np.pi))
    times, calls = np.array([5, 5.5]) * np.pi / omega, []
    states = list(propagate_resolved(cell, box, times, source=source, progress=lambda *call: calls.append(call)))
    means = np.array([state.mean for state in states])
    leading, gradient = (
        np.linalg.norm([state.displacement for state in propagate(model, box, times, source=source)] - means)
        for model in (result.model(kind="leading"), result.model())
    )
    assert gradient < 0.1 * leading < 0.003 * np.linalg.norm(means)
    assert calls[-1] == (times[-1] // states[0].step,) * 2


def test_the_mean_holds_no_trace_of_the_cell():
    cell = generators.z3(15)
    box = Box((40, 41), lattice=[[2], [3]] * cell.lattice)
    (state,) = propagate_resolved(cell, box, 0, np.ones((40, 41, 2)) * [1, 2])
    np.testing.assert_allclose(state.mean, np.ones((40, 41, 2)) * [1, 2])


def test_bad_input():
    cell = generators.d6(15)
    box = Box((8, 8), lattice=2 * cell.lattice)
    massless = Cell.from_fields(young=1, poisson=0.3, density=np.diag([1, 0, 0, 0]), lattice=cell.lattice)
    for change, message in [
        ({"box": Box((8, 8), 2e-3)}, r"lattice=2 \* cell.lattice"),
        ({"box": Box((8, 8, 8), 1)}, "2D box"),
        ({"box": Box((8, 8), lattice=1e6 * cell.lattice)}, "memory"),
        ({"cell": generators.d6(15, phases={1: Isotropic(young=1, poisson=0.3)})}, "densities"),
        ({"cell": massless}, "without mass"),
        ({"times": [2, 1]}, "ascend"),
        ({"velocity": np.zeros((8, 8))}, "velocity"),
        ({"weight": "volume"}, "weight"),
        ({"step": 1.0}, "at most"),
    ]:
        with pytest.raises(InputError, match=message):
            propagate_resolved(**{"cell": cell, "box": box, "times": [0], **change})
    with pytest.warns(ModelWarning, match="steps"):
        propagate_resolved(cell, box, [1.0])
