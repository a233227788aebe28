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
