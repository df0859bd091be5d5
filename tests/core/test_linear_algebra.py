"""The hand-written factorisations and kernels against LAPACK and NumPy."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pqraaa.core.loewner import Loewner
from pqraaa.core.peaks import peaks, product_peaks, screen
from pqraaa.core.piece import Piece
from pqraaa.core.pivoted_qr import pivoted_qr, telling_rows


def normal(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


@given(
    n=st.integers(1, 70),
    w=st.sampled_from([1, 7, 15, 16, 17, 40, 1031, 2053]),
    k=st.sampled_from([0, 1, 3, 8, 9, 17]),
    kinds=st.tuples(st.booleans(), st.booleans()),
    order=st.sampled_from("CF"),
    size=st.sampled_from([1, 1e-200, 1e200]),
)
def test_the_kernel_agrees_with_numpy_on_ragged_shapes(n, w, k, kinds, order, size):
    rng = np.random.default_rng(n)
    block = np.asarray(size * normal(rng, (n, w), kinds[0]), order=order)
    left, right = normal(rng, (n, k), kinds[1]), normal(rng, (k, w), kinds[0])
    found = peaks(block, left, size * right, compiled=True)
    assert_allclose(found[0], np.abs(block).max(axis=0), rtol=1e-14)
    assert_allclose(found[1], np.abs(block - left @ (size * right)).max(axis=0), atol=1e-13 * size)
    assert_allclose(product_peaks(left, right, compiled=True), np.abs(left @ right).max(axis=0), atol=1e-13)
    rows = np.arange(0, n, 3)[:k]
    recover = normal(rng, (k, len(rows)), kinds[1])
    coefficients, _, residual = screen(block, left, rows, recover, compiled=True)
    assert_allclose(coefficients, recover @ block[rows], atol=1e-13 * size)
    assert_allclose(residual, np.abs(block - left @ coefficients).max(axis=0), atol=1e-12 * size)


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, complex(1, np.nan)])
@pytest.mark.parametrize("order", "CF")
def test_the_kernel_misses_no_bad_entry_and_blames_no_neighbour(bad, order):
    for row, column in [(0, 0), (17, 20), (36, 40)]:
        block = np.ones((37, 41), type(bad), order)
        block[row, column] = bad
        size, _ = peaks(block, np.ones((37, 1)), np.ones((1, 41)), compiled=True)
        assert np.flatnonzero(~np.isfinite(size)).tolist() == [column]


@pytest.mark.parametrize("is_complex", [False, True])
def test_early_exit_qr_has_the_pivots_of_lapack_down_to_rounding(is_complex):
    rng = np.random.default_rng(1)
    matrix = normal(rng, (80, 15), is_complex) * np.logspace(0, -14, 15) @ normal(rng, (15, 60), is_complex)
    found = pivoted_qr(matrix, 3e-12)
    _, triangle, columns = scipy.linalg.qr(matrix, pivoting=True)
    k = len(found.sizes)
    assert 12 <= k <= 14
    assert_array_equal(found.columns[:11], columns[:11])
    assert_allclose(found.sizes[:11], np.abs(np.diag(triangle))[:11], rtol=1e-4)
    assert_allclose(found.vectors.conj().T @ found.vectors, np.eye(k), atol=1e-14)
    assert np.abs(matrix - found.vectors @ (found.vectors.conj().T @ matrix)).max() <= 3e-12


def test_telling_rows_recover_a_basis_stably():
    x = np.linspace(-1, 1, 500)
    basis = np.linalg.qr(np.column_stack([np.vander(x, 12), np.arange(500) == 333]))[0]
    rows = telling_rows(basis, 26, np.array([5]))
    assert {5, 333} <= set(rows)
    assert np.abs(basis @ np.linalg.pinv(basis[rows])).sum(axis=1).max() < 4


@pytest.mark.parametrize("z", [np.linspace(-1, 1, 90), np.logspace(-12, 0, 90), np.exp(0.06j * np.arange(90))])
@pytest.mark.parametrize("cache", [0, 1 << 20])
def test_the_updated_loewner_factorisation_gives_the_smallest_singular_vector(z, cache, monkeypatch):
    monkeypatch.setattr("pqraaa.core.loewner._CACHE_BYTES", cache)
    values = np.column_stack([np.sqrt(z - z.real.min() + 1e-13), np.cos(9 * z), np.cbrt(abs(z))])
    support = np.random.default_rng(0).permutation(90)[:24].tolist()
    updated = Loewner(z, values, support[:1])
    for m in range(2, 25):
        updated.add(support[m - 1])
        rest = np.delete(np.arange(90), support[:m])
        blocks = (values[rest, :, None] - values[support[:m]].T) / (z[rest, None, None] - z[support[:m]])
        matrix = blocks.reshape(-1, m)
        norms, weights = np.linalg.norm(matrix, axis=0), updated.weights()[0]
        reached = np.linalg.norm(matrix @ weights) / np.linalg.norm(weights * norms)
        assert reached == pytest.approx(np.linalg.svd(matrix / norms)[1][-1], rel=1e-6, abs=1e-13)


def test_a_skeleton_counts_a_lone_outlier_as_much_as_the_crowd():
    rng = np.random.default_rng(0)
    coefficients = rng.uniform(-1, 1, (4, 50_000)) * [[1], [1e-2], [1e-4], [0]]
    coefficients[3, 31_337] = 1e-3
    piece = Piece(0, np.eye(9)[:, :4], coefficients, np.ones(50_000), np.zeros(50_000))
    skeleton = piece.skeleton(np.full(50_000, 1e6), compiled=False)
    assert np.abs(np.linalg.solve(skeleton, 1e6 * coefficients)).max() < 8
