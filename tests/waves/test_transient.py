import math
import tracemalloc
import warnings

import media
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fftsge import Box, InputError, ModelWarning, Source, propagate
from fftsge.model._model import build_model
from fftsge.waves import point_force, pressure_pulse, ricker, shear_pulse

LATTICE = np.array([[6, 1, 0], [-2, 7, 1], [0.5, 0, 5]])
quietly = pytest.mark.filterwarnings("ignore::fftsge.ModelWarning")


def one_mode(dim, shape=(8, 9, 6)):
    box = Box(shape[:dim], lattice=LATTICE[:dim, :dim])
    k = 2 * np.pi * np.linalg.solve(box.lattice, (2, -1, 1)[:dim])
    return box, k, np.exp(1j * box.points @ k)[..., None]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["dynamic", "leading"])
@pytest.mark.filterwarnings("error")
def test_a_plane_wave_matches_its_closed_form(dim, kind):
    model, (box, k, wave) = build_model(media.exaggerated(dim, length=0.6), None, kind), one_mode(dim)
    squares, vectors = scipy.linalg.eigh(*media.matrices(model, k))
    omega, start, times = np.sqrt(squares[0]), vectors[:, 0] * wave, [0, 0.3, 0.3, 1e4]
    receivers = np.random.default_rng(0).normal(size=(40, dim)) * 9
    run = propagate(
        model, box, times, start.real, (-1j * omega * start).real, receivers=receivers, trace_times=[1, 2e4]
    )
    for time, state in zip(times, run, strict=True):
        exact = start * np.exp(-1j * omega * time)
        assert state.time == time
        assert state.displacement == pytest.approx(exact.real, abs=1e-10)
        assert state.velocity == pytest.approx((-1j * omega * exact).real, abs=1e-10)
        assert state.energy == pytest.approx(squares[0] * box.volume / 2)
    exact = np.exp(1j * (receivers @ k - omega * run.traces.times[:, None]))[..., None] * vectors[:, 0]
    assert run.traces.times.tolist() == [1, 2e4]
    assert run.traces.displacement == pytest.approx(exact.real, abs=1e-10)
    assert run.traces.velocity == pytest.approx((-1j * omega * exact).real, abs=1e-10)


@pytest.mark.parametrize(
    ("dim", "shape", "theta", "load"),
    [
        (2, (8, 9), None, "corrected"),
        (2, (48, 45), None, "corrected"),
        (2, (8, 9), None, "plain"),
        (3, (8, 9, 6), "symbol", "corrected"),
        (2, (6, 5), -0.2, "corrected"),
    ],
)
def test_a_driven_mode_matches_an_ode_integrator(dim, shape, theta, load):
    model, (box, k, wave) = build_model(media.exaggerated(dim), theta), one_mode(dim, shape)
    F, U0, V0 = np.random.default_rng(1).normal(size=(3, dim, 2)) @ [1, 1j]
    Q, R = media.matrices(model, k)
    L, N = media.load_matrices(model, k) if load == "corrected" else (np.eye(dim), np.zeros((dim, dim)))

    def rate(t, y):
        signal, curvature = math.cos(3 * t + 1) + t**2, 2 - 9 * math.cos(3 * t + 1)
        return np.concatenate([y[dim:], np.linalg.solve(R, L @ F * signal + N @ F * curvature - Q @ y[:dim])])

    times = [0, 1e-9, 0.7, 2]
    exact = solve_ivp(rate, (0, 2), np.concatenate([U0, V0]), "DOP853", times, rtol=1e-13, atol=1e-13).y.T
    sources = [Source((F * wave).real, signal) for signal in (lambda t: math.cos(3 * t + 1), np.square)]
    run = propagate(model, box, times, (U0 * wave).real, (V0 * wave).real, sources, load=load, allow_ill_posed=True)
    for state, y in zip(run, exact, strict=True):
        assert state.displacement == pytest.approx((y[:dim] * wave).real, abs=1e-10)
        assert state.velocity == pytest.approx((y[dim:] * wave).real, abs=1e-10)
        energy = (y[:dim].conj() @ Q @ y[:dim] + y[dim:].conj() @ R @ y[dim:]).real * box.volume / 4
        assert state.energy == pytest.approx(energy, rel=1e-9)
    assert state.force == pytest.approx((F * wave).real * (math.cos(7) + 4))


@given(shape=st.lists(st.integers(1, 7), min_size=2, max_size=3), seed=st.integers(0, 99))
@quietly
def test_any_motion_keeps_its_energy_and_can_be_reversed(shape, seed):
    dim = len(shape)
    model, box = build_model(media.exaggerated(dim, seed)), Box(shape, lattice=LATTICE[:dim, :dim])
    U, V = np.random.default_rng(seed).normal(size=(2, *shape, dim))
    first, last = propagate(model, box, [0, 777.7], U, V)
    again, back = propagate(model, box, [0, 777.7], last.displacement, -last.velocity)
    assert first.displacement == pytest.approx(U, abs=1e-12)
    assert again.energy == pytest.approx(first.energy, rel=1e-10)  # measured anew, from the fields
    assert last.energy == pytest.approx(first.energy, rel=1e-10)
    assert back.displacement == pytest.approx(U, abs=1e-9)


