import numpy as np
import pytest

from fftsge import generators, homogenize


@pytest.mark.parametrize(
    ("generator", "threshold", "megahertz"), [(generators.d4, 0.152, 0.36), (generators.d6, 0.325, 0.11)]
)
def test_the_thresholds_and_frequencies_of_the_paper(generator, threshold, megahertz):
    result = homogenize(generator())
    assert result.thresholds.static == pytest.approx(threshold, abs=0.001)
    assert result.thresholds.strain == pytest.approx(threshold, abs=0.001)
    assert result.thresholds.kinetic == pytest.approx(0, abs=1e-9)
    shear = result.model().frequencies([np.pi / 3 / result.length, 0])[0]
    assert shear / (2e6 * np.pi) == pytest.approx(megahertz, abs=0.01)


def test_the_smooth_honeycomb_is_isotropic_on_64_pixels():
    voigt = homogenize(generators.d6(64, smooth=True), order=1).voigt / 200e9
    assert voigt[2, 2] == pytest.approx((voigt[0, 0] - voigt[0, 1]) / 2, rel=0.01)
    assert voigt[2, 2] == pytest.approx(0.003344, rel=0.03)  # from body-fitted quadratic triangles
