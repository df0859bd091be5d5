import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pqraaa.kernels.thin import combinations, inner_products


@given(few=st.integers(0, 6), count=st.integers(0, 13), length=st.sampled_from([1, 3, 4, 9, 4096, 4099, 8200]))
def test_ragged_shapes(few, count, length):
    rng = np.random.default_rng(count)
    wide, vectors, factors = (
        rng.standard_normal((*shape, 2)).view(complex)[..., 0]
        for shape in [(count, length + 5), (length, few), (count, few)]
    )
    rows = wide[:, :length]
    assert_allclose(combinations(factors.T, rows), factors.T @ rows, atol=1e-12)
    assert_allclose(inner_products(vectors.T, rows), vectors.T @ rows.conj().T, atol=1e-10)
