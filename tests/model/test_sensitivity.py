import dataclasses

import media
import numpy as np
import pytest

from fftsge import InputError
from fftsge.model import Thresholds
from fftsge.model._model import build_model
from fftsge.model._sensitivity import frequency_weights, model_weights, threshold_weights

K = np.array([1.3, -0.8, 0.6])


def assert_matches_differences(function, weights, tensors, step=1e-6):
    """Each tensor is varied alone, so that a small term cannot hide behind a large one."""
    expected, found = [], []
    for name, change in media.perturbation(tensors.dim, 7).items():
        ahead, behind = (
            function(dataclasses.replace(tensors, **{name: getattr(tensors, name) + h * change})) for h in (step, -step)
        )
        expected.append((ahead - behind) / (2 * step))
        found.append(np.sum(weights.get(name, 0) * change))
    assert np.abs(expected).max() > 1e-3
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["static", "strain", "kinetic", "symbol"])
def test_thresholds(dim, name):
    tensors = media.exaggerated(dim, length=0.6)
    assert_matches_differences(lambda t: getattr(Thresholds(t), name), threshold_weights(tensors, name), tensors)


@pytest.mark.parametrize("changes", [{"C2": 0, "C1": 8}, {"C2": 0.1, "C1": 0, "B1": 5, "B2": 0.1, "beta2": 0.1}])
def test_symbol_threshold_set_by_a_coupling_at_finite_k(changes):
    tensors = media.exaggerated(2)
    tensors = dataclasses.replace(tensors, **{name: size * getattr(tensors, name) for name, size in changes.items()})
    weights = threshold_weights(tensors, "symbol")
    assert np.abs(weights["B1" if "B1" in changes else "C1"]).max() > 0.01
    assert_matches_differences(lambda t: Thresholds(t).symbol, weights, tensors)


@pytest.mark.parametrize(("dim", "theta"), [(2, None), (2, "symbol"), (3, None), (3, 0.4)])
@pytest.mark.parametrize("kind", ["dynamic", "static", "leading", "fourth-order"])
def test_model_tensors(dim, theta, kind):
    tensors, random = media.exaggerated(dim, length=0.6), np.random.default_rng(0)
    model = build_model(tensors, theta, kind)
    names = [name for name in ("C", "M", "A", "rho", "K", "J", "beta2") if getattr(model, name) is not None]
    weights = {name: random.normal(size=np.shape(getattr(model, name))) for name in names}

    def total(t):
        model = build_model(t, theta, kind)
        return sum(np.sum(weight * getattr(model, name)) for name, weight in weights.items())

    assert_matches_differences(total, model_weights(tensors, theta, kind, **weights), tensors)


@pytest.mark.parametrize(("dim", "theta", "branch"), [(2, None, 0), (2, "symbol", 1), (3, 0.4, 1), (3, None, -1)])
@pytest.mark.parametrize("kind", ["dynamic", "leading", "fourth-order"])
def test_frequencies(dim, theta, branch, kind):
    tensors = media.exaggerated(dim, length=0.6)
    weights = frequency_weights(tensors, theta, kind, K[:dim], branch)
    assert_matches_differences(lambda t: build_model(t, theta, kind).frequencies(K[:dim])[branch], weights, tensors)


@pytest.mark.parametrize("branch", [0, 1])
def test_a_repeated_frequency_gives_the_gradient_of_the_mean(branch):
    tensors = media.uniform(3)
    weights = frequency_weights(tensors, 0.1, "dynamic", K, branch)
    assert_matches_differences(lambda t: build_model(t, 0.1).frequencies(K)[:2].mean(), weights, tensors)


def test_a_repeated_threshold_gives_the_gradient_of_the_mean():
    """All four eigenvalues of B2 are equal, and their mean is a quarter of its trace."""
    identity = np.eye(4).reshape(2, 2, 2, 2)
    weights = threshold_weights(media.uniform(2, B2=0.3 * identity), "kinetic")
    assert weights["B2"] == pytest.approx(identity / 4)


def test_refusals():
    tensors = media.exaggerated(2)
    for call, message in [
        (lambda: threshold_weights(tensors, "dynamic"), "'kinetic'"),
        (lambda: model_weights(tensors, None, "static", J=np.ones((2,) * 4)), "C, M, A; got J"),
        (lambda: model_weights(tensors, None, "static"), "got none"),
        (lambda: model_weights(tensors, None, "static", C=np.eye(3)), "shape"),
        (lambda: frequency_weights(tensors, None, "dynamic", K[:2], 2), "branch"),
        (lambda: frequency_weights(tensors, None, "dynamic", [K[:2]] * 2, 0), "one wavevector"),
        (lambda: frequency_weights(media.uniform(2, C2=tensors.C2), 0, "dynamic", [90, 0], 0), "positive frequency"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
