import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from pointproc.numerics.beta_quantiles import beta_quantiles


@pytest.mark.parametrize("chance", [0.0005, 0.025, 0.5, 0.975, 0.9995])
def test_they_are_scipys_to_six_digits(chance):
    a, b = (each.ravel() for each in np.meshgrid(*[[0.5, 30, 1000, 4000, 2e4, 1e6]] * 2))
    assert_allclose(beta_quantiles(a, b, chance), special.betaincinv(a, b, chance), rtol=5e-7)
    assert beta_quantiles(np.array([0.0, 3]), np.array([3.0, 0]), chance).tolist() == [0, 1]