@pytest.mark.parametrize("count", [16, 17])
@pytest.mark.parametrize("wavenumber", [0.6, 3])
@quietly
def test_a_centred_source_gives_a_symmetric_field(count, wavenumber):
    box = Box((count, count), 16.0)
    model = build_model(media.uniform(2, beta2=0.02 * np.eye(2)), 0.1)
    (state,) = propagate(model, box, [9], source=pressure_pulse(box, wavenumber, 0.3))
    U = state.displacement / np.abs(state.displacement).max()
    assert np.roll(U[::-1], 1, axis=0) * (-1, 1) == pytest.approx(U, abs=1e-12)
    assert U.swapaxes(0, 1)[..., ::-1] == pytest.approx(U, abs=1e-12)


@pytest.mark.filterwarnings("error")
def test_a_point_force_gives_its_impulse_to_the_box():
    box = Box((24, 20), lattice=LATTICE[:2, :2])
    source = point_force(box, [2, -1], lambda t: 1, centre=[0.1, 0.2])
    (state,) = propagate(build_model(media.exaggerated(2)), box, 0.5, source=source)
    assert 4 * box.volume * state.velocity.mean(axis=(0, 1)) == pytest.approx([1, -0.5])
    assert 4 * box.volume * state.displacement.mean(axis=(0, 1)) == pytest.approx([0.25, -0.125])


def test_units_change_nothing():
    def run(length, time):
        model = build_model(media.uniform(2, rho0=4 * (time / length) ** 2, beta2=0.1 * np.eye(2), length=length))
        box = Box((32, 32), 32 * length)
        source = shear_pulse(box, 0.5 / length, 0.1 / time, amplitude=length**-2)
        return next(propagate(model, box, [23 * time], source=source)).velocity * time / length

    assert run(1e-6, 1e-10) == pytest.approx(run(1, 1), abs=1e-11)


def test_an_ill_posed_model_blows_up_only_on_request():
    tensors, box = media.exaggerated(2), Box((32, 32), 3.0)
    U = np.sin(2 * np.pi * box.points / 3) + 1e-9 * np.random.default_rng(0).normal(size=box.points.shape)
    with pytest.raises(InputError, match="allow_ill_posed=True"):
        propagate(build_model(tensors, 0), box, [1], U)
    run = propagate(build_model(tensors, 0), box, [1, 1e4], U, allow_ill_posed=True)
    assert np.abs(next(run).displacement).max() > 1e3
    with pytest.raises(InputError, match="blown up"):
        next(run)
    assert np.abs(next(propagate(build_model(tensors, "symbol"), box, [1e4], U)).displacement).max() < 2


@pytest.mark.parametrize(("pulse", "speed"), [(shear_pulse, 0.5), (pressure_pulse, 0.75**0.5)])
@pytest.mark.filterwarnings("error")
def test_wrapping_is_noticed_once_whatever_the_snapshots(pulse, speed):
    model, box = build_model(media.uniform(2)), Box((64, 96), (64, 96))
    source = pulse(box, 0.5, 0.08, delay=200)
    assert len(list(propagate(model, box, np.linspace(0, 200 + 15 / speed, 9), source=source))) == 9
    for times in ([200 + 32 / speed, 400], [5000]):
        with pytest.warns(ModelWarning, match="wraps round") as caught:
            list(propagate(model, box, times, source=source))
        assert [(each.filename, f"{times[0]:.4g}" in str(each.message)) for each in caught] == [(__file__, True)]


def test_a_narrow_source_is_noticed():
    model, box = build_model(media.uniform(2)), Box((32, 32), 32)
    for source in (shear_pulse(box, 2, 1), point_force(box, [1, 0], ricker(1), width=0.3)):
        with pytest.warns(ModelWarning, match="under-resolves") as caught:
            propagate(model, box, [1], source=source)
        assert caught[0].filename == __file__


def test_states_are_computed_on_demand_and_not_kept():
    model, box, asked = build_model(media.exaggerated(3)), Box((16,) * 3, 16), [0.0]

    def signal(t):
        asked[0] = max(asked[0], np.max(t))
        return np.sin(t)

    run = propagate(model, box, [*range(40), 1e9], source=point_force(box, [0, 0, 1], signal))
    tracemalloc.start()
    with warnings.catch_warnings(action="ignore"):
        sizes = [(next(run).time, tracemalloc.get_traced_memory()[0])[1] for _ in range(40)]
    tracemalloc.stop()
    assert sizes[-1] - sizes[4] < box.points.nbytes
    assert asked[0] < 100


def test_bad_input():
    model, box, U = build_model(media.uniform(2)), Box((4, 5), 1.0), np.zeros((4, 5, 2))
    for call, message in [
        (lambda: propagate(build_model(media.uniform(2), kind="fourth-order"), box, [1]), 'kind="dynamic"'),
        (lambda: propagate(build_model(media.uniform(2), kind="static"), box, [1]), "inertia"),
        (lambda: propagate(model, box, [2, 1]), "ascend"),
        (lambda: propagate(model, box, [-1]), "ascend"),
        (lambda: propagate(model, box, [np.inf]), "finite"),
        (lambda: propagate(model, box, [1], velocity=U[:2]), "initial velocity"),
        (lambda: propagate(model, box, [1], source=U), "Source"),
        (lambda: propagate(model, box, [1], source=Source(U[:2], np.sin)), "source's force"),
        (lambda: propagate(model, box, [1], receivers=[[1, 2, 3]]), "receivers"),
        (lambda: propagate(model, box, [1], trace_times=[1]), "receivers"),
        (lambda: propagate(model, box, [1]).traces, "receivers"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert list(propagate(model, box, [], source=Source(U, np.sin))) == []
