import media
import numpy as np
import pytest

from fftsge import Box, InputError, ModelWarning, solve_harmonic, solve_static
from fftsge.model._model import build_model
from fftsge.waves import pressure_pulse

LATTICE = np.array([[6, 1, 0], [-2, 7, 1], [0.5, 0, 5]])


def one_mode(dim):
    box = Box((8, 9, 6)[:dim], lattice=LATTICE[:dim, :dim])
    k = 2 * np.pi * np.linalg.solve(box.lattice, (2, -1, 1)[:dim])
    return box, k, np.array([1 + 2j, -0.5, 0.3j][:dim]), np.exp(1j * box.points @ k)[..., None]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["dynamic", "static", "leading", "fourth-order"])
@pytest.mark.parametrize("load", ["corrected", "plain"])
def test_one_mode_matches_its_closed_form(dim, kind, load):
    model, (box, k, F, wave) = build_model(media.exaggerated(dim, length=0.6), None, kind), one_mode(dim)
    Q, R = media.matrices(model, k)
    L, N = media.load_matrices(model, k) if load == "corrected" else (np.eye(dim), 0)
    found = solve_static(model, box, (F * wave).real, load=load)
    assert found == pytest.approx((np.linalg.solve(Q, L @ F) * wave).real, abs=1e-12)
    if kind == "static":
        return
    G = 0.6**2 * model.rho**2 * model.beta2 if kind == "fourth-order" else 0
    ahead = np.linalg.solve(Q - 4 * R - 16 * G, (L - 4 * N) @ F) * wave
    assert solve_harmonic(model, box, F * wave, 2, load=load) == pytest.approx(ahead, abs=1e-12)
    standing = solve_harmonic(model, box, (F * wave).real, 2, load=load)
    assert np.iscomplexobj(standing) and standing == pytest.approx(ahead.real, abs=1e-12)


def test_a_net_force_shakes_the_box_but_has_no_equilibrium():
    model, box = build_model(media.uniform(2)), Box((4, 5), 1.0)
    force = np.full((4, 5, 2), 1e-20)
    assert solve_harmonic(model, box, force, 0.5) == pytest.approx(-force, abs=1e-32)
    for solve in (solve_static, lambda *arguments: solve_harmonic(*arguments, 0)):
        with pytest.raises(InputError, match=r"net force.*\(1e-20, 1e-20\)"):
            solve(model, box, force)
    assert not solve_static(model, box, 0 * force).any()


@pytest.mark.parametrize("kind", ["dynamic", "fourth-order"])
def test_a_resonance_is_refused(kind):
    model, (box, k, F, wave) = build_model(media.exaggerated(2), None, kind), one_mode(2)
    omega = model.frequencies(k)[1]
    with pytest.raises(InputError, match=r"resonance.*\(2, -1\)"):
        solve_harmonic(model, box, F * wave, omega)
    near, nearer = (np.abs(solve_harmonic(model, box, F * wave, omega * (1 + gap))).max() for gap in (1e-5, 1e-6))
    assert nearer / near == pytest.approx(10, rel=1e-3)


def test_an_ill_posed_model_is_refused_with_the_theta_it_needs():
    tensors, (box, k, F, wave) = media.exaggerated(2), one_mode(2)
    model, needed = build_model(tensors, 0, "static"), build_model(tensors, "symbol", "static").theta / 1.05
    with pytest.raises(InputError, match=f"theta is 0, and it must be above {needed:.4g}"):
        solve_static(model, box, (F * wave).real)
    found = solve_static(model, box, (F * wave).real, allow_ill_posed=True)
    assert found == pytest.approx((np.linalg.solve(media.matrices(model, k)[0], F) * wave).real, abs=1e-11)


@pytest.mark.parametrize("shape", [(6, 4), (5, 6), (2, 1)])
def test_real_and_complex_transforms_agree_on_nyquist_modes(shape):
    model, box = build_model(media.exaggerated(2)), Box(shape, lattice=LATTICE[:2, :2])
    force = np.random.default_rng(0).normal(size=(*shape, 2))
    with pytest.warns(ModelWarning, match="under-resolves") as caught:
        real, full = (solve_harmonic(model, box, each, 0.9) for each in (force, force + 0j))
    assert real == pytest.approx(full, abs=1e-11)
    assert caught[0].filename == __file__


def test_a_pressure_source_matches_the_free_space_solution():
    """F = -grad g, so that (lambda + 2 mu) div U = g, less its mean over the box."""
    box = Box((64, 64), 32.0)
    U = solve_static(build_model(media.uniform(2)), box, pressure_pulse(box, 1, 1).force)
    r = np.arange(1, 7) / 2
    assert U[33:39, 32, 0] == pytest.approx(((1 - np.exp(-(r**2) / 2)) / r - np.pi * r / 32**2) / 3, rel=1e-3)


def test_bad_input():
    model, box, force = build_model(media.uniform(2)), Box((4, 5), 1.0), np.zeros((4, 5, 2))
    for call, message in [
        (lambda: Box((4,), 1), "2 or 3 whole"),
        (lambda: Box((4, 4.5), 1), "2 or 3 whole"),
        (lambda: Box((4, 4)), "neither"),
        (lambda: Box((4, 4), 1, lattice=np.eye(2)), "both"),
        (lambda: Box((4, 4), (1, -1)), "positive"),
        (lambda: Box((10**5,) * 3, 1).points, "memory"),
        (lambda: solve_static(media.uniform(2), box, force), r"result.model\(\)"),
        (lambda: solve_static(model, Box((4, 5, 1), 1), force), "2D box"),
        (lambda: solve_static(model, box, force.T), "components last"),
        (lambda: solve_static(model, box, force + np.nan), "finite"),
        (lambda: solve_static(model, box, force + 1j), "real"),
        (lambda: solve_static(model, box, force, load="raw"), "plain"),
        (lambda: solve_harmonic(model, box, force, [1, 2]), "omega"),
        (lambda: solve_harmonic(build_model(media.uniform(2), kind="static"), box, force, 1), "inertia"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
