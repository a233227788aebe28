import math
import pickle

import media
import numpy as np
import pytest
from scipy.integrate import quad

from fftsge import Box, InputError, Source, propagate
from fftsge.model._model import build_model
from fftsge.waves import point_force, pressure_pulse, ricker, shear_pulse, tone_burst
from fftsge.waves.box._duhamel import response

pytestmark = pytest.mark.filterwarnings("error")
KNOTS = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.2, 60))


def oscillator(signal, times, shape=(8, 1), beta2=0.0):
    """x and x' of one shear mode of a box. Without beta2 it obeys x'' + x = signal."""
    box = Box(shape, (np.pi, 1))
    force = 4 * np.cos(2 * box.points[..., :1]) * (0, 1)
    model = build_model(media.uniform(2, beta2=np.diag([0, beta2])))
    states = propagate(model, box, times, source=Source(force, signal))
    return np.array([(state.displacement[0, 0, 1], state.velocity[0, 0, 1]) for state in states])


def by_quadrature(signal, time, breaks):
    edges = [0, *(point for point in breaks if point < time), time]
    return [
        sum(
            quad(lambda t, wave=wave: signal(t) * wave(time - t), *edges[i : i + 2], epsabs=1e-13)[0]
            for i in range(len(edges) - 1)
        )
        for wave in (math.sin, math.cos)
    ]


@pytest.mark.parametrize("shape", [(8, 1), (64, 50)])
@pytest.mark.parametrize(
    ("signal", "breaks"),
    [
        (lambda t: 1.0 if t < 1.0001 else 0.0, [1.0001]),
        (lambda t: np.where(t > 2, 1.0, 0), [2]),
        (lambda t: abs(t - np.pi), [np.pi]),
        (math.sqrt, [1e-3]),
        (lambda t: np.interp(t, KNOTS, np.sin(9 * KNOTS)), KNOTS),
        (lambda t: 100.0 * (5.1 < t < 5.11), [5.1, 5.11]),
        (ricker(2), [0.75, 2]),
        (lambda t: np.sin(40 * t), np.arange(1, 8, 0.5)),
    ],
    ids=["drop", "step", "kink", "root", "polyline", "blip", "ricker", "fast"],
)
def test_any_signal_is_integrated_exactly(signal, breaks, shape):
    exact = [by_quadrature(signal, time, breaks) for time in (2, 8)]
    assert oscillator(signal, [2, 8], shape) == pytest.approx(np.array(exact), abs=1e-11)


def test_a_long_wait_needs_no_steps():
    early, late = oscillator(tone_burst(0.2), [40, 1e7]), oscillator(tone_burst(0.2), [1e7])
    assert late[0] == pytest.approx(early[1], abs=1e-7)
    assert np.hypot(*late[0]) == pytest.approx(np.hypot(*early[0]), rel=1e-9)


def test_a_resonance_grows_linearly_for_a_thousand_periods():
    t = 2000 * np.pi + 1
    exact = np.array([math.sin(t) - t * math.cos(t), t * math.sin(t)]) / 2
    assert oscillator(np.sin, [t])[0] == pytest.approx(exact, rel=1e-10)


def test_a_single_precision_signal_is_as_good_as_its_digits():
    assert oscillator(lambda t: np.sin(3 * t).astype("f4"), [5]) == pytest.approx(
        oscillator(lambda t: np.sin(3 * t), [5]), abs=1e-6
    )


def test_a_jump_beside_a_snapshot_gives_no_spike_in_the_velocity():
    velocities = oscillator(lambda t: np.where(t >= 0.3, 1.0, 0), [0.3 - 1e-12, 0.3, 0.1 + 0.2, 0.3 + 1e-7], beta2=0.1)[
        :, 1
    ]
    assert np.abs(velocities).max() < 1e-6


