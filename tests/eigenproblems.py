"""Matrix functions whose eigenvalues are known independently."""

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment
from scipy.special import lambertw

import pqraaa
from pqraaa.sources.split import SplitSource


def circle(center, radius, count=200):
    return center + radius * np.exp(2j * np.pi * np.arange(count) / count)


def fit_split(terms, z, rtol=1e-12):
    return pqraaa.fit_source(z, SplitSource(terms), rtol=rtol)


def inside(values, center, radius):
    values = np.asarray(values).ravel()
    return values[np.abs(values - center) <= radius]


def assert_same(found, expected, tolerance):
    """None missed and none extra."""
    assert len(found) == len(expected)
    distances = np.abs(np.subtract.outer(found, expected))
    assert distances[linear_sum_assignment(distances)].max(initial=0) <= tolerance


def delay(a, b, seed=0):
    """-z + A + B exp(-z), where A and B share eigenvectors and have the eigenvalues a and b."""
    a, b = np.atleast_1d(a), np.atleast_1d(b)
    turn = np.eye(len(a)) + np.random.default_rng(seed).standard_normal((len(a), len(a))) / (3 * np.sqrt(len(a)))
    first, second = (turn * diagonal @ np.linalg.inv(turn) for diagonal in (a, b))
    values = [a + lambertw(b * np.exp(-a), k) for k in range(-40, 41)]
    return [("-z", np.eye(len(a))), (1, first), ("exp(-z)", second)], np.ravel(values)


def laplacian(n):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()


def laplacian_values(n):
    return 2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1))


def loaded_string(n, pole=1.0):
    """A - z B + z / (z - pole) C of the NLEVP collection. C has rank one, so one more unknown makes it linear."""
    last = sparse.coo_array(([1.0], ([n - 1], [n - 1])), shape=(n, n))
    a, b = n * (laplacian(n) - last), (6 * sparse.eye_array(n) - laplacian(n) - 2 * last) / (6 * n)
    stiffness, mass = linalg.block_diag(a.toarray(), 0), linalg.block_diag(b.toarray(), 1 / pole)
    stiffness[-2:, -2:] += [[1, -1], [-1, 1]]
    return [(1, a), ("-z", b), (f"z / (z - {pole})", last)], linalg.eigvalsh(stiffness, mass)


def polynomial(coefficients):
    """The sum of z^k C_k, by its companion pencil."""
    n, size = len(coefficients[0]), len(coefficients[0]) * (len(coefficients) - 1)
    first, second = np.eye(size, k=n, dtype=complex), np.eye(size, dtype=complex)
    first[-n:], second[-n:, -n:] = -np.hstack(coefficients[:-1]), coefficients[-1]
    values = linalg.eigvals(first, second)
    return [(f"z^{k}" if k else 1, c) for k, c in enumerate(coefficients)], values[np.isfinite(values)]
