import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pointproc.sets import arrangement


@given(st.integers(0, 10**6), st.integers(3, 60), st.floats(0.001, 0.9))
def test_the_bound_passes_over_no_deep_cell(seed, count, share):
    generator = np.random.default_rng(seed)
    order = generator.permuted(np.tile(np.arange(count), (20, 1)), axis=1)
    near = generator.choice([-1, 1], order.shape)
    signs = np.array([near, np.where(generator.random(order.shape) < 0.05, -near, near)], dtype=np.float32)
    is_flipped = order.argsort(axis=1)[:, None] < np.arange(count + 1)[:, None]
    walked = signs[:, :, None] * np.where(is_flipped, -1, 1)
    matrix = count - 2 * np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    forms = ((walked @ matrix) * walked).sum(axis=-1).min(axis=0)
    limit = np.quantile(forms, share, method="lower")
    assert arrangement._may_be_deep(signs, order, limit)[forms <= limit].all()


@given(st.integers(0, 10**6), st.integers(1, 400))
def test_the_quick_order_sorts(seed, count):
    generator = np.random.default_rng(seed)
    values = generator.choice([0.0, -0.0, 1e300, *generator.standard_cauchy(count)], (5, count))
    order = arrangement._order_of(values)
    assert_array_equal(np.sort(order), np.tile(np.arange(count), (5, 1)))
    assert_allclose(np.take_along_axis(values, order, axis=1), np.sort(values), rtol=2e-13)