def test_samples_converge_at_fourth_order_and_are_zero_outside():
    signal, errors = tone_burst(0.3), []
    for count in (700, 1400):
        times = np.linspace(-1, 16, count)
        errors.append(np.abs(oscillator((times, signal(times)), [7, 30]) - oscillator(signal, [7, 30])).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.1)
    assert oscillator(([1, 2], [1, 1]), [0.5, 9]) == pytest.approx(
        oscillator(lambda t: 1 <= t <= 2, [0.5, 9]), abs=1e-12
    )
    cubic = oscillator((KNOTS - 1, (KNOTS - 1) ** 3), [3], beta2=0.1)
    assert cubic == pytest.approx(oscillator(lambda t: t**3, [3], beta2=0.1), rel=1e-11)


def test_growing_modes_under_a_constant_force():
    rates = np.linspace(0.1, 9, 500)
    omega = np.concatenate([rates, 1j * rates, (1 + 0.3j) * rates[:5]])
    found = response(omega, np.array([[0.0], [2]]), np.array([[1.0, 0]]), 2)
    assert found == pytest.approx(np.array([(1 - np.cos(2 * omega)) / omega**2, np.sin(2 * omega) / omega]), rel=1e-11)


def test_the_pulses_follow_their_formulas():
    box = Box((40, 45), lattice=[[30, 0], [15, 26]])
    x, y = np.moveaxis(box.points - box.centre, -1, 0)
    bell = 3 * np.exp(-(0.8**2) * (x**2 + y**2) / 2)
    shear = pickle.loads(pickle.dumps(shear_pulse(box, 0.8, 5, amplitude=3)))
    assert shear.force == pytest.approx(np.stack([-y * bell, x * bell], axis=-1), abs=1e-12)
    assert pressure_pulse(box, 0.8, 5, amplitude=3).force == pytest.approx(
        np.stack([x * bell, y * bell], -1), abs=1e-12
    )
    assert shear.amplitude([0.45]) == pytest.approx([math.exp(-0.25)])
    slab = shear_pulse(Box((40, 45, 1), lattice=[[30, 0, 0], [15, 26, 0], [0, 0, 1]]), 0.8, 5, amplitude=3)
    assert slab.force[:, :, 0, :2] == pytest.approx(shear.force, abs=1e-12)


def test_a_wide_pulse_is_periodic_and_twists_about_its_axis():
    box = Box((8, 8, 8), 8)
    centred, cornered = (shear_pulse(box, 0.5, 1, centre=at, axis=[2, 0, 0]).force for at in (None, [0, 0, 8]))
    assert np.roll(cornered, 4, axis=(0, 1, 2)) == pytest.approx(centred, abs=1e-13)
    assert np.abs(centred.sum(axis=(0, 1, 2))).max() < 1e-12
    assert not centred[..., 0].any() and centred[4, 5, 4, 2] > 0.5


def test_the_ricker_spectrum_peaks_at_its_frequency():
    spectrum = np.abs(np.fft.rfft(ricker(7)(np.arange(1000) / 100)))
    assert spectrum.argmax() == 70 and spectrum[0] < 1e-7


def test_bad_sources():
    box = Box((16, 16), 0.1)
    noise = np.random.default_rng(0)
    for call, message in [
        (lambda: Source(box.points, np.ones(9)), r"\(times, values\)"),
        (lambda: Source(box.points, ([0, 1], [1, 2, 3])), "same length"),
        (lambda: Source(box.points, ([1, 0], [1, 2])), "increase"),
        (lambda: Source(box.points, ([0, 1], [1, np.nan])), "finite"),
        (lambda: oscillator(lambda t: np.exp(1j * t), [1]), "real"),
        (lambda: oscillator(lambda t: (t, t), [1]), "one number"),
        (lambda: oscillator(lambda t: np.where(t > 0.5, np.nan, 0), [1]), "nan at t = 0.5"),
        (lambda: oscillator(lambda t: noise.normal(size=np.shape(t)), [1]), "as samples"),
        (lambda: shear_pulse(box, 1, 1), "narrower than the box"),
        (lambda: shear_pulse(box, 1e6, 1), "between the points"),
        (lambda: shear_pulse(box, 50, 0), "frequency"),
        (lambda: shear_pulse(box, 50, 1, axis=[0, 0, 1]), "no axis"),
        (lambda: point_force(box, 1, np.sin), "2 finite numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
