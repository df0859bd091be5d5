import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pqraaa.errors import InputError
from pqraaa.sources.expression import FUNCTIONS
from pqraaa.sources.protocol import FactoredSource
from pqraaa.sources.split import SplitSource

REAL = np.array([-2.5, -0.5, 0.25, 3.0])


def evaluate(text, z, /, **define):
    return SplitSource([(text, 1.0)], define).factors(z)[:, 0]


@pytest.mark.parametrize("z", [REAL, REAL + 0j, REAL - 0.3j])
@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("1 + 2*z^2", lambda z: 1 + 2 * z**2),
        ("-z**2 / 2^-1", lambda z: -2 * z**2),
        ("2^3^2", lambda z: 512),
        ("1/2 + 3i + 1.5e-1j*\n pi*e", lambda z: 0.5 + 3j + 0.15j * mp.pi * mp.e),
        ("i*sqrt(z - 1)", lambda z: 1j * mp.sqrt(z - 1)),
        ("sqrt(-z) + log(-z)", lambda z: mp.sqrt(-z) + mp.log(-z)),
        ("z^0.675 + (-8)^(1/3)", lambda z: z**0.675 + 1 + mp.sqrt(-3)),
        ("(8.23e-9*i*z)^0.675", lambda z: (8.23e-9j * z) ** 0.675),
        ("log1p(1e-12*z)", lambda z: mp.log1p(1e-12 * z)),
    ],
)
def test_expressions_against_mpmath(text, exact, z):
    assert_allclose(evaluate(text, z), [complex(exact(mp.mpc(point))) for point in z], rtol=1e-14)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_against_mpmath(name):
    exact = getattr(mp, {"abs": "fabs", "real": "re", "imag": "im"}.get(name, name))
    assert_allclose(evaluate(f"{name}(z)", REAL + 0.3j), [complex(exact(z)) for z in REAL + 0.3j], rtol=1e-14)


def test_real_values_stay_real_and_definitions_have_any_order():
    assert_array_equal(evaluate("a + i*i", REAL, a="b^2", b="c*z", c=2), 4 * REAL**2 - 1, strict=True)
    assert np.isinf(evaluate("9^9^9^9", REAL)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot read"),
        ("2 z", r"product with \*"),
        ("x + 1", "unknown name 'x'"),
        ("z # note", "character '#'"),
        ("open('a')", "character"),
        ("z.real", "'z.real' is not allowed"),
        ("gamma(z)", "'gamma.z.' is not allowed.*sqrt"),
        ("log(z, 2)", "not allowed"),
        ("z // 2", "not allowed"),
        ("1,5*z", "not allowed"),
        ("z if z else True", "not allowed"),
        pytest.param("z+" * 6000 + "z", "10,000 at most", id="long"),
        pytest.param("z+" * 4000 + "z", "more than 200", id="sum"),
        pytest.param("-" * 9000 + "z", "more than 200", id="signs"),
        pytest.param("(" * 300 + "z" + ")" * 300, "more than 200", id="brackets"),
    ],
)
def test_bad_expressions(text, message):
    with pytest.raises(InputError, match=rf"terms\[0\].function: .*{message}"):
        evaluate(text, REAL)


@pytest.mark.parametrize("define", [{"a": "b", "b": "a + 1"}, {"pi": 3}, {"z": 1}, {"a b": 1}, {"a": "y"}])
def test_bad_definitions(define):
    with pytest.raises(InputError, match="define"):
        evaluate("z", REAL, **define)


@pytest.mark.parametrize("seed", range(5))
def test_sparse_and_dense_terms(seed):
    A, B, C = (sparse.random_array((6, 5), density=0.2, rng=3 * seed + k).toarray() for k in range(3))
    expected = np.array([A - z * 1j * B + np.exp(z) * C for z in REAL])
    dense = SplitSource([(1, A), ("-z", 1j * B), ("exp(z)", C)])
    assert (dense.shape, dense.pattern) == ((6, 5), None)
    assert_allclose(dense.sample(REAL, np.arange(30)), expected.reshape(4, 30))

    mixed = SplitSource([(1, sparse.csc_array(A)), ("-z", 1j * B), ("exp(z)", sparse.coo_matrix(C))])
    row, col, shape = mixed.pattern
    assert isinstance(mixed, FactoredSource) and shape == (6, 5)
    assert_array_equal((row, col), np.nonzero(A + B + C))
    columns = np.arange(1, mixed.n_columns, 2)
    assert_allclose(mixed.factors(REAL) @ mixed.coefficients(columns), expected[:, row, col][:, columns])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(3), r"shape \(2, 2\)"),
        ([[1, 2], [3]], "equal length"),
        ([["a"]], "numbers"),
        ([np.nan], "finite"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(InputError, match=rf"terms\[1\].matrix: .*{message}"):
        SplitSource([(1, np.eye(2)), ("z", matrix)])
