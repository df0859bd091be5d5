import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from pqraaa.kernels.sparse import multiply
from pqraaa.spectrum import lu


def drawn(n, k, seed):
    rng = np.random.default_rng(seed)
    matrix = sparse.random_array((n, n), density=0.2, dtype=complex, format="csc", rng=rng)
    return matrix, rng.standard_normal((k, n, 2)).view(complex)[..., 0].T


@given(n=st.integers(1, 40), k=st.integers(0, 9), seed=st.integers(0, 99))
def test_products(n, k, seed):
    matrix, vectors = drawn(n, k, seed)
    assert_allclose(multiply(matrix, vectors), matrix.toarray() @ vectors, atol=1e-13)


def test_solves_with_exchanged_rows_and_columns(monkeypatch):
    monkeypatch.setattr(lu, "_COMPILED", range(10**6))
    for seed, (n, k) in enumerate([(1, 1), (2, 5), (30, 2), (41, 4), (60, 9)]):
        matrix, vectors = drawn(n, k, seed)
        matrix = (matrix + n * np.exp(1j) * sparse.eye_array(n, format="csc")[:, ::-1]).tocsc()
        factors = lu.SparseLU(matrix, on_diagonal=False)
        for _ in range(3):  # the first is SuperLU's own
            assert_allclose(factors.solve(vectors), np.linalg.solve(matrix.toarray(), vectors), atol=1e-14)
